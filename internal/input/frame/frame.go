// Package frame cuts a file's text into the pieces that should be events.
//
// IDs depend on every piece before them, so the pieces must be the same however the text arrives:
// a decision is made only once no further byte could change it.
package frame

import (
	"bytes"
	"fmt"
	"time"
)

// Piece is one event, or text that stands where one should.
type Piece struct {
	// Text is the piece, or its beginning where Size is larger.
	Text []byte
	Size int
	// Start is where the piece, or its first wrapper, begins in the text.
	Start int
	// Time is a container runtime's timestamp.
	Time time.Time
	// Members, if set, is a JSON object with the other members of Docker's line or of a Records envelope.
	Members []byte
	// Batch is set for a piece of a batch that is too long for one.
	Batch *Batch
	// Problem, if set, is why the piece is no event.
	Problem string
	// Trailing says that the text is the members after an array of events, and the brace that ends them.
	Trailing bool
}

// Sink takes pieces, which last only for the call.
type Sink interface {
	// Offer takes the piece only if it is one valid JSON object.
	Offer(Piece) bool
	// Take takes the piece whatever it is.
	Take(Piece)
	// OpenBatch takes the beginning of an object that is too long. If that is a batch, it gives the
	// position of the first element.
	OpenBatch(head Piece) (batch *Batch, start int)
	// Keep gives a JSON object in the form in which a checkpoint may hold it, or "" if it may not.
	Keep(members []byte) string
	// Finish follows the pieces that were made of this text. It reports false if the sink became full
	// on the way, and needs the same pieces again.
	Finish(text []byte) bool
	// Full asks for a pause.
	Full() bool
}

// State is what the text so far means for the text that follows. It is part of a checkpoint.
type State struct {
	// InArray is set within an array of events, and InEnvelope within an object such as {"Records":[…]}.
	InArray    bool `json:"in_array,omitempty"`
	InEnvelope bool `json:"in_envelope,omitempty"`
	// Members has those that will follow the envelope's array, if they were in view when it began.
	Members string `json:"members,omitempty"`
	// Batch is the innermost one that is open. After its array, Unclosed counts the objects yet to end.
	Batch    *Batch `json:"batch,omitempty"`
	Unclosed int    `json:"unclosed,omitempty"`
	// Skipping is set while the rest of a piece that was too long is passed over. Skipped finds its end.
	Skipping bool   `json:"skipping,omitempty"`
	Skipped  extent `json:"skipped,omitzero"`
}

// Framer holds the settings of one input. It is not safe for concurrent use.
type Framer struct {
	// MaxBytes is the limit on one event.
	MaxBytes int
	// LeadBytes marks the bytes of a legacy encoding whose successor is no ASCII character.
	LeadBytes [256]bool

	sink  Sink
	state *State
	// final says that nothing will follow the text in view.
	final bool
	// start is where the piece in hand begins.
	start int
	// payload is room for the text inside a wrapper.
	payload []byte
}

// Lookahead is the most text that Split needs to make progress. It leaves room for the escapes and
// prefixes of container wrappers.
func (f *Framer) Lookahead() int { return 3 * f.MaxBytes }

// needMore stands for the length of a piece whose end cannot be told without more text.
const needMore = 0

// Split gives the sink each piece that is complete, and says how many bytes are dealt with. White
// space after the last piece is not among them. With final set, no more text will come.
func (f *Framer) Split(text []byte, state *State, final bool, sink Sink) (used int) {
	f.sink = sink
	f.state = state
	for used < len(text) && !sink.Full() {
		if state.Skipping {
			used += f.skip(text[used:])
			continue
		}
		f.start = used + state.PassBlank(text[used:])
		if f.start == len(text) {
			break
		}
		rest := text[f.start:min(len(text), f.start+f.Lookahead())]
		f.final = final && len(rest) < f.Lookahead()
		beginsLine := f.start == 0 || text[f.start-1] == '\n'
		before := *state
		n := f.next(rest, beginsLine)
		if n == needMore {
			break
		}
		if !sink.Finish(rest[:n]) {
			*state = before
			return f.start
		}
		used = f.start + n
	}
	return used
}

const byteOrderMark = "\uFEFF"

// Blank measures what separates pieces: white space, commas, the NULs of a hole, byte-order marks,
// and the control characters of JSON text sequences and of DOS.
func Blank(text []byte) int {
	i := 0
	for i < len(text) {
		switch text[i] {
		case '\n', '\r', ' ', '\t', ',', 0, 0x1a, 0x1e:
			i++
		case byteOrderMark[0]:
			if !bytes.HasPrefix(text[i:], []byte(byteOrderMark)) {
				return i
			}
			i += len(byteOrderMark)
		default:
			return i
		}
	}
	return i
}

