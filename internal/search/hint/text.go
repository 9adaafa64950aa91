package hint

import (
	"fmt"
	"regexp"
	"strings"

	"trailkeep/internal/search/query"
)

// ForText gives the hints that need no index, for a valid query that found nothing.
func ForText(text string) []Hint {
	var hints []Hint
	if h, found := escapeInQuotes(text); found {
		hints = append(hints, h)
	}
	for _, term := range query.Terms(text) {
		if h, found := comparisonAsText(text, term); found {
			hints = append(hints, h)
		}
	}
	return hints
}

var (
	quotation = regexp.MustCompile(`(?s)"(?:[^"\\]|\\.)*"`)
	escape    = regexp.MustCompile(`(?s)\\.`)
)

// controlEscapes are the escapes that a Windows path or login may hold by chance.
var controlEscapes = map[string]string{
	`\t`: "a tab", `\n`: "a line break", `\r`: "a carriage return", `\b`: "a backspace", `\f`: "a form feed",
}

func escapeInQuotes(text string) (Hint, bool) {
	first := ""
	corrected := quotation.ReplaceAllStringFunc(text, func(quoted string) string {
		return escape.ReplaceAllStringFunc(quoted, func(sequence string) string {
			if controlEscapes[sequence] == "" {
				return sequence
			}
			if first == "" {
				first = sequence
			}
			return `\` + sequence
		})
	})
	return Hint{
		Code:    EscapeInQuotes,
		Message: fmt.Sprintf(`In quotes, %s is %s. Write \\ for a backslash.`, first, controlEscapes[first]),
		Query:   replace(text, 0, len(text), corrected),
	}, first != ""
}

// comparison is a key, an operator and a value, as other languages write them.
var comparison = regexp.MustCompile(`^([\pL_@][\pL\pN_@.-]*) *(>=|<=|>|<|!=|==|=) *((?:"(?:[^"\\]|\\.)*"|[^\s()"])+)`)

func comparisonAsText(text string, term query.Term) (Hint, bool) {
	match := comparison.FindStringSubmatch(text[term.Start:])
	if term.Key != nil || match == nil {
		return Hint{}, false
	}
	written, key, operator, value := match[0], match[1], match[2], match[3]
	right := key + ":" + value
	switch {
	case operator == "!=":
		right = "-" + right
	case strings.ContainsAny(operator, "<>"):
		// Of the fields, only times can be compared. Any other such name must mean the event's own key.
		if replace("", 0, 0, key+":"+operator+value) == "" {
			key = spell(key)
		}
		right = key + ":" + operator + value
	}
	corrected := replace(text, term.Start, term.Start+len(written), right)
	return Hint{
		Code:    ComparisonAsText,
		Message: fmt.Sprintf("%s was searched for as text. To compare the key's value, write %s", written, right),
		Query:   corrected,
	}, corrected != ""
}
