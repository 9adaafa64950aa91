package event

import "trailkeep/internal/event/jsonscan"

// Size is about the memory that the event takes.
func (e *Event) Size() int {
	const overhead = 512
	size := overhead + len(e.Raw) + len(e.RawBytes) + len(e.Wrapper) + len(e.FormatDefinition)
	for i := range Definitions {
		if d := &Definitions[i]; d.Value != nil {
			size += len(*d.Value(e))
		}
	}
	return size
}

// ParseBytes is about the memory that it takes to list the attributes. That may be a thousand
// times the text, since a path repeats a long key for each value below it.
func (e *Event) ParseBytes() int { return parseBytes(e.Raw) + parseBytes(e.Wrapper) }

func parseBytes(text string) int {
	var open []int // the length of each open object's path
	paths, keys, parent, last, start, length := 0, 0, 0, 0, -1, 0
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case start >= 0 && c == '\\':
			i++
		case start >= 0 && c == '"':
			start, length = -1, i-start
		case start >= 0:
		case c == '"':
			start = i
		case c == ':':
			last = parent + length
			paths += last
			keys++
		case c == '{':
			open = append(open, parent)
			parent = last
		case c == '}' && len(open) > 0:
			last, parent = parent, open[len(open)-1]
			open = open[:len(open)-1]
		}
	}
	// The paths are spelled out to check the text, to find what is hidden, and for the result.
	return 3 * (min(paths, jsonscan.MaxPathBytes) + keys*indexEntryBytes/2 + len(text))
}
