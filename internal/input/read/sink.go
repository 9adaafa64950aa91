package read

import (
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/frame"
)

// sink is a frame.Sink that makes records of each piece.
type sink struct {
	Request
	pins   Pins
	cursor *Cursor
	now    time.Time
	// decoded is a buffer for text in a legacy encoding.
	decoded []byte

	// The rest is about the text since the last Finish.

	// records counts those made of it, in this reading and in earlier ones.
	records int
	// paused says that the output became full, and that more records remain.
	paused bool
	// chain and batchChain are the cursor's before it.
	chain, batchChain event.Chain
}

func (s *sink) Offer(p frame.Piece) bool { return s.take(&p, true) }

func (s *sink) Take(p frame.Piece) { s.take(&p, false) }

func (s *sink) Full() bool { return s.Output.Full() }

func (s *sink) begin() {
	s.records = 0
	s.chain = s.cursor.Chain
	s.batchChain = s.cursor.BatchChain
}

// Finish leaves the cursor before a text that has more records, with the count of those to pass over.
func (s *sink) Finish(text []byte) bool {
	if s.paused {
		s.cursor.Chain = s.chain
		s.cursor.BatchChain = s.batchChain
		s.cursor.Partial = Partial{Records: s.records, Length: len(text), Sum: checksum(text)}
		return false
	}
	s.cursor.Partial = Partial{}
	s.begin()
	return true
}

// wantsRecord counts one more record, and reports whether the output is to get it now.
func (s *sink) wantsRecord() bool {
	done := s.cursor.Partial.Records
	if s.paused || s.records > done && s.Output.Full() {
		s.paused = true
		return false
	}
	s.records++
	return s.records > done
}

func (s *sink) inputOf(p *frame.Piece) normalise.Input {
	in := normalise.Input{
		Text:        s.Input.decode(&s.decoded, p.Text),
		File:        s.Name,
		Position:    s.cursor.Offset + int64(p.Start),
		ReadAt:      s.now,
		WrapperTime: p.Time,
		Problem:     p.Problem,
	}
	if s.problem != "" {
		in.Problem = s.problem
	}
	if p.Size > len(p.Text) {
		in.Size = int64(p.Size)
	}
	if p.Members != nil {
		in.Wrapper = s.members(p.Members)
	}
	return in
}

// chainOf gives the chain that a piece moves.
func (s *sink) chainOf(p *frame.Piece) *event.Chain {
	if p.Batch != nil {
		return &s.cursor.BatchChain
	}
	return &s.cursor.Chain
}

// take reads each piece as it stands first, a wrapper too. So the chain moves in the same way
// whatever is found inside, and the events after a wrapper have the IDs that they always had.
func (s *sink) take(p *frame.Piece, onlyIfValid bool) bool {
	in := s.inputOf(p)
	chain := s.chainOf(p)
	before := *chain
	record := s.Input.normaliser.Read(in, chain)
	if onlyIfValid && record.Event == nil {
		*chain = before
		return false
	}
	if !s.unwrap(p, &in, record) && s.wantsRecord() {
		s.add(record, &in, &before, "")
	}
	return true
}

// add gives the output the record that was just read from the input, after the chain. id, if set,
// replaces an event's own.
func (s *sink) add(record event.Record, in *normalise.Input, chain *event.Chain, id string) {
	normaliser := s.Input.normaliser
	setID(record, id)
	if s.pins != nil && s.applyPin(record, in) {
		record = normaliser.Read(*in, chain)
		setID(record, id)
	}
	if e := record.Event; s.Salt != "" && e != nil && e.SourceID == "" && in.WrapperTime.IsZero() {
		e.SaltIfUndated(s.Salt)
	}
	if in.Wrapper != "" && strings.Contains(in.Wrapper, "\uFFFD") {
		normaliser.Warn(normalise.WarnWrapperNotUTF8)
	}
	s.Output.Add(normaliser, record, Origin{File: in.File, Position: in.Position})
}

// setID does nothing unless the ID begins with the event's time, as every ID must.
func setID(record event.Record, id string) {
	if id == "" || record.Event == nil {
		return
	}
	want, _ := event.TimeOfID(record.Event.ID)
	if got, dated := event.TimeOfID(id); dated && got.Equal(want) {
		record.Event.ID = id
	}
}

// applyPin makes the input what it was at the record's first reading, and reports whether there was one.
func (s *sink) applyPin(record event.Record, in *normalise.Input) bool {
	first, pinned := s.pins.FirstRead(record.ID())
	if !pinned && s.Version1 && !in.WrapperTime.IsZero() && !in.Unstamped {
		// Version 1 left a container's timestamp out of the ID, and pinned each such record before
		// sending it. Elasticsearch knows the record only by that old ID.
		first, pinned = s.pins.FirstRead(record.UnstampedID())
		// A pin from before this line was written is that of another container's line.
		pinned = pinned && !in.WrapperTime.After(first)
		in.Unstamped = pinned
	}
	if pinned {
		in.ReadAt = first
	}
	return pinned
}
