package elastic

import (
	"regexp"
	"strings"
	"testing"

	"trailkeep/internal/event"
)

// Go's regular expressions read this part of Lucene's syntax alike.
func TestUnfoldedMatchesTheSpellingsOfAText(t *testing.T) {
	groups := [][]string{
		{"σς", "ΣΣ", "ςσ"}, {"ss", "ß", "ẞ", "Sſ"}, {"sss", "sß", "ßS"}, {"é", "É", "E\u0301"}, {"e"}, {"i", "İ"},
		{"office", "oﬃce", "oﬀice", "OFﬁCE"}, {"한", "\u1112\u1161\u11ab"}, {"a.[b]"}, {"ax[b]"}, {"k", "\u212a"},
		{strings.Repeat("s", 40), strings.Repeat("ß", 20)},
	}
	for i, group := range groups {
		pattern := regexp.MustCompile("^" + unfolded(event.Fold(group[0])) + "$")
		for j, other := range groups {
			for _, text := range other {
				if pattern.MatchString(text) != (i == j) {
					t.Errorf("%q against %q: want %v", group[0], text, i == j)
				}
			}
		}
	}
}
