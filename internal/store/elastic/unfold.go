package elastic

import (
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"trailkeep/internal/event"
)

// foldingTo maps a folded text to the other characters that fold to it. For k, those are K and the
// kelvin sign. For ss they are ß and ẞ.
var foldingTo = sync.OnceValue(func() map[string]string {
	// No later character has a letter case or another composition.
	const last = 0x2FFFF
	others := map[string]string{}
	for r := rune(0); r <= last; r++ {
		text := string(r)
		hasCase := unicode.SimpleFold(r) != r || unicode.In(r, unicode.Upper, unicode.Lower, unicode.Title)
		if !hasCase && norm.NFC.IsNormalString(text) {
			continue
		}
		if folded := event.Fold(text); folded != text {
			others[folded] += text
		}
	}
	return others
})

const (
	// maxFoldedRunes is the most that one character folds to.
	maxFoldedRunes = 3
	// maxOverlappingRunes bounds a run such as sssss, whose spellings grow exponentially in number. A longer
	// one is cut into runs of this length, so a single character that would span a cut is missed.
	maxOverlappingRunes = 6
)

// unfolded is the speller of texts as they were written: in any letter case, and composed or decomposed.
// Elasticsearch's own case_insensitive knows only ASCII.
func unfolded(folded string) string {
	var out []byte
	for rest := []rune(folded); len(rest) > 0; {
		// A run ends where no character folds to a text that goes on past it.
		end := 1
		for i := 0; i < end; i++ {
			for j := end + 1; j <= min(i+maxFoldedRunes, len(rest), maxOverlappingRunes); j++ {
				if foldingTo()[string(rest[i:j])] != "" {
					end = j
				}
			}
		}
		out = append(out, unfoldedRun(rest[:end])...)
		rest = rest[end:]
	}
	return string(out)
}

// unfoldedRun matches each way to share the run out among characters.
func unfoldedRun(run []rune) string {
	if len(run) == 0 {
		return ""
	}
	ways := []string{unfoldedRune(run[0]) + unfoldedRun(run[1:])}
	for n := 2; n <= min(maxFoldedRunes, len(run)); n++ {
		if others := foldingTo()[string(run[:n])]; others != "" {
			ways = append(ways, "["+others+"]"+unfoldedRun(run[n:]))
		}
	}
	if len(ways) == 1 {
		return ways[0]
	}
	return oneOf(ways...)
}

func unfoldedRune(r rune) string {
	whole := literal(string(r))
	if others := foldingTo()[string(r)]; others != "" {
		whole = "[" + whole + literal(others) + "]"
	}
	parts := norm.NFD.String(string(r))
	if parts == string(r) {
		return whole
	}
	decomposed := ""
	for _, part := range parts {
		decomposed += unfoldedRune(part)
	}
	return oneOf(whole, decomposed)
}
