package segment

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/searchable"
)

// Event is an event whose record is stored at an address.
type Event struct {
	*event.Event
	At Address
}

// Build sorts the events of one day, and gives as many segments as they need, the oldest first.
// It makes each only when the caller is done with the one before.
func Build(events []Event) iter.Seq[*Segment] {
	slices.SortFunc(events, func(a, b Event) int { return compareEvents(a.Event, b.Event) })
	return func(yield func(*Segment) bool) {
		rest := events
		for len(rest) > 0 {
			b := builder{columns: map[string]*columnBuilder{}}
			for len(rest) > 0 && !b.full() {
				b.addEvent(rest[0])
				rest = rest[1:]
			}
			if !yield(b.finish()) {
				return
			}
		}
	}
}

func compareEvents(a, b *event.Event) int {
	if byTime := a.Time.Compare(b.Time); byTime != 0 {
		return byTime
	}
	return strings.Compare(a.ID, b.ID)
}

// builder makes one segment of sorted events.
type builder struct {
	order   order
	columns map[string]*columnBuilder
	weight  int
	// term is a buffer, so that a term which its column knows already costs no allocation.
	term []byte
}

func (b *builder) full() bool { return len(b.order) == maxRows || b.weight >= maxWeight }

func (b *builder) addEvent(e Event) {
	for _, field := range event.Fields {
		b.term = append(b.term[:0], e.Term(field)...)
		if len(b.term) > 0 {
			b.addTerm(string(field))
		}
	}
	if ip, ok := e.Address(); ok {
		b.term = append(b.term[:0], ip.AsSlice()...)
		b.addTerm(addressColumn)
	}
	copied := searchable.Of(e.Event)
	for _, text := range copied.Tracer.Terms {
		b.term = append(b.term[:0], text...)
		b.addTerm(provenanceColumn)
	}
	for _, v := range copied.Values {
		if v.Mapped {
			continue
		}
		b.term = append(b.term[:0], v.Key...)
		b.addTerm(keysColumn)
		if !v.Empty {
			b.term = append(b.term, event.TermSeparator...)
			b.term = append(b.term, v.Text...)
			b.addTerm(attributeColumn(v.Key))
		}
	}
	b.order = append(b.order, eventRef{time: e.Time.UnixNano(), address: e.At})
}

// addTerm puts the term in the buffer into a column, for the event that is being added.
func (b *builder) addTerm(columnName string) {
	c := b.columns[columnName]
	if c == nil {
		c = newColumnBuilder()
		b.columns[columnName] = c
	}
	c.add(b.term, row(len(b.order)))
	b.weight += len(b.term)
}

func (b *builder) finish() *Segment {
	s := &Segment{order: b.order, columns: map[string]*column{}, weight: b.weight}
	for name, c := range b.columns {
		s.columns[name] = c.finish()
	}
	return s
}

// columnBuilder takes terms in any order, for rows in rising order.
type columnBuilder struct {
	termIDs map[string]int32
	// postings has the rows of all terms. Each links to its term's previous one, so that a term needs
	// no slice of its own.
	postings []posting
	// lastPosting has the index of each term's newest posting, by the term's ID.
	lastPosting []int32
	textBytes   int
}

type posting struct {
	row row
	// previous is -1 for a term's first posting.
	previous int32
}

func newColumnBuilder() *columnBuilder { return &columnBuilder{termIDs: map[string]int32{}} }

func (b *columnBuilder) add(term []byte, r row) {
	id, known := b.termIDs[string(term)]
	if known && b.postings[b.lastPosting[id]].row == r {
		return
	}
	if !known {
		id = int32(len(b.lastPosting))
		b.termIDs[string(term)] = id
		b.lastPosting = append(b.lastPosting, -1)
		b.textBytes += len(term)
	}
	b.postings = append(b.postings, posting{row: r, previous: b.lastPosting[id]})
	b.lastPosting[id] = int32(len(b.postings) - 1)
}

func (b *columnBuilder) finish() *column {
	terms := slices.AppendSeq(make([]string, 0, len(b.termIDs)), maps.Keys(b.termIDs))
	slices.Sort(terms)

	c := &column{rows: make([]row, 0, len(b.postings)), ends: make([]offsets, 0, len(terms))}
	var text strings.Builder
	text.Grow(b.textBytes)
	for _, term := range terms {
		start := len(c.rows)
		for p := b.lastPosting[b.termIDs[term]]; p >= 0; p = b.postings[p].previous {
			c.rows = append(c.rows, b.postings[p].row)
		}
		slices.Reverse(c.rows[start:])
		text.WriteString(term)
		c.ends = append(c.ends, offsets{text: uint32(text.Len()), rows: uint32(len(c.rows))})
	}
	c.text = text.String()
	return c
}
