package match

import (
	"slices"
	"strings"

	"trailkeep/internal/search/filter"
)

// test is a condition on the event that the subject has just read.
type test func() bool

func (s *subject) compile(condition filter.Expr) test {
	switch c := condition.(type) {
	case filter.And:
		parts := s.compileEach(c)
		return func() bool { return !slices.ContainsFunc(parts, func(part test) bool { return !part() }) }
	case filter.Or:
		parts := s.compileEach(c)
		return func() bool { return slices.ContainsFunc(parts, func(part test) bool { return part() }) }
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

func (s *subject) compileEach(conditions []filter.Expr) (tests []test) {
	for _, condition := range conditions {
		tests = append(tests, s.compile(condition))
	}
	return tests
}

// compileAttribute gives nil for the forms that no rule file leads to.
func (s *subject) compileAttribute(condition filter.Expr) test {
	switch c := condition.(type) {
	case filter.Provenance:
		if c.AsksOnlyFormat() {
			return s.formatColumn().isOneOf(c.Terms)
		}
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

func (c *column) fits(pattern filter.Pattern) test {
	return func() bool {
		return slices.ContainsFunc(c.values, func(v value) bool { return pattern.FitsFolded(v.folded) })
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
