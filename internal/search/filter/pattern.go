package filter

import (
	"strings"

	"trailkeep/internal/event"
)

// Pattern matches a whole value in any letter case. Its parts are literal text that has passed through
// event.Fold, and any text may stand between two of them: {"a"} is exactly a,
// {"a", ""} begins with a, and {"", "a", ""} holds a. It has at least one part.
type Pattern []string

// NewPattern makes a pattern of the literal parts between the wildcards.
func NewPattern(first string, rest ...string) Pattern {
	pattern := append(Pattern{first}, rest...)
	for i, part := range pattern {
		pattern[i] = event.Fold(event.Term(part))
	}
	return pattern
}

// Fits reports whether the value matches.
func (p Pattern) Fits(value string) bool { return p.FitsFolded(event.Fold(value)) }

// FitsFolded is Fits for a value that has passed through event.Fold.
func (p Pattern) FitsFolded(value string) bool {
	rest, ok := strings.CutPrefix(value, p[0])
	if len(p) == 1 || !ok {
		return ok && rest == ""
	}
	for _, part := range p[1 : len(p)-1] {
		_, rest, ok = strings.Cut(rest, part)
		if !ok {
			return false
		}
	}
	return strings.HasSuffix(rest, p[len(p)-1])
}
