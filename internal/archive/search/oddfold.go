package search

import (
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// foldsOddly reports whether event.Fold can make text of a line that the prefilter does not see in it:
// where the line is not composed, or has a letter such as ß that folds into others.
func foldsOddly(line []byte) bool {
	text := jsonscan.View(line)
	if event.IsASCII(text) {
		return false
	}
	if norm.NFC.QuickSpan(line) < len(line) {
		return true
	}
	odd := oddLetters()
	for _, r := range text {
		if r >= utf8.RuneSelf && odd[r] {
			return true
		}
	}
	return false
}

// oddLetters has those outside ASCII that fold into ASCII, or into several characters.
var oddLetters = sync.OnceValue(func() map[rune]bool {
	odd := map[rune]bool{}
	// No letter beyond the first plane does.
	for r := rune(utf8.RuneSelf); r <= 0xFFFF; r++ {
		if !unicode.In(r, unicode.Upper, unicode.Lower, unicode.Title) {
			continue
		}
		if folded := event.Fold(string(r)); len(folded) == 1 || utf8.RuneCountInString(folded) > 1 {
			odd[r] = true
		}
	}
	return odd
})
