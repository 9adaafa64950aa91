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
	record, _, err := l.RecordWithin(jsonscan.AnyDepth)
	return record, err
}

// RecordWithin is Record, and also gives what event.Record.CheckScanned needs for this limit of depth.
func (l Line) RecordWithin(maxDepth int) (record event.Record, own int, err error) {
	switch {
	case l.IsVersion1():
		record, err = document.Decode(l.body)
	case len(l.body) > 0 && l.body[0]&^isLoaded == isDocument:
		record, err = document.Decode(l.body[1:])
		record.Loaded = l.body[0]&isLoaded != 0
	default:
		return l.event(maxDepth)
	}
	return record, 0, err
}

// bodyReader cuts all texts from one copy of a body.
type bodyReader struct {
	reader
	copied string
}

func (r *bodyReader) string() string {
	length := len(r.text())
	end := len(r.copied) - len(r.rest)
	return r.copied[end-length : end]
}

func (l Line) event(maxDepth int) (record event.Record, own int, err error) {
	in := bodyReader{reader{rest: l.body}, string(l.body)}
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
		e.ID = in.string()
	}
	e.Format = in.string()
	e.FormatDefinition = in.string()
	fromLeaves := readFields(&in, e, make([]leafField, 0, 32))
	if count := min(in.unsigned(), uint64(len(in.rest))); count > 0 {
		e.Mapped = make([]int, count)
		for i := range e.Mapped {
			e.Mapped[i] = int(in.unsigned())
		}
	}
	e.Wrapper = in.string()
	if flags&hasRawBytes != 0 {
		e.RawBytes = append([]byte{}, in.text()...)
	}
	e.Raw = in.copied[len(l.body)-len(in.rest):]

	own, filled := fillFromLeaves(e, fromLeaves, maxDepth)
	if in.failed || !filled {
		return event.Record{}, 0, ErrMalformed
	}
	if flags&idIsOfContent != 0 {
		identifier := identifiers.Get().(*event.Identifier)
		e.ID = strings.Clone(identifier.ContentID(e))
		identifiers.Put(identifier)
	}
	if e.Format == "" {
		format.Complete(e)
	}
	return event.Record{Event: e, Late: flags&isLate != 0, Loaded: flags&isLoaded != 0}, own, nil
}

var identifiers = sync.Pool{New: func() any { return new(event.Identifier) }}

// leafField is a field that has the text of a leaf.
type leafField struct {
	value   *string
	ordinal uint64
}

// readFields sets those whose text follows, and appends the others.
func readFields(in *bodyReader, e *event.Event, fromLeaves []leafField) []leafField {
	count := in.unsigned()
	if count > uint64(len(fields)) {
		in.failed = true
		return nil
	}
	for _, d := range fields[:count] {
		switch source := in.unsigned(); source {
		case missing:
		case literal:
			*d.Value(e) = in.string()
		default:
			fromLeaves = append(fromLeaves, leafField{d.Value(e), source - firstLeaf})
		}
	}
	return fromLeaves
}

func fillFromLeaves(e *event.Event, wanted []leafField, maxDepth int) (own int, ok bool) {
	if len(wanted) == 0 {
		return 0, true
	}
	s := jsonscan.Borrow()
	defer s.Return()
	own, err := e.Scan(s, maxDepth)
	if err != nil {
		// The check will name the fault. Text that is no JSON has no leaves.
		own = 0
		_, _ = e.Scan(s, jsonscan.AnyDepth)
	}
	for _, field := range wanted {
		if field.ordinal >= uint64(len(s.Leaves)) {
			return 0, false
		}
		// A plain text is a part of the event's. Any other may lie in the scanner's memory.
		l := &s.Leaves[field.ordinal]
		*field.value = l.Text
		if !l.PlainText {
			*field.value = strings.Clone(l.Text)
		}
	}
	return own, true
}
