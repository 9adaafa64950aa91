package frame

import (
	"bytes"
	"time"
)

// Batch is an object that is too long for a piece, and whose array is read an element at a time.
// It does not change once it is open. Its JSON is part of the state's format.
type Batch struct {
	// Outer is the batch that this one is an element of, or nil.
	Outer *Batch `json:"outer,omitempty"`
	// Path has the keys that lead to the array.
	Path []string `json:"path"`
	// Members and Time are what the wrappers give to each event.
	Members string    `json:"members,omitempty"`
	Time    time.Time `json:"time,omitzero"`
	// OneLine says that the batch ends with its line, even if it was cut short.
	OneLine bool `json:"one_line,omitempty"`
}

// openBatch asks whether an object that is too long is a batch. If so it takes the text before the
// first element, and otherwise gives 0.
func (f *Framer) openBatch(rest []byte) int {
	head := f.piece(rest)
	head.Text = rest[:f.MaxBytes]
	batch, n := f.sink.OpenBatch(head)
	if batch == nil {
		return 0
	}
	batch.OneLine = !bytes.Contains(head.Text, []byte("\n")) && (batch.Outer == nil || batch.Outer.OneLine)
	f.state.Batch = batch
	return n
}

// inBatch takes an element of a batch, or what follows the last one.
func (f *Framer) inBatch(rest []byte) (n int) {
	state := f.state
	switch c := rest[0]; {
	case state.Unclosed > 0:
		n = f.batchEnd(rest)
	case c == ']':
		state.Unclosed = len(state.Batch.Path)
		n = 1
	case c == '{':
		n = f.object(rest)
	default:
		n = f.reject(rest, extent{}, "")
	}
	state.pass(rest[:n])
	return n
}

// batchEnd takes the rest of one object around a batch's array.
func (f *Framer) batchEnd(rest []byte) int {
	state := f.state
	n := 1
	switch rest[0] {
	case '}':
	case '"':
		n = f.trailingMembers(rest, "members that follow the events of a long batch, too late to be kept with them")
	default:
		state.Batch = nil
		state.Unclosed = 0
		return f.next(rest, false)
	}
	if n != needMore {
		state.Unclosed--
		if state.Unclosed == 0 {
			state.Batch = state.Batch.Outer
		}
	}
	return n
}

// trailingMembers takes the members after an array of events, with the brace that ends them.
func (f *Framer) trailingMembers(rest []byte, problem string) int {
	e := extent{Depth: 1, Multiline: true, Pretty: true}
	n, how := e.scanAll(rest, &f.LeadBytes)
	if how == open {
		return f.unfinished(rest, e)
	}
	p := f.piece(rest[:n])
	p.Problem = problem
	p.Trailing = true
	f.sink.Take(p)
	return n
}

// PassBlank is Blank for text that is then left behind.
func (s *State) PassBlank(text []byte) int {
	n := Blank(text)
	s.pass(text[:n])
	return n
}

// pass ends a batch whose line has ended, so that the next lines are not taken for its elements.
func (s *State) pass(text []byte) {
	if s.Batch != nil && s.Batch.OneLine && bytes.Contains(text, []byte("\n")) {
		s.Batch = nil
		s.Unclosed = 0
	}
}
