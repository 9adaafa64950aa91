package packed

import (
	"encoding/binary"
	"encoding/hex"
	"strings"
	"sync"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/jsonscan"
)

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
	} else if flags&idIsOfContent == 0 {
		e.ID = string(in.text())
	}
	e.Format = string(in.text())
	e.FormatDefinition = string(in.text())
	fromLeaves := readFields(&in, e, make([]leafField, 0, 32))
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
	if flags&idIsOfContent != 0 {
		identifier := identifiers.Get().(*event.Identifier)
		e.ID = strings.Clone(identifier.ContentID(e))
		identifiers.Put(identifier)
	}
	if e.Format == "" {
		format.Complete(e)
	}
	return event.Record{Event: e, Late: flags&isLate != 0}, nil
}

var identifiers = sync.Pool{New: func() any { return new(event.Identifier) }}

// leafField is a field that has the text of a leaf.
type leafField struct {
	value   *string
	ordinal uint64
}

// readFields sets those whose text follows, and appends the others.
func readFields(in *reader, e *event.Event, fromLeaves []leafField) []leafField {
	count := in.unsigned()
	if count > uint64(len(fields)) {
		in.failed = true
		return nil
	}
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
