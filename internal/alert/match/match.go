// Package match tests an event against many rules at once. It answers as filter.Match does, but reads
// the event's values once, and tries only the rules that one of those values leads to.
package match

import (
	"slices"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/search/filter"
)

// Matcher reuses its memory, so it is not safe for concurrent use.
type Matcher struct {
	rules []*rule.Rule
	// tests has the compiled condition of each rule.
	tests []test
	// unindexed numbers the rules that need no exact value, and so are tried on every event.
	unindexed []int
	subject   subject

	candidates []int
	found      []*rule.Rule
}

// New prepares the rules.
func New(rules []*rule.Rule) *Matcher {
	m := &Matcher{rules: rules, subject: newSubject()}
	for _, r := range rules {
		m.tests = append(m.tests, m.subject.compile(r.Where))
	}
	m.unindexed = m.subject.index(rules)
	return m
}

// Match gives the rules whose organization and condition the event meets, in the order that New got.
// The list lasts until the next call.
func (m *Matcher) Match(e *event.Event) []*rule.Rule { return m.MatchLeaves(e, nil) }

// MatchLeaves is Match for a caller that has the leaves of the event's Raw.
func (m *Matcher) MatchLeaves(e *event.Event, leaves []jsonscan.Leaf) []*rule.Rule {
	s := &m.subject
	s.read(e, leaves)
	if len(s.leaves) > event.MaxSearchValues {
		return m.matchEach(e)
	}

	m.candidates = m.candidates[:0]
	for _, c := range s.filled {
		for _, v := range c.values {
			m.candidates = append(m.candidates, c.rulesByValue[v.folded]...)
		}
	}
	slices.Sort(m.candidates)
	m.candidates = append(slices.Compact(m.candidates), m.unindexed...)
	m.candidates = slices.DeleteFunc(m.candidates, func(i int) bool { return !sees(m.rules[i], e) || !m.tests[i]() })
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
