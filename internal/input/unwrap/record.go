package unwrap

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"trailkeep/internal/event/format/envelope"
	"trailkeep/internal/event/jsonscan"
)

// The bounds on what is decompressed from one piece, in multiples of the limit on an event: at one
// time, and in all.
const (
	inflatedAtOnce   = 4
	inflatedPerPiece = 64
)

// record is a wrapper that holds its events in one member.
type record struct {
	// payload is the text of that member.
	payload string
	// inflated says that the payload was compressed. problem is set if it then was too long.
	inflated bool
	problem  string
	own      members
	summary  bool
}

func (w *walk) openRecord(o object, around Around) bool {
	r, isRecord := w.findRecord(o, around.Depth)
	if !isRecord {
		return false
	}
	if r.problem != "" {
		w.emit(Event{Text: o.text, Problem: r.problem, Around: around})
		return true
	}

	inside := w.enter(around, w.withoutCopies(r.own, r.payload))
	if r.summary && around.Depth == 0 {
		w.emit(Event{Text: r.payload, Summarised: true, Around: inside})
		return true
	}
	if r.inflated {
		w.inflatedHeld += len(r.payload)
		defer func() { w.inflatedHeld -= len(r.payload) }()
	}
	for text := range textsOf(r.payload) {
		w.inner(text, inside)
	}
	return true
}

func (w *walk) findRecord(o object, depth int) (record, bool) {
	all := membersOf(o.text)
	for i := range envelope.Records {
		shape := &envelope.Records[i]
		if !fits(shape, all) {
			continue
		}
		if r, isRecord := w.tryRecord(shape, o, all, depth); isRecord {
			return r, true
		}
	}
	return w.findUnmarkedRecord(o, all, depth)
}

func fits(shape *envelope.Record, all members) bool {
	value := all.get(shape.Payload)
	if value == "" || value[0] != '"' && (value[0] != '{' || !shape.Object) {
		return false
	}
	if shape.Number != "" && !isNumber(all.get(shape.Number)) {
		return false
	}
	isForeign := func(m member) bool { return m.key != shape.Payload && !slices.Contains(shape.Only, m.key) }
	if shape.Only != nil && slices.ContainsFunc(all, isForeign) {
		return false
	}
	return shape.Marks == nil || slices.ContainsFunc(shape.Marks, func(mark string) bool { return all.get(mark) != "" })
}

// isNumber also takes digits in quotes.
func isNumber(value string) bool {
	digits := strings.Trim(value, `"`)
	return digits != "" && strings.Trim(digits, "0123456789.") == ""
}

func (w *walk) tryRecord(shape *envelope.Record, o object, all members, depth int) (record, bool) {
	path := strings.Split(shape.Payload, ".")
	value := all.at(path)
	if value == "" {
		return record{}, false
	}
	r := record{payload: value, own: all.without(path).withoutAll(shape.Copies), summary: shape.Summary}
	if value[0] == '"' {
		r.payload = strings.TrimSpace(jsonscan.Unquote(value))
	} else if o.original != "" {
		r.payload = membersOf(o.original).at(path)
	}
	if shape.Base64 && value[0] == '"' {
		w.decode(&r)
	}
	if r.problem == "" && !strings.Contains(r.payload, "{") {
		return record{}, false
	}
	if w.ownKeysAreAnEvent(r.own.withoutAll(shape.Marks).withoutAll(shape.Own), o) {
		return record{}, false
	}
	return r, r.problem != "" || w.payloadEvidence(r.payload, depth+1, shape.Needs) >= shape.Needs
}

// ownKeysAreAnEvent reports whether a wrapper's members, without its payload, have a name or a user.
func (w *walk) ownKeysAreAnEvent(own members, whole object) bool {
	if slices.ContainsFunc(own, func(m member) bool { return eventKeys.has(m.key) }) {
		return true
	}
	if !whole.named && !whole.hasUser {
		return false
	}
	rest, _ := w.judge(own.String())
	return rest.named || rest.hasUser
}

