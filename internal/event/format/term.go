package format

import (
	"strings"

	"trailkeep/internal/event"
)

// Term gives the term of a provenance that names a built-in format.
func Term(name string) string { return formatTerm + name }

// IsTerm reports whether a term of a provenance names a format.
func IsTerm(term string) bool { return strings.HasPrefix(term, formatTerm) }

// StatedTerm gives the term that an event's provenance has for its format, if the event names a
// built-in one. For any other event it takes a Tracer to tell.
func StatedTerm(e *event.Event) (term string, stated bool) {
	f := builtIn().byName[e.Format]
	if f == nil || e.FormatDefinition != "" {
		return "", false
	}
	return f.term, true
}

// BuiltInTerm gives the term of a provenance that names a built-in format, or "".
func BuiltInTerm(provenance []string) string {
	for _, term := range provenance {
		if f := builtIn().byName[strings.TrimPrefix(term, formatTerm)]; f != nil && f.term == term {
			return f.term
		}
	}
	return ""
}
