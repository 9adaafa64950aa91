package event

import "strings"

// Under reports whether a dotted key is path itself, or lies below it.
func Under(key, path string) bool {
	return strings.HasPrefix(key, path) && (len(key) == len(path) || key[len(path)] == '.')
}

// Paths is a set of attribute paths that have passed through Fold. Each stands for all that lies below it too,
// unless AnySpelling made it.
type Paths []string

// anySpellingMark begins an entry of Paths that AnySpelling made. No searchable key holds it.
const anySpellingMark = "\x00"

// SpellingMarks are the characters that a format passes over in a key.
const SpellingMarks = "_- "

// FoldKey makes event_name, eventName, EVENT-NAME and "Event Name" alike.
func FoldKey(key string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(SpellingMarks, r) {
			return -1
		}
		return r
	}, Fold(key))
}

// AnySpelling gives an entry of Paths for one key as a format reads it: with or without
// SpellingMarks, and without what lies below it.
func AnySpelling(key string) string { return anySpellingMark + FoldKey(key) }

// CutAnySpelling gives the bare letters of an entry that AnySpelling made.
func CutAnySpelling(entry string) (letters string, found bool) {
	return strings.CutPrefix(entry, anySpellingMark)
}

// Cover reports whether key, in any letter case, is one of the paths or lies below one.
func (p Paths) Cover(key string) bool {
	if len(p) == 0 {
		return false
	}
	key = Fold(key)
	folded := ""
	for _, path := range p {
		letters, anySpelling := CutAnySpelling(path)
		if anySpelling && folded == "" {
			folded = FoldKey(key)
		}
		if anySpelling && folded == letters || !anySpelling && Under(key, path) {
			return true
		}
	}
	return false
}

// Below gives those of the paths that can cover key, or something below it.
func (p Paths) Below(key string) (relevant Paths) {
	key = Fold(key)
	for _, path := range p {
		letters, anySpelling := CutAnySpelling(path)
		if anySpelling && Under(letters, FoldKey(key)) || !anySpelling && (Under(path, key) || Under(key, path)) {
			relevant = append(relevant, path)
		}
	}
	return relevant
}
