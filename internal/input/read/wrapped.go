package read

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"regexp"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/frame"
	"trailkeep/internal/input/unwrap"
)

// unwrap makes records of the events inside a piece, and reports whether the piece is dealt with.
// outer is the record that the piece gave as it stands.
func (s *sink) unwrap(p *frame.Piece, in *normalise.Input, outer event.Record) bool {
	unwrapper := s.Input.unwrapper
	text := jsonscan.View(in.Text)
	switch {
	case p.Trailing:
		return p.Members != nil || unwrap.IsPaging(text)
	case in.Problem != "" || in.Size > 0 || text == "":
		return false
	case p.Batch != nil:
		return unwrapper.Element(text, p.Batch, s.innerEvents(p, in, ""))
	}

	outerID := ""
	if outer.Event != nil {
		leaves := s.Input.normaliser.Leaves()
		if !unwrap.MayWrap(outer.Event, leaves) || unwrapper.NamesFields(leaves) {
			return false
		}
		outerID = strings.Clone(outer.Event.ID)
	}
	return unwrapper.Unwrap(text, unwrap.Around{Members: in.Wrapper, Time: p.Time}, s.innerEvents(p, in, outerID))
}

// innerEvents gives the function that makes a record of each event inside a piece.
func (s *sink) innerEvents(p *frame.Piece, outer *normalise.Input, outerID string) func(unwrap.Event) bool {
	after := *s.chainOf(p)
	stamp := p.Time
	shared := normalise.Input{File: outer.File, Position: outer.Position, ReadAt: outer.ReadAt, Unstamped: true}
	count := 0
	return func(e unwrap.Event) bool {
		count++
		if !s.wantsRecord() {
			return !s.paused
		}
		in := shared
		in.Text = []byte(e.Text)
		in.Wrapper = e.Members
		in.WrapperTime = e.Time
		in.Problem = e.Problem
		if e.Original != "" {
			in.Original = []byte(e.Original)
		}

		// Version 1 stored such a wrapper as the event that it stands for, so its ID lives on.
		id := ""
		if e.Summarised {
			id = outerID
		}
		before := innerChain(after, stamp, count)
		chain := before
		s.add(s.Input.normaliser.Read(in, &chain), &in, &before, id)
		return true
	}
}

// innerChain gives the chain before one of the events in a piece. It covers the file up to the
// piece's end, the container runtime's stamp, and the event's number.
func innerChain(after event.Chain, stamp time.Time, number int) event.Chain {
	block := make([]byte, 0, 2*len(after))
	block = append(block, after[:]...)
	block = binary.BigEndian.AppendUint64(block, uint64(stamp.Unix()))
	block = binary.BigEndian.AppendUint32(block, uint32(stamp.Nanosecond()))
	block = binary.BigEndian.AppendUint64(block, uint64(number))
	return sha256.Sum256(block)
}

// OpenBatch moves the chain as the rejection of the object would, and starts the batch's own from there.
func (s *sink) OpenBatch(head frame.Piece) (*frame.Batch, int) {
	batch, start := s.Input.unwrapper.OpenLarge(jsonscan.View(head.Text), head.Batch, s.decodeText)
	if batch == nil {
		return nil, 0
	}
	in := s.inputOf(&head)
	in.Problem = "a batch"
	chain := s.chainOf(&head)
	s.Input.normaliser.Read(in, chain)
	// The two must differ, or the first element could get the ID of an equal line after the batch.
	s.cursor.BatchChain = innerChain(*chain, time.Time{}, 0)
	return batch, start
}

var arrayOfObjects = regexp.MustCompile(`\[\s*\{`)

// Keep refuses members that could not be kept whole, or that may be more events.
func (s *sink) Keep(members []byte) string {
	if len(members) > unwrap.MaxMembersBytes || !json.Valid(members) || arrayOfObjects.Match(members) {
		return ""
	}
	if kept := s.members(members); kept != "" {
		return kept
	}
	// All were redacted.
	return "{}"
}

func (s *sink) members(object []byte) string {
	return s.Input.unwrapper.Members(s.decodeText(jsonscan.View(object)))
}

func (s *sink) decodeText(text string) string {
	if s.Input.decoder == nil {
		return text
	}
	return string(s.Input.decode(new([]byte), []byte(text)))
}
