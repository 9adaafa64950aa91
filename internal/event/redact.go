package event

import (
	"slices"
	"strings"
)

// redactor removes values from an event's text before anything else is made of it.
type redactor struct {
	paths Paths
	// keys holds the last part of each path.
	keys []string
}

func newRedactor(paths []string) redactor {
	var r redactor
	for _, dotted := range paths {
		dotted = strings.ToLower(dotted)
		r.paths = append(r.paths, dotted)
		r.keys = append(r.keys, dotted[strings.LastIndexByte(dotted, '.')+1:])
	}
	return r
}

func (r redactor) touches(leaves []leaf) bool {
	return len(r.paths) > 0 && slices.ContainsFunc(leaves, func(l leaf) bool { return r.paths.Cover(l.path) })
}

// object gives a valid JSON object without the members that the paths cover.
func (r redactor) object(text string) string {
	var keep func(dst []byte, value string, at path) []byte
	keep = func(dst []byte, value string, at path) []byte {
		switch {
		case r.paths.Cover(at.dotted):
			return nil
		case isLeaf(value):
			return append(dst, value...)
		default:
			return appendContainer(dst, value, at, keep)
		}
	}
	return view(appendContainer(make([]byte, 0, len(text)), text, path{}, keep))
}

// brokenText ends the text at the first mention of a redacted key, since no one can tell where
// in broken JSON the value ends.
func (r redactor) brokenText(text string) string {
	for _, key := range r.keys {
		for i := 0; i+len(key) <= len(text); i++ {
			if strings.EqualFold(text[i:i+len(key)], key) {
				text = text[:i+len(key)]
				break
			}
		}
	}
	return text
}
