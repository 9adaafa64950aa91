package frame

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"regexp"
)

// object takes what begins with a brace: an event on any number of lines, or a broken one.
func (f *Framer) object(rest []byte) int {
	var e extent
	n, how := e.scan(rest, &f.LeadBytes)
	broken := how == firstBreak && syntaxErrorAt(rest[:n]) >= 0
	if how == firstBreak && !broken {
		var more int
		more, how = e.scan(rest[n:], &f.LeadBytes)
		n += more
	}
	if n > f.MaxBytes {
		if start := f.openBatch(rest); start > 0 {
			return start
		}
	}
	if broken {
		return f.brokenLine(rest[:n])
	}
	if how == open {
		return f.unfinished(rest, e)
	}
	if how == closed {
		if taken := f.sink.Offer(f.piece(rest[:n])); taken {
			return n
		}
	}

	// It is no event. What remains is to decide where the rejected record ends.
	switch {
	case e.Multiline || (how == closed && (f.state.InArray || f.state.Batch != nil)):
		f.sink.Take(f.piece(rest[:n]))
		return n
	case how == closed && !bytes.HasPrefix(rest[n:], []byte("{")):
		// Brackets mean little in a broken line: all of it is one record.
		line := extent{ToLineEnd: true}
		more, how := line.scan(rest[n:], &f.LeadBytes)
		if how == open {
			return f.unfinished(rest, line)
		}
		n += more
	}
	return f.brokenLine(rest[:n])
}

// brokenLine takes a line that is no event. A writer that died in mid-line leaves its next event
// on the same line, so an object that runs from the syntax error to the end is left for the next piece.
func (f *Framer) brokenLine(line []byte) int {
	end := len(line)
	if at := syntaxErrorAt(line); at > 0 {
		// Inside a string, the brace and the quote that begin the next event pass unnoticed.
		for _, start := range []int{at, at - 2} {
			if start > 0 && bytes.HasPrefix(line[start:], []byte(`{"`)) && json.Valid(line[start:]) {
				end = start
			}
		}
	}
	f.sink.Take(f.piece(line[:end]))
	return end
}

// syntaxErrorAt gives the position of the first byte that no JSON value could have, or -1.
func syntaxErrorAt(text []byte) int {
	err := json.NewDecoder(bytes.NewReader(text)).Decode(new(json.RawMessage))
	var syntax *json.SyntaxError
	if errors.Is(err, io.ErrUnexpectedEOF) || !errors.As(err, &syntax) {
		return -1
	}
	return int(syntax.Offset) - 1
}

var keyOfAnEvent = regexp.MustCompile(`(?i)"(event[^"]*|action|msg|message|time|ts|@?timestamp)"\s*:`)

// envelope opens an object whose first key, Records, has its value at the given position. A line
// that has an event's keys as well is that event.
func (f *Framer) envelope(rest []byte, value int) (n int, isEnvelope bool) {
	inner := skipSpace(rest, value+1)
	if rest[value] != '[' || !holdsObjects(rest, inner) {
		return 0, false
	}

	var object, array extent
	end, how := object.scan(rest[:min(len(rest), f.MaxBytes)], &f.LeadBytes)
	if how == open && !object.Multiline && len(rest) < f.MaxBytes && !f.final {
		return needMore, true
	}
	if how == closed && !object.Multiline {
		length, _ := array.scan(rest[value:end], &f.LeadBytes)
		trailing := rest[value+length : end]
		if keyOfAnEvent.Match(trailing) {
			return 0, false
		}
		if members := trailing[Blank(trailing):]; bytes.HasPrefix(members, []byte(`"`)) {
			f.state.Members = f.sink.Keep(append([]byte("{"), members...))
		}
	}
	f.state.InArray = true
	f.state.InEnvelope = true
	return value + 1, true
}

// envelopeEnd takes what follows an envelope's array.
func (f *Framer) envelopeEnd(rest []byte) int {
	n := 1
	switch rest[0] {
	case '}':
	case '"':
		n = f.trailingMembers(rest, "a member of a Records envelope that is not a record")
	default:
		f.state.InEnvelope = false
		f.state.Members = ""
		return f.next(rest, false)
	}
	if n != needMore {
		f.state.InEnvelope = false
		f.state.Members = ""
	}
	return n
}
