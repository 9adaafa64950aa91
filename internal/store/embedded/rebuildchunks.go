package embedded

import (
	"context"
	"errors"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/packed"
	"trailkeep/internal/store/embedded/segment"
)

// version1Chunks gives the first chunk of version 1 and the last. They are the partition's oldest, and
// are rewritten in order.
const version1Chunks = `SELECT coalesce((SELECT min(id) FROM chunks WHERE partition = ?1 AND id > max(expired_chunk,
		coalesce((SELECT max(id) FROM chunk_spans WHERE partition = ?1 AND id <= closed_chunk), 0))), 0), closed_chunk
	FROM partitions WHERE name = ?1`

func (r rebuild) version1Range(tx *transaction) (first, last int64, err error) {
	err = tx.eachRow(version1Chunks, []any{r.partition}, []any{&first, &last}, func() error { return nil })
	if first == 0 || first > last {
		return 0, 0, err
	}
	return first, last, err
}

// oldChunks is a run of chunks of version 1, with their records as today's lines.
type oldChunks struct {
	first, last int64
	records     []event.Record
	lines       []packed.Line
	stored      int
}

func (r rebuild) nextChunks(ctx context.Context) (more bool, err error) {
	var old oldChunks
	err = r.view(ctx, func(tx *transaction) error { return r.readChunks(tx, &old) })
	if err != nil || len(old.lines) == 0 {
		return false, err
	}
	ready := pack(old.lines)

	return true, r.update(ctx, func(tx *transaction) error {
		if first, _, err := r.version1Range(tx); err != nil || first != old.first {
			return err
		}
		err := errors.Join(deleteChunks(tx, r.partition, old.first, old.last), deleteVersion1Keys(tx, old.records))
		taken, insertErr := insertChunks(tx, r.partition, ready)
		if err := errors.Join(err, insertErr); err != nil {
			return err
		}
		for i, record := range old.records {
			if !needsKey(record) {
				taken -= len(record.Key())
			} else if err := insertMigratedKey(tx, record.Key(), r.partition, old.lines[i].Address); err != nil {
				return err
			}
		}
		return tx.exec(`UPDATE partitions SET bytes = bytes + ? WHERE name = ?`, taken-old.stored, r.partition)
	})
}

func (r rebuild) readChunks(tx *transaction, old *oldChunks) error {
	first, last, err := r.version1Range(tx)
	if err != nil || first == 0 {
		return err
	}
	r.lines.Reset()
	scanner := jsonscan.Borrow()
	defer scanner.Return()
	var c chunk
	old.first, old.last = first, first-1

	// Just under a multiple of a chunk's size, so that the chunks come out full.
	const stepBytes = 6*chunkBytes - chunkBytes/4
	const stepRecords = 2000
	for size := 0; old.last < last && size < stepBytes && len(old.lines) < stepRecords; {
		if err := c.load(tx, r.partition, old.last+1); err != nil {
			return err
		}
		records, err := c.records()
		if err != nil || len(records) == 0 || c.id > last {
			return errors.Join(segment.ErrDamaged, err)
		}
		for i, record := range records {
			if record.Event != nil {
				// Text that is no JSON has no leaves.
				_, _ = record.Event.Scan(scanner, jsonscan.AnyDepth)
			}
			line := r.lines.Line(record, scanner.Leaves, c.lines[i].Address)
			old.lines = append(old.lines, line)
			size += line.Size()
		}
		old.records = append(old.records, records...)
		old.last, old.stored = c.id, old.stored+c.stored
	}
	return nil
}
