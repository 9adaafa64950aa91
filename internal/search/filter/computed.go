package filter

import (
	"slices"

	"trailkeep/internal/event"
	"trailkeep/internal/event/searchable"
)

// Computed holds where a value passes a test that no index can answer, such as a regular expression.
// Match knows it. The stores and the field policy do not, so they get the condition from Widen.
type Computed struct {
	// Key is the event.Fold of the value's key.
	Key string
	// Below also takes the values of the keys below Key.
	Below bool
	// Other, if set, is a second folded key. Test then gets each of its values too.
	Other string
	Test  func(value, other string) bool
}

func (c Computed) holds(s *subject) bool {
	return s.hasValue(0, func(v searchable.Value) bool {
		if !foldsTo(v, c.Key) && (!c.Below || !event.Under(event.Fold(v.Key), c.Key)) {
			return false
		}
		if c.Other == "" {
			return c.Test(v.Text, "")
		}
		return s.hasValue(0, func(o searchable.Value) bool { return foldsTo(o, c.Other) && c.Test(v.Text, o.Text) })
	})
}

// Widen gives a condition without Computed that holds wherever e does, and whether it is e itself.
func Widen(e Expr) (wider Expr, exact bool) {
	exact = true
	var widen func(e Expr, negated bool) Expr
	widen = func(e Expr, negated bool) Expr {
		each := func(parts []Expr) []Expr {
			parts = slices.Clone(parts)
			for i, part := range parts {
				parts[i] = widen(part, negated)
			}
			return parts
		}
		switch e := e.(type) {
		case And:
			return AllOf(each(e)...)
		case Or:
			return AnyOf(each(e)...)
		case Not:
			return Negate(widen(e.Expr, !negated))
		case Computed:
			exact = false
			if negated {
				return Nothing()
			}
			return AttributeExists{Key: e.Key, Folded: true}
		default:
			return e
		}
	}
	wider = widen(e, false)
	return wider, exact
}
