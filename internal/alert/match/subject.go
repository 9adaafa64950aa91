package match

import (
	"slices"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// column is a field or a key that some rule asks about.
type column struct {
	// field is empty for a key.
	field event.Field
	// valueIn spares the look-up of the field for each event.
	valueIn func(*event.Event) string
	// values are those of the event under test.
	values []value
	// rulesByValue numbers the rules that are worth trying where the column has a folded value.
	rulesByValue map[string][]int
}

type value struct{ text, folded string }

// subject is the event under test, sorted into columns.
type subject struct {
	fields []*column
	// keys is by folded key. keyEnds has, for each length, the endBit of those keys. That spares most look-ups.
	keys    map[string]*column
	keyEnds [event.MaxKeyBytes + 1]uint32
	// needsLeaves is false if the fields answer every rule.
	needsLeaves bool

	event  *event.Event
	leaves []jsonscan.Leaf
	// filled has the columns in which the event has a value.
	filled []*column
	// attributes has the folded values that became no field, each before a NUL, which none of them holds.
	attributes    []byte
	hasAttributes bool

	scanner jsonscan.Scanner
	// folded holds the folded values, and key one folded key.
	folded, key []byte
}

func (s *subject) fieldColumn(field event.Field) *column {
	if i := slices.IndexFunc(s.fields, func(c *column) bool { return c.field == field }); i >= 0 {
		return s.fields[i]
	}
	c := &column{field: field, valueIn: func(e *event.Event) string { return e.Value(field) }}
	if d := field.Definition(); d != nil && d.Value != nil {
		c.valueIn = func(e *event.Event) string { return *d.Value(e) }
	}
	s.fields = append(s.fields, c)
	return c
}

func (s *subject) keyColumn(folded string) *column {
	if s.keys[folded] == nil {
		s.keys[folded] = new(column)
		s.keyEnds[min(len(folded), event.MaxKeyBytes)] |= endBit(folded)
		s.needsLeaves = true
	}
	return s.keys[folded]
}

// endBit is the same for keys that end with the same letter, in either case.
func endBit(key string) uint32 {
	if key == "" {
		return 0
	}
	return 1 << (key[len(key)-1] % 32)
}

// read takes the next event. It parses it if leaves is nil.
func (s *subject) read(e *event.Event, leaves []jsonscan.Leaf) {
	for _, c := range s.filled {
		c.values = c.values[:0]
	}
	s.event, s.leaves, s.hasAttributes = e, nil, false
	s.filled, s.folded = s.filled[:0], s.folded[:0]
	for _, c := range s.fields {
		if text := c.valueIn(e); text != "" {
			s.add(c, event.Term(text))
		}
	}
	if !s.needsLeaves {
		return
	}

	if leaves == nil || e.Wrapper != "" {
		// Text that is no JSON has no leaves.
		_, _ = e.Scan(&s.scanner, jsonscan.AnyDepth)
		leaves = s.scanner.Leaves
	}
	s.leaves = leaves
	for i := range leaves {
		if c := s.columnOf(&leaves[i]); c != nil && hasText(&leaves[i]) {
			s.add(c, event.Term(leaves[i].Text))
		}
	}
}

func hasText(l *jsonscan.Leaf) bool { return l.Kind != jsonscan.Null && l.Kind != jsonscan.Empty }

func (s *subject) columnOf(l *jsonscan.Leaf) *column {
	if !l.PlainPath || l.Path == "" || len(l.Path) > event.MaxKeyBytes {
		return s.keys[event.Fold(event.KeyTerm(l.Path))]
	}
	if s.keyEnds[len(l.Path)]&endBit(l.Path) == 0 {
		return nil
	}
	s.key = event.AppendLower(s.key[:0], l.Path)
	return s.keys[string(s.key)]
}

func (s *subject) add(c *column, text string) {
	if len(c.values) == 0 {
		s.filled = append(s.filled, c)
	}
	start := len(s.folded)
	s.folded = event.AppendFolded(s.folded, text)
	c.values = append(c.values, value{text: text, folded: jsonscan.View(s.folded[start:])})
}

// foldedAttributes fills attributes at the first call for an event.
func (s *subject) foldedAttributes() string {
	if s.hasAttributes {
		return jsonscan.View(s.attributes)
	}
	s.attributes, s.hasAttributes = s.attributes[:0], true
	mapped := s.event.Mapped
	for i := range s.leaves {
		if len(mapped) > 0 && mapped[0] == i {
			mapped = mapped[1:]
		} else if hasText(&s.leaves[i]) {
			s.attributes = append(event.AppendFolded(s.attributes, event.Term(s.leaves[i].Text)), 0)
		}
	}
	return jsonscan.View(s.attributes)
}
