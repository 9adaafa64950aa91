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
