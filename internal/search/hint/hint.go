// Package hint says why a search finds nothing, or may miss events, and how to correct it.
package hint

import (
	"context"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/query"
)

// The codes. Scripts rely on them, so they must not change.
const (
	UnknownKey       = "unknown-key"
	FieldShadowsKey  = "field-shadows-key"
	ComparisonAsText = "comparison-as-text"
	EscapeInQuotes   = "escape-in-quotes"
	IndexOutdated    = "index-outdated"
)

// Hint is one piece of advice.
type Hint struct {
	Code    string
	Message string
	// Query is the search's Query with this matter corrected, or empty.
	Query string

	// mayBeField marks an unknown key that some format takes a field from.
	mayBeField bool
}

// Search is what a caller asked for.
type Search struct {
	// Where is all of it, as a condition.
	Where filter.Expr
	// Query is its text in the search language. Nested has that of any filters within, for which
	// hints give no correction.
	Query  string
	Nested []string
	// Keys are those of its structured conditions, whose letter case matters.
	Keys []string
	// CountsEffects says that it also asks for counts of reads and changes.
	CountsEffects bool
}

// Index is the events that one caller may see, with hidden values missing. Hints know nothing else,
// so they cannot tell of anything else.
type Index interface {
	// Examples gives the attributes of one event that meets each condition.
	Examples(ctx context.Context, conditions []filter.Expr) ([]Example, error)
	// Keys lists the keys that a search can name, the most frequent first.
	Keys(ctx context.Context) ([]string, error)
	// Outdated counts the events of a time that an earlier release indexed, and says how that is mended.
	Outdated(ctx context.Context, span filter.Between) (count int64, remedy string, err error)
}

// Example is one event, if there was any.
type Example struct {
	Found bool
	// AttributeKeys leaves out the keys that became fields.
	AttributeKeys []string
}

// For gives the hints on a search. Only a search that found nothing is looked through for mistakes.
func For(ctx context.Context, index Index, s Search, foundNothing bool) ([]Hint, error) {
	var hints []Hint
	if foundNothing {
		hints = ForText(s.Query)
		for _, text := range s.Nested {
			hints = append(hints, withoutCorrections(ForText(text))...)
		}
		onKeys, err := forKeys(ctx, index, s)
		if err != nil {
			return nil, err
		}
		hints = append(hints, onKeys...)
	}

	keyMissing := slices.ContainsFunc(hints, func(h Hint) bool { return h.Code == UnknownKey })
	onIndex, err := forOutdatedIndex(ctx, index, s, keyMissing)
	if len(onIndex) > 0 {
		// The outdated events may well have a key that became a field.
		hints = slices.DeleteFunc(hints, func(h Hint) bool { return h.Code == UnknownKey && h.mayBeField })
	}
	return append(onIndex, hints...), err
}

func withoutCorrections(hints []Hint) []Hint {
	for i := range hints {
		hints[i].Query = ""
	}
	return hints
}

// replace gives a query with one part rewritten, or nothing if that would not be a valid query.
func replace(text string, start, end int, with string) string {
	corrected := text[:start] + with + text[end:]
	if _, err := query.Parse(corrected, time.Now()); err != nil {
		return ""
	}
	return corrected
}

var plainKey = regexp.MustCompile(`^[\pL\pN_@][\pL\pN_@./-]*$`)

// spell writes one of an event's own keys as a query must.
func spell(key string) string {
	if plainKey.MatchString(key) && !query.NamesField(key) {
		return key
	}
	return quote(key)
}

func quote(text string) string {
	var quoted strings.Builder
	encoder := json.NewEncoder(&quoted)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // Any string can be encoded.
	return strings.TrimSuffix(quoted.String(), "\n")
}

func foldedKey(key string) string { return event.Fold(event.KeyTerm(key)) }

// list joins words as a sentence does: a, b or c.
func list(words []string, conjunction string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " " + conjunction + " " + words[last]
}
