package filter

import (
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// Computed holds where a value passes a test that no index can answer, such as a regular expression.
// It sees the whole text of a value. Match knows it. The stores and the field policy do not, so they
// get the condition from Widen.
type Computed struct {
	// Key is the event.Fold of the value's key.
	Key string
	// Below also takes the values of the keys below Key.
	Below bool
	// Other, if set, is a second folded key. Test then gets each of its values too.
	Other string
	Test  func(value, other string) bool
}

// A search must see the key, or Widen's condition would miss the event.
func (c Computed) holds(s *subject) bool {
	return AttributeExists{Key: c.Key, Folded: true}.holds(s) && c.HoldsAmong(s.parse().Leaves())
}

// HoldsAmong is Match for the leaves of an event that has at most event.MaxSearchValues.
func (c Computed) HoldsAmong(leaves []jsonscan.Leaf) bool {
	others := []string{""}
	if c.Other != "" {
		others = others[:0]
		for i := range leaves {
			if isValueOf(&leaves[i], c.Other, false) && len(others) < event.MaxSearchValues {
				others = append(others, leaves[i].Text)
			}
		}
	}
	for i := range leaves {
		if !isValueOf(&leaves[i], c.Key, c.Below) {
			continue
		}
		for _, other := range others {
			if c.Test(leaves[i].Text, other) {
				return true
			}
		}
	}
	return false
}

func isValueOf(l *jsonscan.Leaf, folded string, below bool) bool {
	return l.Kind != jsonscan.Null && l.Kind != jsonscan.Empty && HasKey(l, folded, below)
}

// HasKey reports whether the searchable copy of a leaf's key folds to the given one or, if asked, lies below it.
func HasKey(l *jsonscan.Leaf, folded string, below bool) bool {
	key, end := l.Path, len(folded)
	if !l.PlainPath || key == "" || len(key) > event.MaxKeyBytes {
		key = event.Fold(event.KeyTerm(key))
		return key == folded || below && event.Under(key, folded)
	}
	endsThere := len(key) == end || below && len(key) > end && key[end] == '.'
	return endsThere && strings.EqualFold(key[:end], folded)
}

// Widen gives a condition without Computed that holds wherever e does, and whether it is e itself.
func Widen(e Expr) (wider Expr, exact bool) {
	exact = true
	wider = rewrite(e, false, func(leaf Expr, negated bool) Expr {
		computed, isComputed := leaf.(Computed)
		if !isComputed {
			return leaf
		}
		exact = false
		if negated {
			return Nothing()
		}
		return AttributeExists{Key: computed.Key, Folded: true}
	})
	return wider, exact
}
