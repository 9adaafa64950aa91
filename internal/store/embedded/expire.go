package embedded

import (
	"context"
	"errors"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded/segment"
)

// Expire takes each partition out of the store in one short transaction, which first checks that all of
// it is archived. So a record that arrives meanwhile either keeps its day from being deleted, or begins
// it anew. The bytes are deleted afterwards, in steps between which others can write.
func (b *Backend) Expire(ctx context.Context, cutoff time.Time, archived store.Position) ([]event.Partition, error) {
	lastArchived, err := b.parsePosition(archived)
	if err != nil {
		return nil, err
	}
	held, err := b.Partitions(ctx, "")
	if err != nil {
		return nil, err
	}

	var deleted []event.Partition
	for _, size := range store.EndedBy(cutoff, held) {
		var gone bool
		err := b.update(ctx, func(tx *transaction) (err error) {
			gone, err = expireIfArchived(tx, size.Partition, lastArchived)
			return err
		})
		if err != nil {
			return deleted, err
		}
		if gone {
			deleted = append(deleted, size.Partition)
		}
	}
	// This also finishes what an earlier run was stopped in.
	return deleted, b.deleteExpired(ctx)
}

// expireIfArchived lists a partition as expired, unless it has a record after the last archived one.
func expireIfArchived(tx *transaction, partition event.Partition, lastArchived address) (gone bool, err error) {
	name := partition.String()
	var last address
	const remove = `DELETE FROM partitions WHERE name = ? AND last_address <= ? RETURNING last_address`
	err = tx.eachRow(remove, []any{name, int64(lastArchived)}, []any{&last}, func() error {
		gone = true
		return nil
	})
	if err != nil || !gone {
		return false, err
	}

	if partition.Kind == event.KindRejected {
		from, to := segment.Nanos(partition.Day), segment.Nanos(partition.Day.Add(event.Day))
		err = tx.exec(`DELETE FROM rejected WHERE received >= ? AND received < ?`, from, to)
	}
	return true, errors.Join(err,
		tx.exec(`INSERT OR REPLACE INTO expired_chunks VALUES (?, ?)`, name, idOf(last)),
		tx.exec(`INSERT INTO expired_segments SELECT id FROM segments WHERE partition = ?`, name),
		tx.exec(`DELETE FROM segments WHERE partition = ?`, name),
		tx.exec(`DELETE FROM sources WHERE partition = ?`, name))
}

// stepTime is how long deleting and shrinking may hold up other writes at a time.
const stepTime = 50 * time.Millisecond

// deleteExpired deletes what is listed as expired, and gives the room back to the file system.
func (b *Backend) deleteExpired(ctx context.Context) error {
	for _, step := range []func(*transaction) (bool, error){deleteExpiredSegment, deleteExpiredChunk, shrinkFile} {
		if err := b.repeat(ctx, step); err != nil {
			return err
		}
	}
	return nil
}

// repeat takes a step until it reports that it had nothing to do.
func (b *Backend) repeat(ctx context.Context, step func(*transaction) (worked bool, err error)) error {
	for more := true; more; {
		err := b.update(ctx, func(tx *transaction) (err error) {
			for began := time.Now(); more && err == nil && time.Since(began) < stepTime; {
				more, err = step(tx)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func deleteExpiredSegment(tx *transaction) (worked bool, err error) {
	var id int64
	if err := tx.oneRow(`SELECT coalesce(min(id), 0) FROM expired_segments`, nil, &id); err != nil || id == 0 {
		return false, err
	}
	return true, errors.Join(deleteSegment(tx, id), tx.exec(`DELETE FROM expired_segments WHERE id = ?`, id))
}

func deleteExpiredChunk(tx *transaction) (worked bool, err error) {
	var partition string
	var last, id int64
	var version1 bool
	const query = `SELECT partition, last_chunk, coalesce(first, 0),
			NOT EXISTS (SELECT 1 FROM chunk_spans WHERE chunk_spans.partition = listed.partition AND id = first)
		FROM (SELECT *, (SELECT min(id) FROM chunks WHERE chunks.partition = expired_chunks.partition) AS first
			FROM expired_chunks LIMIT 1) AS listed`
	err = tx.eachRow(query, nil, []any{&partition, &last, &id, &version1}, func() error { return nil })
	if err != nil || partition == "" {
		return false, err
	}
	if id == 0 || id > last {
		return true, tx.exec(`DELETE FROM expired_chunks WHERE partition = ?`, partition)
	}

	if version1 {
		// These keys are found by reading the records. The key of a damaged one stays, and does no harm.
		var c chunk
		err = ignoreDamage(c.load(tx, partition, id))
		records, _ := c.records()
		err = errors.Join(err, deleteVersion1Keys(tx, records))
	}
	const deleteKeys = `DELETE FROM arrival_keys WHERE partition = ? AND address <= ?`
	return true, errors.Join(err,
		tx.exec(deleteKeys, partition, int64(lastAddressOf(id))),
		deleteChunks(tx, partition, id, id))
}

// shrinkFile gives some free pages back to the file system.
func shrinkFile(tx *transaction) (worked bool, err error) {
	// Each step of this statement frees one page.
	err = tx.eachRow(`PRAGMA incremental_vacuum(64)`, nil, nil, func() error {
		worked = true
		return nil
	})
	return worked, err
}
