package elastic

import (
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// Pieces of Lucene's regular expressions, which always match a whole term.
const (
	anyKey = "[^" + event.TermSeparator + "]*"
	// subkeys follows a key, and lets the keys under it match too.
	subkeys = `(\.` + anyKey + ")?"
)

// longPattern is just below the 1,000 bytes at which Lucene gives up looking for a loop in a
// pattern or a prefix, and refuses it.
const longPattern = 900

func prefixQuery(field, text string) object {
	if len(text) > longPattern {
		return regexpQuery(field, literal(text)+".*")
	}
	return object{"prefix": object{field: text}}
}

func regexpQuery(field, expression string) object {
	if len(expression) > longPattern {
		// Give Lucene a loop that it finds at once. It matches nothing, because no term holds a NUL.
		expression = "(\x00+)|(" + expression + ")"
	}
	// Enough for a wildcard before the longest term.
	const maxStates = 200_000
	return object{"regexp": object{field: object{
		"value":                   expression,
		"flags":                   "COMPLEMENT|INTERSECTION",
		"max_determinized_states": maxStates,
	}}}
}

// literal matches exactly the text. A letter or digit takes no backslash: \d is a class.
func literal(text string) string {
	var out strings.Builder
	for _, r := range text {
		if r < utf8.RuneSelf && !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			out.WriteByte('\\')
		}
		out.WriteRune(r)
	}
	return out.String()
}

// otherCases maps a letter to the others whose lower case it is. For k, those are K and the kelvin sign.
var otherCases = sync.OnceValue(func() map[rune]string {
	others := map[rune]string{}
	for _, letters := range unicode.CaseRanges {
		for r := rune(letters.Lo); r <= rune(letters.Hi); r++ {
			if lower := unicode.ToLower(r); lower != r {
				others[lower] += string(r)
			}
		}
	}
	return others
})

// anyCase matches each text whose lower case is the given one. Elasticsearch's own
// case_insensitive knows only ASCII.
func anyCase(lower string) string {
	var out strings.Builder
	for _, r := range lower {
		if others := otherCases()[r]; others != "" {
			out.WriteString("[" + string(r) + others + "]")
		} else {
			out.WriteString(literal(string(r)))
		}
	}
	return out.String()
}

func patternRegexp(pattern filter.Pattern) string {
	parts := make([]string, len(pattern))
	for i, part := range pattern {
		parts[i] = anyCase(part)
	}
	return "(" + strings.Join(parts, ".*") + ")"
}

// coveredKeys matches the keys that the paths cover. There is at least one path.
func coveredKeys(paths event.Paths) string {
	each := make([]string, len(paths))
	for i, path := range paths {
		if letters, ok := event.CutAnySpelling(path); ok {
			each[i] = "(" + anySpelling(letters) + ")"
		} else {
			each[i] = "(" + anyCase(path) + subkeys + ")"
		}
	}
	return "(" + strings.Join(each, "|") + ")"
}

func isAnySpelling(path string) bool {
	_, is := event.CutAnySpelling(path)
	return is
}

// anySpelling matches the letters with any number of event.SpellingMarks around each.
func anySpelling(letters string) string {
	separators := "[" + literal(event.SpellingMarks) + "]*"
	var out strings.Builder
	for _, r := range letters {
		out.WriteString(separators + anyCase(string(r)))
	}
	return out.String() + separators
}

// keysExcept matches those of the keys that the paths do not cover.
func keysExcept(keys string, paths event.Paths) string {
	if len(paths) == 0 {
		return keys
	}
	return "((" + keys + ")&~(" + coveredKeys(paths) + "))"
}
