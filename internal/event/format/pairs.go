package format

import (
	"strings"

	"trailkeep/internal/event"
)

// pair is an element of a list such as [{"key": "a", "value": 1}], as far as it has been read.
type pair struct {
	name       string
	hasName    bool
	valueFirst bool
	// member is the one that holds the value, and value is the leaf that was asked for, or -1.
	member string
	value  int
}

// endsBefore tells where an element ends, since leaves do not say so. A pair has one name and one value, in any order.
func (p *pair) endsBefore(isName, isValue bool, member string) bool {
	if isName || !p.hasName {
		return isName && p.hasName
	}
	return p.valueFirst || p.member != "" && p.member != member || isValue && p.value >= 0
}

// pairValue gives the ordinal of the value that a rule picks from a list of pairs, or -1.
func (f *findings) pairValue(r *rule) int {
	current := pair{value: -1}
	for ordinal, m := range f.meanings {
		if len(m.folded) <= len(r.foldedList) || !event.Under(m.folded, r.foldedList) {
			continue
		}
		inElement := m.folded[len(r.foldedList)+1:]
		member, _, _ := strings.Cut(inElement, ".")
		isName, isValue := inElement == r.foldedPairKey, m.folded == r.foldedPath
		if current.endsBefore(isName, isValue, member) {
			current = pair{value: -1}
		}
		if isName {
			current.name, current.hasName, current.valueFirst = f.leaves[ordinal].Text, true, current.member != ""
		} else {
			current.member = member
		}
		if isValue {
			current.value = ordinal
		}
		if current.value >= 0 && strings.EqualFold(current.name, r.pairName) {
			return current.value
		}
	}
	return -1
}

// valueInText gives the first value of a name in text such as a="x y", b=z. Escapes stay as they are.
func valueInText(text, name string) string {
	for {
		before, rest, found := strings.Cut(text, "=")
		if !found {
			return ""
		}
		value, rest := cutValue(rest)
		if strings.EqualFold(before[strings.LastIndexAny(before, " ,")+1:], name) {
			return value
		}
		text = rest
	}
}

// cutValue takes a quoted value whole, so that what a user typed into it is never read as another name.
func cutValue(text string) (value, rest string) {
	if text != "" && (text[0] == '"' || text[0] == '\'') {
		for i := 1; i < len(text); i++ {
			if text[i] == text[0] && text[i-1] != '\\' {
				return text[1:i], text[i+1:]
			}
		}
		return text[1:], ""
	}
	// A bare value may hold spaces, so it ends before the next name.
	for i := 0; i < len(text); i++ {
		if text[i] == ' ' && beginsWithName(text[i+1:]) {
			return strings.TrimSuffix(text[:i], ","), text[i:]
		}
	}
	return text, ""
}

func beginsWithName(text string) bool {
	end := strings.IndexAny(text, "= ")
	return end > 0 && text[end] == '='
}