// next deals with what rest begins with, and gives its length or needMore. So do the methods that it calls.
func (f *Framer) next(rest []byte, beginsLine bool) int {
	state := f.state
	switch c := rest[0]; {
	case state.Batch != nil:
		return f.inBatch(rest)
	case state.InEnvelope && !state.InArray:
		return f.envelopeEnd(rest)
	case c == '{' && state.InArray:
		return f.object(rest)
	case c == '{':
		return f.topObject(rest, beginsLine)
	case c == '[':
		inner := skipSpace(rest, 1)
		if inner == len(rest) && f.mayGrow(rest) {
			return needMore
		}
		if holdsObjects(rest, inner) {
			state.InArray = true
			return 1
		}
	case c == ']' && state.InArray:
		state.InArray = false
		return 1
	case isDigit(c) && !state.InArray:
		if n, isContainer := f.container(rest); isContainer {
			return n
		}
	}
	return f.reject(rest, extent{ToLineEnd: !state.InArray}, "")
}

// topObject takes an object outside any array: an envelope, a line of Docker's, or an event.
func (f *Framer) topObject(rest []byte, beginsLine bool) int {
	if value := valueOfFirstKey(rest, "records"); value > 0 {
		if n, isEnvelope := f.envelope(rest, value); isEnvelope {
			return n
		}
	} else if valueOfFirstKey(rest, "log") > 0 {
		if n, isContainer := f.container(rest); isContainer {
			return n
		}
	}

	// Offer the whole line unscanned. Nearly always it is an event, and the sink has to parse it anyway.
	if beginsLine {
		end := bytes.IndexByte(rest, '\n')
		if end > 0 && end <= f.MaxBytes && (rest[end-1] == '}' || rest[end-1] == '\r') {
			if taken := f.sink.Offer(f.piece(rest[:end])); taken {
				return end
			}
		}
	}
	return f.object(rest)
}

// mayGrow reports whether waiting can bring more of a piece into view.
func (f *Framer) mayGrow(rest []byte) bool { return !f.final && len(rest) < f.Lookahead() }

func (f *Framer) piece(text []byte) Piece {
	end := len(text)
	for end > 0 && isSpace(text[end-1]) {
		end--
	}
	p := Piece{Text: text[:min(end, f.MaxBytes)], Size: end, Start: f.start, Batch: f.state.Batch}
	if f.state.Members != "" {
		p.Members = []byte(f.state.Members)
	}
	return p
}

// reject takes text that is no event, as far as the extent reaches.
func (f *Framer) reject(rest []byte, e extent, problem string) int {
	n, how := e.scanAll(rest, &f.LeadBytes)
	if how == open {
		return f.unfinished(rest, e)
	}
	p := f.piece(rest[:n])
	p.Problem = problem
	f.sink.Take(p)
	return n
}

// unfinished deals with a piece whose end is not in view.
func (f *Framer) unfinished(rest []byte, e extent) int {
	if f.mayGrow(rest) {
		return needMore
	}
	p := f.piece(rest)
	if !f.final {
		p.Problem = fmt.Sprintf("more than %d bytes long, over the limit of %d bytes an event", len(rest), f.MaxBytes)
		f.state.Skipping = true
		f.state.Skipped = e
	}
	f.sink.Take(p)
	return len(rest)
}

func (f *Framer) skip(text []byte) int {
	n, how := f.state.Skipped.scanAll(text, &f.LeadBytes)
	if how != open {
		f.state.Skipping = false
		f.state.Skipped = extent{}
	}
	return n
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\r' || c == '\t' }

func isDigit(c byte) bool { return c-'0' <= 9 }

func skipSpace(text []byte, i int) int {
	for i < len(text) && isSpace(text[i]) {
		i++
	}
	return i
}

// holdsObjects tells an array of events, whose inside begins at i, from a line such as [INFO] ready.
func holdsObjects(text []byte, i int) bool {
	return i < len(text) && (text[i] == '{' || text[i] == ']')
}

// valueOfFirstKey gives the position of the first value of an object, if it is in view and has
// this key, in any letter case. Otherwise it gives 0.
func valueOfFirstKey(object []byte, key string) int {
	i := skipSpace(object, 1)
	end := i + 1 + len(key)
	if end >= len(object) || object[end] != '"' || object[i] != '"' || !bytes.EqualFold(object[i+1:end], []byte(key)) {
		return 0
	}
	i = skipSpace(object, end+1)
	if i == len(object) || object[i] != ':' {
		return 0
	}
	i = skipSpace(object, i+1)
	if i == len(object) {
		return 0
	}
	return i
}
