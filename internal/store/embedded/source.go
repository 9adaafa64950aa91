package embedded

import (
	"context"
	"database/sql"

	"trailkeep/internal/base/spare"
	"trailkeep/internal/event"
	"trailkeep/internal/store/embedded/segment"
)

// segmentSource is the segment.Source of one transaction.
type segmentSource struct {
	ctx context.Context
	tx  *transaction
}

func newSegmentSource(ctx context.Context, tx *transaction) segmentSource {
	return segmentSource{ctx: ctx, tx: tx}
}

func (s segmentSource) Part(dst []byte, segmentID int64, name string) ([]byte, error) {
	var frame sql.RawBytes
	const query = `SELECT data FROM parts WHERE segment = ? AND name = ?`
	err := s.tx.eachRow(query, []any{segmentID, name}, []any{&frame}, func() (err error) {
		dst, err = decompress(dst, frame)
		return err
	})
	return dst, err
}

var partBuffers = spare.NewList[[]byte](4)

func (s segmentSource) EachPart(segmentID int64, prefix string, visit func(name string, data []byte)) error {
	buffer := partBuffers.Get()
	defer func() { partBuffers.Put(buffer, cap(*buffer)) }()
	var name string
	var frame sql.RawBytes
	// The tilde sorts after every character that a name can hold.
	const query = `SELECT name, data FROM parts WHERE segment = ?1 AND name BETWEEN ?2 AND ?2 || '~'`
	return s.tx.eachRow(query, []any{segmentID, prefix}, []any{&name, &frame}, func() (err error) {
		*buffer, err = decompress((*buffer)[:0], frame)
		if err == nil {
			visit(name, *buffer)
		}
		return err
	})
}

func (s segmentSource) Events(refs []segment.Ref) ([]*event.Event, error) {
	wanted := make([]location, len(refs))
	for i, ref := range refs {
		wanted[i] = locationOf(ref)
	}
	records, err := fetch(s.ctx, s.tx, wanted)
	if err != nil {
		return nil, err
	}
	events := make([]*event.Event, len(records))
	for i, record := range records {
		if record.Event == nil {
			return nil, segment.ErrDamaged
		}
		events[i] = record.Event
	}
	return events, nil
}
