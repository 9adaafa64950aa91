package filter

import "time"

// Rewrite replaces each condition that is not an And, Or or Not, and simplifies the result.
func Rewrite(e Expr, replace func(Expr) Expr) Expr {
	return rewrite(e, false, func(leaf Expr, _ bool) Expr { return replace(leaf) })
}

// rewrite also tells replace whether a condition stands within an odd number of Not.
func rewrite(e Expr, negated bool, replace func(leaf Expr, negated bool) Expr) Expr {
	each := func(parts []Expr) []Expr {
		rewritten := make([]Expr, len(parts))
		for i, part := range parts {
			rewritten[i] = rewrite(part, negated, replace)
		}
		return rewritten
	}
	switch e := e.(type) {
	case And:
		return AllOf(each(e)...)
	case Or:
		return AnyOf(each(e)...)
	case Not:
		return Negate(rewrite(e.Expr, !negated, replace))
	default:
		return replace(e, negated)
	}
}

// Span gives a range of time outside which nothing matches, so that a store can skip days.
func Span(e Expr) Between {
	var span Between
	switch e := e.(type) {
	case Between:
		span = e
	case Before:
		span.To = e.Time.Add(time.Nanosecond)
	case And:
		for _, part := range e {
			span = span.intersect(Span(part))
		}
	case Or:
		for i, part := range e {
			if i == 0 {
				span = Span(part)
			} else {
				span = span.union(Span(part))
			}
		}
	}
	return span
}

// Overlaps reports whether the range shares a moment with [from, to).
func (c Between) Overlaps(from, to time.Time) bool {
	return (c.From.IsZero() || c.From.Before(to)) && (c.To.IsZero() || c.To.After(from))
}

func (c Between) intersect(other Between) Between {
	if c.From.IsZero() || other.From.After(c.From) {
		c.From = other.From
	}
	if c.To.IsZero() || !other.To.IsZero() && other.To.Before(c.To) {
		c.To = other.To
	}
	return c
}

// union gives the smallest range that covers both.
func (c Between) union(other Between) Between {
	if other.From.IsZero() || !c.From.IsZero() && other.From.Before(c.From) {
		c.From = other.From
	}
	if other.To.IsZero() || !c.To.IsZero() && other.To.After(c.To) {
		c.To = other.To
	}
	return c
}