// payloadEvidence is that of a payload's first text, which may have a prefix.
func (w *walk) payloadEvidence(payload string, depth int, enough envelope.Evidence) envelope.Evidence {
	for text := range textsOf(payload) {
		if _, inner, isPrefixed := w.findPrefix(text, depth); isPrefixed {
			text = inner
		}
		return w.evidence(text, depth, enough)
	}
	return envelope.NoObject
}

// findUnmarkedRecord finds an event in a string of an object that is no known wrapper, and no event either.
func (w *walk) findUnmarkedRecord(o object, all members, depth int) (record, bool) {
	const maxTries = 4
	tries := 0
	for i, m := range all {
		if m.value[0] != '"' || !strings.Contains(m.value, "{") || tries == maxTries {
			continue
		}
		payload := strings.TrimSpace(jsonscan.Unquote(m.value))
		if !strings.HasPrefix(payload, "{") {
			continue
		}
		tries++

		needs := envelope.Named
		if !messageKeys.has(m.key) {
			needs = envelope.NamedAndDated
		}
		if o.hasTime() && (needs == envelope.NamedAndDated || hasKeyOf(o.text, typeKeys)) {
			continue
		}
		// On so little evidence, nothing of the object may be left out.
		own := slices.Delete(slices.Clone(all), i, i+1)
		if len(w.withoutCopies(own, payload).String()) > MaxMembersBytes || w.ownKeysAreAnEvent(own, o) {
			continue
		}
		if w.evidence(payload, depth+1, needs) >= needs {
			return record{payload: payload, own: own}, true
		}
	}
	return record{}, false
}

// decode replaces a payload that is base64, of text or of gzip.
func (w *walk) decode(r *record) {
	alphabet := base64.RawStdEncoding
	if strings.ContainsAny(r.payload, "-_") {
		alphabet = base64.RawURLEncoding
	}
	decoded, err := alphabet.DecodeString(strings.TrimRight(r.payload, "="))
	if err != nil {
		return
	}
	if bytes.HasPrefix(decoded, []byte("\x1f\x8b")) {
		room := min(w.inflateLeft, inflatedAtOnce*w.limits.MaxBytes-w.inflatedHeld)
		decoded, err = gunzip(decoded, room+1)
		w.inflateLeft = max(w.inflateLeft-len(decoded), 0)
		if len(decoded) > room {
			r.problem = fmt.Sprintf("its compressed payload holds more than %d bytes: raise max_event_bytes", room)
			return
		}
		if err != nil {
			return
		}
		r.inflated = true
	}
	r.payload = strings.TrimSpace(jsonscan.View(decoded))
}

func gunzip(compressed []byte, limit int) ([]byte, error) {
	reader, err := gzip.NewReader(bytes.NewReader(compressed))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(reader, int64(limit)))
}

// textsOf gives the elements of an array, the objects that follow each other, or else the whole payload.
func textsOf(payload string) func(yield func(string) bool) {
	return func(yield func(string) bool) {
		if strings.HasPrefix(payload, "[") && isValid(payload) {
			for _, element := range jsonscan.Children(payload) {
				if !yield(element) {
					return
				}
			}
			return
		}
		for rest := payload; rest != ""; {
			end := len(rest)
			if rest[0] == '{' {
				end = objectEnd(rest)
			}
			if !yield(rest[:end]) {
				return
			}
			rest = strings.TrimSpace(rest[end:])
		}
	}
}

// objectEnd gives the position after the brace that matches the first one, or the text's length.
func objectEnd(text string) int {
	depth := 0
	for i, c := range outsideStrings(text) {
		switch c {
		case '{':
			depth++
		case '}':
			depth--
		}
		if depth == 0 {
			return i + 1
		}
	}
	return len(text)
}

// outsideStrings gives each byte that is not in a string. The text need not be valid.
func outsideStrings(text string) func(yield func(int, byte) bool) {
	return func(yield func(int, byte) bool) {
		inString := false
		for i := 0; i < len(text); i++ {
			switch c := text[i]; {
			case c == '"':
				inString = !inString
			case inString && c == '\\':
				i++
			case !inString && !yield(i, c):
				return
			}
		}
	}
}
