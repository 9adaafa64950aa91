package filter

import (
	"slices"

	"trailkeep/internal/event/format"
)

// Untraced holds for the events that an earlier release indexed. They have no provenance in the
// index until it is rebuilt, so they must be treated as having the provenance that hides most.
var Untraced = Negate(Provenance{Terms: []string{format.Traced}})

// Fits reports whether an event with this provenance meets the condition.
func (c Provenance) Fits(provenance []string) bool {
	return slices.ContainsFunc(c.Terms, func(term string) bool { return slices.Contains(provenance, term) })
}

// OfFormat holds for the events that were read by one of these built-in formats.
func OfFormat(names ...string) Expr {
	var c Provenance
	for _, name := range names {
		c.Terms = append(c.Terms, format.Term(name))
	}
	return c
}

// AsksOnlyFormat reports whether the condition is one from OfFormat.
func (c Provenance) AsksOnlyFormat() bool {
	return !slices.ContainsFunc(c.Terms, func(term string) bool { return !format.IsTerm(term) })
}
