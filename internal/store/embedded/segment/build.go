package segment

import (
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/searchable"
)

// Builder makes one segment, of events in any order and of other segments. Its zero value is empty.
type Builder struct {
	order order
	// fields has the columns of fields by their place in fieldColumns, and keys the others by name.
	fields []*columnBuilder
	keys   map[string]*columnBuilder
	weight int
	// given counts the rows that Latest has given out.
	given  int
	buffer []byte
}

// fieldColumns names the columns that are not of keys. The fields come first, as in event.Definitions.
var fieldColumns = func() (names []string) {
	for _, field := range event.Fields {
		names = append(names, string(field))
	}
	return append(names, addressColumn, provenanceColumn)
}()

var (
	addressIndex    = len(event.Fields)
	provenanceIndex = addressIndex + 1
)

// What a column, a value and an entry weigh, beside their text.
const (
	columnWeight = 256
	valueWeight  = 24
	entryWeight  = 8
)

// Rows counts the events so far.
func (b *Builder) Rows() int { return len(b.order) }

// Weight is about the memory that the Builder takes.
func (b *Builder) Weight() int { return b.weight }

// Full reports whether further events need another Builder.
func (b *Builder) Full() bool { return len(b.order) >= maxRows || b.weight >= maxWeight }

// Add takes an event with its searchable copy, and the address of its record. It keeps no memory of either.
func (b *Builder) Add(e *event.Event, copied *searchable.Copy, at Address) {
	var terms [maxFields]string
	for i := range event.Definitions {
		d := &event.Definitions[i]
		if d.Value == nil {
			terms[i] = e.Term(d.Field)
		} else {
			terms[i] = event.Term(*d.Value(e))
		}
		if terms[i] != "" {
			b.add(b.fieldColumn(i), terms[i])
		}
	}
	if address, ok := e.Address(); ok {
		b.buffer, _ = address.AppendBinary(b.buffer[:0]) // It cannot fail.
		b.add(b.fieldColumn(addressIndex), jsonscan.View(b.buffer))
	}

	b.buffer = append(b.buffer[:0], '\n')
	for _, term := range copied.Tracer.Terms {
		b.buffer = append(b.buffer, term...)
		b.buffer = append(b.buffer, '\n')
	}
	b.add(b.fieldColumn(provenanceIndex), jsonscan.View(b.buffer))

	previous := b.fieldColumn(provenanceIndex)
	for i := range copied.Values {
		v := &copied.Values[i]
		kind, sameAs := kindOf(v, &terms)
		// Most keys follow the same key as last time, which spares a lookup.
		c := previous.next
		if c == nil || c.key.name != v.Key || c.key.kind != kind || c.key.guard != v.Guard || c.key.sameAs != sameAs {
			c = b.keyColumn(columnKey{name: v.Key, kind: kind, guard: v.Guard, sameAs: sameAs})
			previous.next = c
		}
		b.add(c, v.Text)
		previous = c
	}
	b.order = append(b.order, Ref{Time: e.Time.UnixNano(), Address: at})
}

// maxFields is more than there are fields.
const maxFields = 32

// kindOf gives two parts of the columnKey for a value of an event with these fields.
func kindOf(v *searchable.Value, fields *[maxFields]string) (kind columnKind, sameAs event.Field) {
	kind = ofKey
	if v.Empty {
		kind |= empty
	}
	if !v.Mapped {
		return kind, ""
	}
	for i := range event.Definitions {
		if v.Text != "" && fields[i] == v.Text && event.Definitions[i].Key != "" {
			return kind | mapped, event.Definitions[i].Field
		}
	}
	return kind | mapped, ""
}

func (b *Builder) fieldColumn(index int) *columnBuilder {
	if b.fields == nil {
		b.fields = make([]*columnBuilder, len(fieldColumns))
	}
	if b.fields[index] == nil {
		b.fields[index] = &columnBuilder{key: columnKey{name: fieldColumns[index]}}
	}
	return b.fields[index]
}

func (b *Builder) keyColumn(key columnKey) *columnBuilder {
	first := b.keys[key.name]
	for c := first; c != nil; c = c.sibling {
		if c.key.kind == key.kind && c.key.guard == key.guard && c.key.sameAs == key.sameAs {
			return c
		}
	}

	// The key's texts may lie in memory that is used again.
	key.name, key.sameAs = strings.Clone(key.name), event.Field(strings.Clone(string(key.sameAs)))
	if b.keys == nil {
		b.keys = map[string]*columnBuilder{}
	}
	b.keys[key.name] = &columnBuilder{key: key, sibling: first}
	b.weight += columnWeight + len(key.name)
	return b.keys[key.name]
}

// add gives the next row a value.
func (b *Builder) add(c *columnBuilder, value string) {
	var number uint32
	if c.key.hasDictionary() {
		number = b.number(c, value)
	}
	c.entries = append(withRoom(c.entries, 1), newEntry(len(b.order), number))
	b.weight += entryWeight
}

func (b *Builder) number(c *columnBuilder, value string) uint32 {
	known := len(c.ends)
	number := c.number(value)
	if len(c.ends) > known {
		b.weight += valueWeight + len(value)
	}
	return number
}
