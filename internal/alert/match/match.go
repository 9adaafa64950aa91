// Package match tests an event against many rules at once. It answers as filter.Match does, but reads
// the event's values once, and tries only the rules that its format and one of those values lead to.
package match

import (
	"slices"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/searchable"
	"trailkeep/internal/search/filter"
)

// Matcher reuses its memory, so it is not safe for concurrent use.
type Matcher struct {
	rules []*rule.Rule
	// plans is by the term of a built-in format. The empty one is for all other formats.
	plans map[string]*plan
	// asksFormat is false if one plan serves every event.
	asksFormat bool

	traced     searchable.Copy
	candidates []int
	found      []*rule.Rule
}

// plan has the rules as they stand for the events of one format.
type plan struct {
	subject
	// tests has the compiled condition of each rule.
	tests []test
	// unindexed numbers the rules that need no exact value, and so are tried on every event.
	unindexed []int
}

// New prepares the rules.
func New(rules []*rule.Rule) *Matcher {
	m := &Matcher{rules: rules, plans: map[string]*plan{}}
	m.plans[""] = m.newPlan("")
	return m
}

func (m *Matcher) newPlan(term string) *plan {
	p := &plan{subject: subject{keys: map[string]*column{}}}
	var conditions []filter.Expr
	for _, r := range m.rules {
		condition := filter.Rewrite(r.Where, func(leaf filter.Expr) filter.Expr {
			asked, isProvenance := leaf.(filter.Provenance)
			if !isProvenance || !asked.AsksOnlyFormat() {
				return leaf
			}
			m.asksFormat = true
			if slices.Contains(asked.Terms, term) {
				return filter.Everything()
			}
			return filter.Nothing()
		})
		conditions = append(conditions, condition)
		p.tests = append(p.tests, p.compile(condition))
	}
	p.unindexed = slices.DeleteFunc(p.index(conditions), func(i int) bool { return filter.IsNothing(conditions[i]) })
	return p
}

func (m *Matcher) planFor(e *event.Event) *plan {
	if !m.asksFormat {
		return m.plans[""]
	}
	term, stated := format.StatedTerm(e)
	if !stated {
		m.traced.Fill(e)
		term = format.BuiltInTerm(m.traced.Tracer.Terms)
	}
	if m.plans[term] == nil {
		m.plans[term] = m.newPlan(term)
	}
	return m.plans[term]
}

// Match gives the rules whose organization and condition the event meets, in the order that New got.
// The list lasts until the next call.
func (m *Matcher) Match(e *event.Event) []*rule.Rule { return m.MatchLeaves(e, nil) }

// MatchLeaves is Match for a caller that has the leaves of the event's Raw.
func (m *Matcher) MatchLeaves(e *event.Event, leaves []jsonscan.Leaf) []*rule.Rule {
	p := m.planFor(e)
	p.read(e, leaves)
	if len(p.leaves) > event.MaxSearchValues {
		return m.matchEach(e)
	}

	m.candidates = m.candidates[:0]
	for _, c := range p.filled {
		for _, v := range c.values {
			m.candidates = append(m.candidates, c.rulesByValue[v.folded]...)
		}
	}
	slices.Sort(m.candidates)
	m.candidates = append(slices.Compact(m.candidates), p.unindexed...)
	m.candidates = slices.DeleteFunc(m.candidates, func(i int) bool { return !sees(m.rules[i], e) || !p.tests[i]() })
	slices.Sort(m.candidates)

	m.found = m.found[:0]
	for _, i := range m.candidates {
		m.found = append(m.found, m.rules[i])
	}
	return m.found
}

// matchEach is for the rare event of which a search does not see every value.
func (m *Matcher) matchEach(e *event.Event) []*rule.Rule {
	matches, done := filter.Matcher(e)
	defer done()
	m.found = m.found[:0]
	for _, r := range m.rules {
		if sees(r, e) && matches(r.Where) {
			m.found = append(m.found, r)
		}
	}
	return m.found
}

func sees(r *rule.Rule, e *event.Event) bool {
	return r.Organization == "" || r.Organization == e.Organization
}
