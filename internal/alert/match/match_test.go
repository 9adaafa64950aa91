package match_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/alert/match"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/searchable"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store/storetest"
)

// asInRules gives the stores' random conditions the forms that rules have, and that the matcher indexes.
func asInRules(r *storetest.Random, condition filter.Expr, events []*event.Event) filter.Expr {
	return filter.Rewrite(condition, func(leaf filter.Expr) filter.Expr {
		values := searchable.Of(events[r.IntN(len(events))]).Values
		v, other := values[r.IntN(len(values))], values[r.IntN(len(values))]
		key := event.Fold(v.Key)
		parent, _, _ := strings.Cut(key, ".")
		switch r.IntN(14) {
		case 0, 1, 2:
			return filter.AttributeLike{Key: key, Pattern: filter.NewPattern(v.Text)}
		case 3:
			return filter.AttributeExists{Key: parent, Folded: true}
		case 4:
			return filter.AnyAttribute{Pattern: filter.NewPattern("", v.Text, "")}
		case 5:
			return filter.OfFormat([]string{"native", "application", "okta"}[r.IntN(3)])
		case 6:
			return filter.Computed{Key: parent, Below: r.IntN(2) == 0, Test: func(text, _ string) bool { return text >= v.Text }}
		case 7:
			return filter.Computed{Key: key, Other: event.Fold(other.Key), Test: func(a, b string) bool { return a <= b }}
		}
		return leaf
	})
}

func randomCase(seed uint64) (rules []*rule.Rule, events []*event.Event) {
	r := storetest.NewRandom(seed)
	for _, record := range r.More(60) {
		if e := record.Event; e != nil {
			if r.IntN(4) == 0 {
				e.Format = "" // As format version 1 stored it.
			}
			events = append(events, e)
		}
	}
	for range 1 + r.IntN(60) {
		rules = append(rules, &rule.Rule{Where: asInRules(r, r.Filter(), events)})
		if r.IntN(5) == 0 {
			rules[len(rules)-1].Organization = storetest.Organizations[0]
		}
	}
	return rules, events
}

func compare(t *testing.T, seed uint64, rules []*rule.Rule, e *event.Event, got []*rule.Rule) {
	t.Helper()
	var want []*rule.Rule
	for _, candidate := range rules {
		holds := filter.Match(candidate.Where, e)
		if wider, _ := filter.Widen(candidate.Where); holds && !filter.Match(wider, e) {
			t.Fatalf("seed %d: %#v is not wider than %#v", seed, wider, candidate.Where)
		}
		holds = holds && (candidate.Organization == "" || candidate.Organization == e.Organization)
		if holds {
			want = append(want, candidate)
		}
		if holds != slices.Contains(got, candidate) {
			t.Fatalf("seed %d: want %t for %#v on %s", seed, holds, candidate.Where, e.WithWrapper())
		}
	}
	if !slices.Equal(got, want) {
		t.Fatalf("seed %d: the rules come twice, or out of order", seed)
	}
}

func TestAnswersAsTheFilterDoes(t *testing.T) {
	matched, tried := 0, 0
	for seed := range uint64(40) {
		rules, events := randomCase(seed)
		m := match.New(rules)
		for _, e := range events {
			var s jsonscan.Scanner
			if err := s.Scan(e.Raw, jsonscan.AnyDepth); err != nil {
				t.Fatal(err)
			}
			got := slices.Clone(m.Match(e))
			if !slices.Equal(got, m.MatchLeaves(e, s.Leaves)) {
				t.Fatalf("seed %d: the leaves change the answer for %s", seed, e.Raw)
			}
			compare(t, seed, rules, e, got)
			matched, tried = matched+len(got), tried+len(rules)
		}
	}
	if matched < tried/10 || matched > tried*9/10 {
		t.Errorf("%d of %d match: the conditions test too little", matched, tried)
	}
}

func TestTriesOnlyTheRulesThatAValueLeadsTo(t *testing.T) {
	tries := 0
	counted := filter.Computed{Key: "event_name", Test: func(string, string) bool {
		tries++
		return true
	}}
	var rules []*rule.Rule
	for _, name := range []string{"a", "b", "c"} {
		rules = append(rules, &rule.Rule{Where: filter.And{
			counted,
			filter.OfFormat("native"),
			filter.AttributeLike{Key: "event_source", Pattern: filter.Pattern{"shop"}},
			filter.AttributeLike{Key: "event_name", Pattern: filter.Pattern{name}},
		}})
	}
	e := storetest.Read(`{"event_name":"B","event_source":"Shop","event_time":"2026-01-01T00:00:00Z"}`, time.Now()).Event
	if got := match.New(rules).Match(e); !slices.Equal(got, rules[1:2]) || tries != 1 {
		t.Errorf("%d matches after %d tries", len(got), tries)
	}
}
