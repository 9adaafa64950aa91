package packed

import (
	"encoding/binary"
	"encoding/hex"
	"slices"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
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
	// idIsOfContent says that the ID is not kept, since Identifier.ContentID gives it.
	idIsOfContent
	isLoaded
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
type Writer struct {
	bodies     []byte
	identifier event.Identifier
}

// Reset ends the life of all lines so far.
func (w *Writer) Reset() { w.bodies = w.bodies[:0] }

// Memory gives the bytes that the Writer holds.
func (w *Writer) Memory() int { return cap(w.bodies) }

// Line makes one of a record. An event comes with the leaves of its text, if that is JSON.
func (w *Writer) Line(r event.Record, leaves []jsonscan.Leaf, at Address) Line {
	start := len(w.bodies)
	if e := r.Event; e != nil && e.SourceID != "" && e.ID == w.identifier.ContentID(e) {
		w.bodies = append(w.bodies, flagsOf(r)|idIsOfContent)
		w.bodies = appendEvent(w.bodies, e, leaves)
	} else {
		w.bodies = appendBody(w.bodies, r, leaves)
	}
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
	switch e := r.Event; {
	case e == nil:
		return document.AppendCompact(append(dst, isDocument|flagsOf(r)), r)
	case e.IDBeginsWithTime():
		dst = append(dst, flagsOf(r)|idBeginsWithTime)
		dst, _ = hex.AppendDecode(dst, []byte(e.ID[idTimeDigits:])) // It has been checked.
	default:
		dst = appendText(append(dst, flagsOf(r)), e.ID)
	}
	return appendEvent(dst, r.Event, leaves)
}

func flagsOf(r event.Record) (flags byte) {
	if r.Loaded {
		flags |= isLoaded
	}
	if r.Event == nil {
		return flags
	}
	if r.Late {
		flags |= isLate
	}
	if r.Event.TimeEstimated {
		flags |= isEstimated
	}
	if r.Event.RawBytes != nil {
		flags |= hasRawBytes
	}
	return flags
}

// appendEvent writes all that follows the ID.
func appendEvent(dst []byte, e *event.Event, leaves []jsonscan.Leaf) []byte {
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
