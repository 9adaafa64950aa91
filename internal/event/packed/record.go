package packed

import (
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/jsonscan"
)

// The flags in a body's first byte. No set of them makes a brace.
const (
	// isDocument says that a JSON document follows. Rejected records are kept so.
	isDocument = 1 << iota
	isLate
	isEstimated
	// idBeginsWithTime says that only the ID's hash is kept.
	idBeginsWithTime
	hasRawBytes
)

// A field is missing, or its text follows, or it is the text of the leaf with this number plus firstLeaf.
// Events of one kind have the same numbers, so these take next to no room.
const (
	missing = iota
	literal
	firstLeaf
)

const (
	idTimeDigits = 12
	idHashBytes  = 16
)

// Writer makes lines, in memory that it keeps until Reset. Its zero value is ready for use.
type Writer struct{ bodies []byte }

// Reset ends the life of all lines so far.
func (w *Writer) Reset() { w.bodies = w.bodies[:0] }

// Line makes one of a record. An event comes with the leaves of its text, if that is JSON.
func (w *Writer) Line(r event.Record, leaves []jsonscan.Leaf, at Address) Line {
	start := len(w.bodies)
	w.bodies = appendBody(w.bodies, r, leaves)
	l := Line{Address: at, body: slices.Clip(w.bodies[start:])}
	l.time, l.received = timesOf(r)
	return l
}

func timesOf(r event.Record) (at, received int64) {
	if r.Event != nil {
		at = r.Event.Time.UnixNano()
	}
	return at, r.ReceivedAt().UnixNano()
}

func appendBody(dst []byte, r event.Record, leaves []jsonscan.Leaf) []byte {
	if r.Event == nil {
		return document.AppendCompact(append(dst, isDocument), r)
	}
	return appendEvent(dst, r, leaves)
}

func appendEvent(dst []byte, r event.Record, leaves []jsonscan.Leaf) []byte {
	e := r.Event
	var flags byte
	if r.Late {
		flags |= isLate
	}
	if e.TimeEstimated {
		flags |= isEstimated
	}
	if e.RawBytes != nil {
		flags |= hasRawBytes
	}
	if e.IDBeginsWithTime() {
		dst = append(dst, flags|idBeginsWithTime)
		dst, _ = hex.AppendDecode(dst, []byte(e.ID[idTimeDigits:])) // It has been checked.
	} else {
		dst = appendText(append(dst, flags), e.ID)
	}

	dst = appendText(dst, e.Format)
	dst = appendText(dst, e.FormatDefinition)
	dst = binary.AppendUvarint(dst, uint64(len(fields)))
	for _, d := range fields {
		dst = appendField(dst, *d.Value(e), e.Mapped, leaves)
	}
	dst = binary.AppendUvarint(dst, uint64(len(e.Mapped)))
	for _, ordinal := range e.Mapped {
		dst = binary.AppendUvarint(dst, uint64(ordinal))
	}
	dst = appendText(dst, e.Wrapper)
	if e.RawBytes != nil {
		dst = appendText(dst, e.RawBytes)
	}
	return append(dst, e.Raw...)
}

// fields has all but the ID, in their stored order.
var fields = func() (all []*event.Definition) {
	for _, field := range event.StoredFields {
		if field != event.FieldID {
			all = append(all, field.Definition())
		}
	}
	return all
}()

func appendField(dst []byte, value string, mapped []int, leaves []jsonscan.Leaf) []byte {
	if value == "" {
		return append(dst, missing)
	}
	for _, ordinal := range mapped {
		if uint(ordinal) < uint(len(leaves)) && leaves[ordinal].Text == value {
			return binary.AppendUvarint(dst, uint64(firstLeaf+ordinal))
		}
	}
	return appendText(append(dst, literal), value)
}

// Record gives one that shares no memory with the line.
func (l Line) Record() (event.Record, error) {
	if l.IsVersion1() {
		return document.Decode(l.body)
	}
	if len(l.body) > 0 && l.body[0] == isDocument {
		return document.Decode(l.body[1:])
	}

	in := reader{rest: l.body}
	flags := in.unsigned()
	e := &event.Event{
		Time: time.Unix(0, l.time).UTC(), ReceivedAt: time.Unix(0, l.received).UTC(),
		TimeEstimated: flags&isEstimated != 0,
	}
	if flags&idBeginsWithTime != 0 {
		var id [8 + idHashBytes]byte
		binary.BigEndian.PutUint64(id[:], uint64(e.Time.UnixMilli()))
		copy(id[8:], in.take(idHashBytes))
		e.ID = hex.EncodeToString(id[8-idTimeDigits/2:])
	} else {
		e.ID = string(in.text())
	}
	e.Format = string(in.text())
	e.FormatDefinition = string(in.text())
	fromLeaves := readFields(&in, e)
	if count := min(in.unsigned(), uint64(len(in.rest))); count > 0 {
		e.Mapped = make([]int, count)
		for i := range e.Mapped {
			e.Mapped[i] = int(in.unsigned())
		}
	}
	e.Wrapper = string(in.text())
	if flags&hasRawBytes != 0 {
		e.RawBytes = append([]byte{}, in.text()...)
	}
	e.Raw = string(in.rest)

	if in.failed || !fillFromLeaves(e, fromLeaves) {
		return event.Record{}, ErrMalformed
	}
	if e.Format == "" {
		format.Complete(e)
	}
	return event.Record{Event: e, Late: flags&isLate != 0}, nil
}

// leafField is a field that has the text of a leaf.
type leafField struct {
	value   *string
	ordinal uint64
}

// readFields sets those whose text follows, and gives the others.
func readFields(in *reader, e *event.Event) []leafField {
	count := in.unsigned()
	if count > uint64(len(fields)) {
		in.failed = true
		return nil
	}
	fromLeaves := make([]leafField, 0, count)
	for _, d := range fields[:count] {
		switch source := in.unsigned(); source {
		case missing:
		case literal:
			*d.Value(e) = string(in.text())
		default:
			fromLeaves = append(fromLeaves, leafField{d.Value(e), source - firstLeaf})
		}
	}
	return fromLeaves
}

func fillFromLeaves(e *event.Event, wanted []leafField) (ok bool) {
	if len(wanted) == 0 {
		return true
	}
	s := jsonscan.Borrow()
	defer s.Return()
	// Text that is no JSON has no leaves.
	_, _ = e.Scan(s, jsonscan.AnyDepth)
	for _, field := range wanted {
		if field.ordinal >= uint64(len(s.Leaves)) {
			return false
		}
		// A plain text is a part of the event's. Any other may lie in the scanner's memory.
		l := &s.Leaves[field.ordinal]
		*field.value = l.Text
		if !l.PlainText {
			*field.value = strings.Clone(l.Text)
		}
	}
	return true
}
