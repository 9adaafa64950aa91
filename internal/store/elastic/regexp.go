package elastic

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/search/filter"
)

// Pieces of Lucene's regular expressions, which always match a whole term.
const (
	keyCharacter = "[^" + event.TermSeparator + document.TagStart + "]"
	anyKey       = keyCharacter + "*"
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

// A speller gives a regular expression for the texts of some field whose folded form is the given one.
type speller func(folded string) string

// lowered is the speller of document.TermsCopy. Folding leaves the capitals of Cherokee, which that field lowers.
func lowered(folded string) string { return literal(strings.ToLower(folded)) }

// eitherCase is the speller of texts that are ASCII or folded.
func eitherCase(folded string) string {
	var out strings.Builder
	for _, r := range folded {
		if 'a' <= r && r <= 'z' {
			out.WriteString("[" + string(r) + string(unicode.ToUpper(r)) + "]")
		} else {
			out.WriteString(literal(string(r)))
		}
	}
	return out.String()
}

func oneOf(expressions ...string) string { return "(" + strings.Join(expressions, "|") + ")" }

// pattern puts the wildcard between the parts.
func (spell speller) pattern(pattern filter.Pattern, wildcard string) string {
	parts := make([]string, len(pattern))
	for i, part := range pattern {
		parts[i] = spell(part)
	}
	return "(" + strings.Join(parts, wildcard) + ")"
}

// coveredKeys matches the keys that the paths cover. There is at least one path.
func (spell speller) coveredKeys(paths event.Paths) string {
	each := make([]string, len(paths))
	for i, path := range paths {
		if letters, ok := event.CutAnySpelling(path); ok {
			each[i] = "(" + spell.anySpelling(letters) + ")"
		} else {
			each[i] = "(" + spell(path) + subkeys + ")"
		}
	}
	return oneOf(each...)
}

func isAnySpelling(path string) bool {
	_, is := event.CutAnySpelling(path)
	return is
}

// anySpelling matches the letters with any number of event.SpellingMarks around each.
func (spell speller) anySpelling(letters string) string {
	separators := "[" + literal(event.SpellingMarks) + "]*"
	var out strings.Builder
	for _, r := range letters {
		out.WriteString(separators + spell(string(r)))
	}
	return out.String() + separators
}

// keysExcept matches those of the keys that the paths do not cover.
func (spell speller) keysExcept(keys string, paths event.Paths) string {
	if len(paths) == 0 {
		return keys
	}
	return "((" + keys + ")&~(" + spell.coveredKeys(paths) + "))"
}
