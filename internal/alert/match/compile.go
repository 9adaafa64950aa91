package match

import (
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// test is a condition on the event that the subject has just read.
type test func() bool

func (s *subject) compile(condition filter.Expr) test {
	switch c := condition.(type) {
	case filter.And:
		var parts []test
		for _, part := range c {
			parts = append(parts, s.compile(part))
		}
		return func() bool { return !slices.ContainsFunc(parts, func(part test) bool { return !part() }) }
	case filter.Or:
		return s.compileOr(c)
	case filter.Not:
		part := s.compile(c.Expr)
		return func() bool { return !part() }
	case filter.In:
		return s.fieldColumn(c.Field).isOneOf(c.Values)
	case filter.Like:
		return s.fieldColumn(c.Field).fits(c.Pattern)
	case filter.Present:
		column := s.fieldColumn(c.Field)
		return func() bool { return len(column.values) > 0 }
	case filter.Network:
		return func() bool {
			address, ok := s.event.Address()
			return ok && c.Prefix.Contains(address)
		}
	}
	if compiled := s.compileAttribute(condition); compiled != nil {
		s.needsLeaves = true
		return compiled
	}
	return func() bool { return filter.Match(condition, s.event) }
}

// compileOr joins the patterns of each field, since name:(a OR b OR ...) is the usual long condition.
func (s *subject) compileOr(conditions filter.Or) test {
	var parts []test
	patterns := map[event.Field][]filter.Pattern{}
	for _, condition := range conditions {
		if like, ok := condition.(filter.Like); ok {
			patterns[like.Field] = append(patterns[like.Field], like.Pattern)
		} else {
			parts = append(parts, s.compile(condition))
		}
	}
	for field, all := range patterns {
		parts = slices.Insert(parts, 0, s.fieldColumn(field).fits(all...))
	}
	return func() bool { return slices.ContainsFunc(parts, func(part test) bool { return part() }) }
}

// compileAttribute gives nil for the forms that no rule file leads to.
func (s *subject) compileAttribute(condition filter.Expr) test {
	switch c := condition.(type) {
	case filter.AttributeLike:
		if c.Hide == 0 {
			return s.keyColumn(c.Key).fits(c.Pattern)
		}
	case filter.AttributeRange:
		if c.Hide == 0 {
			column := s.keyColumn(c.Key)
			isInRange := func(v value) bool { return c.Contains(v.text) }
			return func() bool { return slices.ContainsFunc(column.values, isInRange) }
		}
	case filter.AttributeExists:
		if c.Hide == 0 && c.Except == nil && c.Folded {
			return func() bool { return s.hasKey(c.Key) }
		}
	case filter.AnyAttribute:
		if c.Hide == 0 && c.Except == nil {
			return s.anyAttributeFits(c.Pattern)
		}
	case filter.Computed:
		return func() bool { return c.HoldsAmong(s.leaves) }
	}
	return nil
}

func (c *column) isOneOf(texts []string) test {
	return func() bool {
		return slices.ContainsFunc(c.values, func(v value) bool { return slices.Contains(texts, v.text) })
	}
}

func (c *column) fits(patterns ...filter.Pattern) test {
	return func() bool {
		for _, v := range c.values {
			for _, pattern := range patterns {
				// Most patterns differ from the value in their first byte.
				start := pattern[0]
				if (start == "" || v.folded != "" && v.folded[0] == start[0]) && pattern.FitsFolded(v.folded) {
					return true
				}
			}
		}
		return false
	}
}

func (s *subject) hasKey(folded string) bool {
	for i := range s.leaves {
		if filter.HasKey(&s.leaves[i], folded, true) {
			return true
		}
	}
	return false
}

func (s *subject) anyAttributeFits(pattern filter.Pattern) test {
	longest := slices.MaxFunc(pattern, func(a, b string) int { return len(a) - len(b) })
	return func() bool {
		rest := s.foldedAttributes()
		if !strings.Contains(rest, longest) {
			return false
		}
		for rest != "" {
			var folded string
			folded, rest, _ = strings.Cut(rest, "\x00")
			if pattern.FitsFolded(folded) {
				return true
			}
		}
		return false
	}
}
