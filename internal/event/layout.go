package event

import "strings"

// layout is an event's text without its values. A producer writes few layouts. In an event that
// has a known one only the values are left to check, and what follows from the keys is at hand.
// Null, "", {} and [] belong to the layout, so each value of a layout is something.
type layout struct {
	// leaves have a stand-in for each value.
	leaves []leaf
	// spaced, wide and escaped are the scanner's flags for the text between the values.
	spaced, wide, escaped bool

	// mapping and tail are worked out for the first event that needs them.
	mapping *layoutMapping
	tail    *documentTail
}

// A stand-in is this byte, which is in no UTF-8, and the leaf's ordinal.
const standIn = 0xff

// isFixed reports whether the leaf is part of its layout.
func (l *leaf) isFixed() bool { return l.kind == kindEmpty || l.isBlank() }

// step is the text up to a value, or up to the end. Layouts that begin alike share their steps.
type step struct {
	// start is the first bytes of gap, and mask covers those that gap has.
	start, mask [gapWords]uint64
	gap         string
	kind        valueKind
	ordinal     uint8
	// next follows the value, and other is tried where this step does not fit.
	next, other *step
	// ends is set in a last step.
	ends *layout
}

const gapWords = 3

// The bounds keep a log whose keys never repeat from costing memory or time.
const (
	maxLayoutLeaves = 1 << 8
	maxLayoutBytes  = 96 << 10
	// maxLearntBytes is for one input, and allLearntBytes for all of an agent's.
	maxLearntBytes = 512 << 10
	allLearntBytes = 4 << 20
	// maxAlternatives is how many steps may be tried at one place.
	maxAlternatives = 32
	// After so many events that there was no room to learn from, all is forgotten: the log may have changed.
	missesToForget = 50_000
)

// layouts is what a Normaliser has learnt.
type layouts struct {
	first               *step
	room, bytes, misses int
	// leaves are those of the last event that had a known layout, and dressed is that layout.
	// Stencils point into the leaves, so they never move.
	leaves  []leaf
	dressed *layout
}

func newLayouts(inputs int) layouts {
	room := min(maxLearntBytes, allLearntBytes/max(inputs, 1))
	return layouts{room: room, leaves: make([]leaf, min(maxLayoutLeaves, room/leafBytes+1))}
}

// fork is where an event left the known layouts.
type fork struct {
	// after is the last step that fitted, or nil.
	after *step
	tried int
}

// scan leaves the scanner as scanner.scan does, and gives the text's layout if that was known.
// maxDepth must allow every layout that was learnt before.
func (c *layouts) scan(s *scanner, source string, maxDepth int) (*layout, error) {
	s.begin(source, maxDepth)
	known, at := c.match(s)
	if known != nil {
		c.dress(known)
		s.leaves, s.spaced, s.wide, s.escaped = c.leaves[:len(known.leaves)], known.spaced, s.wide || known.wide, s.escaped || known.escaped
		return known, nil
	}
	c.dressed = nil
	if err := s.whole(); err != nil {
		return nil, err
	}
	if at.tried < maxAlternatives && c.reserve(s) {
		c.learn(s, at.after)
	} else if c.misses++; c.misses == missesToForget {
		c.first, c.bytes, c.misses = nil, 0, 0
	}
	return nil, nil
}

// match follows the steps that fit, and puts each value into its leaf.
func (c *layouts) match(s *scanner) (*layout, fork) {
	source, marks := s.source, s.marks
	var at fork
	for i, p := 0, c.first; p != nil; {
		start, end := i+len(p.gap), -1
		var fits bool
		// A call for each short gap would cost as much as the rest of the loop.
		if len(p.gap) <= 8*gapWords && i+8*gapWords <= len(source) {
			w := source[i : i+8*gapWords]
			fits = (word(w, 0)^p.start[0])&p.mask[0]|(word(w, 8)^p.start[1])&p.mask[1]|(word(w, 16)^p.start[2])&p.mask[2] == 0
		} else {
			fits = strings.HasPrefix(source[i:], p.gap)
		}
		switch l := &c.leaves[p.ordinal]; {
		case !fits:
		case p.ends != nil:
			if start == len(source) {
				return p.ends, at
			}
		case p.kind != kindString:
			end = s.bareValue(l, start, p.kind)
		default:
			if end = marks.next(start); end > start && end < len(source) && source[end] == '"' {
				l.text, l.plainText = source[start:end], true
			} else {
				end = s.stringValue(l, start)
			}
		}
		if end < 0 {
			p, at.tried = p.other, at.tried+1
		} else {
			i, p, at = end, p.next, fork{after: p}
		}
	}
	return nil, at
}

// stringValue reads the inside of a string, and gives the position of its closing quote, or -1.
func (s *scanner) stringValue(l *leaf, start int) (end int) {
	if l.text, l.plainText, end = s.quoted(start - 1); l.text == "" {
		return -1
	}
	return end - 1
}

// bareValue reads a number or a boolean, and gives the position after it, or -1.
func (s *scanner) bareValue(l *leaf, start int, kind valueKind) int {
	end := -1
	switch rest := s.source[start:]; {
	case kind == kindNumber && (isDigit(s.at(start)) || s.at(start) == '-'):
		end = s.numberEnd(start)
	case kind == kindBool && strings.HasPrefix(rest, "true"):
		end = start + len("true")
	case kind == kindBool && strings.HasPrefix(rest, "false"):
		end = start + len("false")
	}
	if end >= 0 {
		l.text, l.plainText = s.source[start:end], true
	}
	return end
}

// dress gives the leaves all that the layout says of them.
func (c *layouts) dress(known *layout) {
	if c.dressed == known {
		return
	}
	c.dressed = known
	for i := range known.leaves {
		if l, from := &c.leaves[i], &known.leaves[i]; from.isFixed() {
			*l = *from
		} else {
			l.path, l.kind, l.plainPath, l.inArray = from.path, from.kind, from.plainPath, from.inArray
		}
	}
}
