package hint

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"

	"trailkeep/internal/event"
	"trailkeep/internal/search/query"
)

const (
	maxSuggestions = 3
	// maxCompared is the longest word whose edits are counted. That takes the square of its length.
	maxCompared = 64
)

// candidate is a name that could have been meant, and how a search writes it.
type candidate struct{ name, spelling string }

// fieldNames has one spelling of each name of the search language.
var fieldNames = func() []string {
	names := strings.Fields("user project resource ip time since until")
	for _, d := range event.Definitions {
		if query.NamesField(d.Path) {
			names = append(names, d.Path)
		}
	}
	return names
}()

// candidates puts the fields first, so that they win a tie. A structured condition cannot name one.
func candidates(keys []string, inQuery bool) (all []candidate) {
	if inQuery {
		for _, name := range fieldNames {
			all = append(all, candidate{name, name})
		}
	}
	for _, key := range keys {
		if inQuery {
			all = append(all, candidate{key, spell(key)})
		} else {
			all = append(all, candidate{key, quote(key)})
		}
	}
	return all
}

// nearest gives the spellings of the candidates that are most like a key, if any is like it at all.
func nearest(key string, among []candidate) (spellings []string) {
	wanted := pathOf(event.KeyTerm(key))
	best := unlike
	for _, c := range among {
		distance := wanted.distanceTo(pathOf(c.name))
		if distance < best {
			best = distance
			spellings = nil
		}
		isNew := !slices.Contains(spellings, c.spelling)
		if distance == best && distance != unlike && isNew && len(spellings) < maxSuggestions {
			spellings = append(spellings, c.spelling)
		}
	}
	return spellings
}

// path is a key and its last part, without letter case or separators.
type path struct{ whole, last string }

func pathOf(key string) path {
	folded := event.FoldKey(key)
	return path{whole: strings.ReplaceAll(folded, ".", ""), last: folded[strings.LastIndexByte(folded, '.')+1:]}
}

// The kinds of likeness, from the closest. A number of typing mistakes is added to some.
const (
	sameLetters  = 0
	sameEnding   = 10
	mistyped     = 20
	sameLastPart = 30
	lastMistyped = 40
	unlike       = 50
)

func (p path) distanceTo(other path) int {
	switch {
	case p.whole == other.whole:
		return sameLetters
	case p.last == other.last && strings.HasSuffix(other.whole, p.whole):
		return sameEnding
	}
	if count, few := mistakes(p.whole, other.whole); few {
		return mistyped + count
	}
	if p.last == other.last {
		return sameLastPart
	}
	if count, few := mistakes(p.last, other.last); few {
		return lastMistyped + count
	}
	return unlike
}

// mistakes counts the edits from one word to another, and says whether they are few for its length.
func mistakes(typed, meant string) (count int, few bool) {
	length := utf8.RuneCountInString(typed)
	allowed := min(length/4, 3)
	if length == 3 {
		allowed = 1
	}
	difference := length - utf8.RuneCountInString(meant)
	if length > maxCompared || max(difference, -difference) > allowed {
		return 0, false
	}
	count = levenshtein.ComputeDistance(typed, meant)
	// Two letters in the wrong order are one mistake, but two edits.
	if count == 2 && slices.Equal(sortedLetters(typed), sortedLetters(meant)) {
		count = 1
	}
	return count, count <= allowed
}

func sortedLetters(word string) []rune { return slices.Sorted(slices.Values([]rune(word))) }
