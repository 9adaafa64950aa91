// Package searchable gives what a search can see of an event's keys. Every index is made from it.
package searchable

import (
	"slices"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/jsonscan"
)

// Value is one value under a key. A key has several where it lies in an array, or is repeated.
type Value struct {
	// Key has passed through event.KeyTerm.
	Key string
	// Text has passed through event.Term: a string as it reads, a number or a boolean as written.
	Text string
	// Empty marks null, {} and [], which have a key but no text.
	Empty bool
	// Mapped marks a value that became a field. It is found by its key, but is no attribute: free
	// words, facets and lists of keys pass over it.
	Mapped bool
	// Guard has the fields that the value tells.
	Guard event.Guard
	// PlainKey and PlainText promise printable ASCII that needs no escapes in JSON.
	PlainKey, PlainText bool
}

// Copy is the searchable copy of one event after another, in memory that it keeps between them.
// Its zero value is ready for use. It is not safe for concurrent use.
type Copy struct {
	// Values has all mapped values and the first event.MaxSearchValues others, in the event's order.
	Values []Value
	// Tracer has the provenance.
	Tracer format.Tracer

	scanner jsonscan.Scanner
}

// Of gives a copy that shares no memory with another.
func Of(e *event.Event) *Copy {
	c := new(Copy)
	c.Fill(e)
	return c
}

// Fill parses the event. The result lasts until the next call.
func (c *Copy) Fill(e *event.Event) {
	// Text that is no JSON has no leaves.
	own, _ := e.Scan(&c.scanner, jsonscan.AnyDepth)
	c.Tracer.Trace(e, c.scanner.Leaves[:own])
	c.fill(e, c.scanner.Leaves)
}

// FillRead is Fill for the event that a reader has just made of these leaves of its Raw.
func (c *Copy) FillRead(e *event.Event, leaves []jsonscan.Leaf, r *format.Reader) {
	c.Tracer.TraceFilled(e, r)
	if e.Wrapper != "" {
		_ = c.scanner.Scan(e.Wrapper, jsonscan.AnyDepth)
		c.scanner.Leaves = slices.Insert(c.scanner.Leaves, 0, leaves...)
		leaves = c.scanner.Leaves
	}
	c.fill(e, leaves)
}

// Leaves gives those of Raw and then of Wrapper, after a Fill.
func (c *Copy) Leaves() []jsonscan.Leaf { return c.scanner.Leaves }

func (c *Copy) fill(e *event.Event, leaves []jsonscan.Leaf) {
	c.Values = c.Values[:0]
	mapped, attributes := e.Mapped, 0
	for ordinal := range leaves {
		isMapped := len(mapped) > 0 && mapped[0] == ordinal
		if isMapped {
			mapped = mapped[1:]
		} else {
			attributes++
			if attributes > event.MaxSearchValues {
				continue
			}
		}
		l := &leaves[ordinal]
		c.add(l, isMapped, c.Tracer.Guard(e, l, ordinal, isMapped))
	}
}

func (c *Copy) add(l *jsonscan.Leaf, mapped bool, guard event.Guard) {
	c.Values = append(c.Values, Value{
		Key: l.Path, Text: l.Text, Mapped: mapped, Guard: guard, PlainKey: l.PlainPath, PlainText: l.PlainText,
	})
	v := &c.Values[len(c.Values)-1]
	if !v.PlainKey || v.Key == "" || len(v.Key) > event.MaxKeyBytes {
		v.Key, v.PlainKey = event.KeyTerm(v.Key), false
	}
	if l.Kind == jsonscan.Null || l.Kind == jsonscan.Empty {
		v.Text, v.Empty = "", true
	} else if !v.PlainText || len(v.Text) > event.MaxTermBytes {
		v.Text = event.Term(v.Text)
	}
}
