package match

import (
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// trigger is one folded value of one column.
type trigger struct {
	column *column
	folded string
}

// index files each rule under some values, of which a matching event has at least one. It gives the
// rules that have no such values.
func (s *subject) index(conditions []filter.Expr) (unindexed []int) {
	// The more different values the rules name in a column, the rarer each is likely to be: eventName
	// is a better choice than eventSource.
	variety := map[*column]float64{}
	named := map[trigger]bool{}
	for _, condition := range conditions {
		filter.Rewrite(condition, func(leaf filter.Expr) filter.Expr {
			for _, t := range s.triggersOfLeaf(leaf) {
				if !named[t] {
					named[t] = true
					variety[t.column]++
				}
			}
			return leaf
		})
	}

	for i, condition := range conditions {
		triggers, _ := s.triggers(condition, variety)
		if triggers == nil {
			unindexed = append(unindexed, i)
		}
		for _, t := range triggers {
			if t.column.rulesByValue == nil {
				t.column.rulesByValue = map[string][]int{}
			}
			t.column.rulesByValue[t.folded] = append(t.column.rulesByValue[t.folded], i)
		}
	}
	return unindexed
}

// triggers gives nil if the condition can hold without any exact value. share guesses how many events have one.
func (s *subject) triggers(condition filter.Expr, variety map[*column]float64) (triggers []trigger, share float64) {
	switch c := condition.(type) {
	case filter.And:
		for _, part := range c {
			more, moreShare := s.triggers(part, variety)
			if more != nil && (triggers == nil || moreShare < share) {
				triggers, share = more, moreShare
			}
		}
	case filter.Or:
		for _, part := range c {
			more, moreShare := s.triggers(part, variety)
			if more == nil {
				return nil, 0
			}
			triggers = append(triggers, more...)
			share += moreShare
		}
	default:
		triggers = s.triggersOfLeaf(condition)
		for _, t := range triggers {
			share += 1 / variety[t.column]
		}
	}
	return triggers, share
}

func (s *subject) triggersOfLeaf(condition filter.Expr) (triggers []trigger) {
	switch c := condition.(type) {
	case filter.In:
		for _, text := range c.Values {
			triggers = append(triggers, trigger{s.fieldColumn(c.Field), event.Fold(text)})
		}
	case filter.Like:
		if len(c.Pattern) == 1 {
			return []trigger{{s.fieldColumn(c.Field), c.Pattern[0]}}
		}
	case filter.AttributeLike:
		if len(c.Pattern) == 1 {
			return []trigger{{s.keyColumn(c.Key), c.Pattern[0]}}
		}
	}
	return triggers
}
