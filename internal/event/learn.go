package event

import (
	"iter"
	"slices"
	"strings"
	"unicode/utf8"
)

// leafBytes is about what a layout takes for each leaf, besides the copies of its path.
const leafBytes = 256

// reserve takes room for the layout of the text that was just scanned, and reports whether there was any.
func (c *layouts) reserve(s *scanner) bool {
	size, room := len(s.source)+leafBytes*len(s.leaves), min(maxLayoutBytes, c.room-c.bytes)
	if len(s.leaves) > len(c.leaves) || leafBytes*len(s.leaves) > room {
		return false
	}
	for i := range s.leaves {
		size += 4*len(s.leaves[i].path) - len(s.leaves[i].text)
	}
	if size > room {
		return false
	}
	c.bytes += size
	return true
}

// learn adds the layout of the text that was just scanned. Its steps up to after are known.
func (c *layouts) learn(s *scanner, after *step) {
	link := &c.first
	if after != nil {
		link = &after.next
	}
	for *link != nil {
		link = &(*link).other
	}
	learnt, ordinal, from := newLayout(s), 0, 0
	for start, end := range valueSpans(s.source) {
		for learnt.leaves[ordinal].isFixed() {
			ordinal++
		}
		gap := s.source[from:start]
		if learnt.note(gap); after == nil || ordinal > int(after.ordinal) {
			*link = newStep(gap, step{kind: learnt.leaves[ordinal].kind, ordinal: uint8(ordinal)})
			link = &(*link).next
		}
		ordinal, from = ordinal+1, end
	}
	learnt.note(s.source[from:])
	*link = newStep(s.source[from:], step{ends: learnt})
}

func newLayout(s *scanner) *layout {
	learnt := &layout{leaves: slices.Clone(s.leaves), spaced: s.spaced}
	for i := range learnt.leaves {
		l := &learnt.leaves[i]
		if l.path = strings.Clone(l.path); l.isFixed() {
			l.text = strings.Clone(l.text)
		} else {
			l.text, l.plainText = string([]byte{standIn, byte(i)}), true
		}
	}
	return learnt
}

func (l *layout) note(gap string) {
	for _, c := range []byte(gap) {
		l.wide, l.escaped = l.wide || c >= utf8.RuneSelf, l.escaped || c < ' ' || c == '\\'
	}
}

func newStep(gap string, p step) *step {
	p.gap = strings.Clone(gap)
	for i := range min(len(gap), 8*gapWords) {
		p.start[i/8] |= uint64(gap[i]) << (i % 8 * 8)
		p.mask[i/8] |= 0xff << (i % 8 * 8)
	}
	return &p
}

// valueSpans gives the bounds of each number, each boolean, and the inside of each string that is
// neither empty nor a key. The object must be valid.
func valueSpans(object string) iter.Seq2[int, int] {
	return func(yield func(start, end int) bool) {
		for i, end := 0, 0; i < len(object); i = end {
			more := true
			switch c := object[i]; {
			case c == '"':
				end = stringEnd(object, i)
				if end > i+len(`""`) && strings.TrimLeft(object[end:], " \t\r\n")[0] != ':' {
					more = yield(i+1, end-1)
				}
			case c == 't' || c == 'f' || c == '-' || isDigit(c):
				end = valueEnd(object, i)
				more = yield(i, end)
			default:
				end = i + 1
			}
			if !more {
				return
			}
		}
	}
}
