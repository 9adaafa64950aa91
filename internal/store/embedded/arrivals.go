package embedded

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"trailkeep/internal/event"
	"trailkeep/internal/event/packed"
	"trailkeep/internal/store"
)

// position holds the last address that was read, under the store's identity.
func (b *Backend) position(last address) store.Position {
	return store.Position{b.identity: strconv.FormatInt(int64(last), 10)}
}

// parsePosition gives the last address that was read. A position from another store has read nothing here.
func (b *Backend) parsePosition(position store.Position) (address, error) {
	text, ours := position[b.identity]
	if !ours {
		return 0, nil
	}
	last, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a position in the embedded store", text)
	}
	return address(last), nil
}

// Head gives the position after all that is stored now.
func (b *Backend) Head(ctx context.Context) (store.Position, error) {
	head, err := b.headAddress(ctx)
	if err != nil {
		return nil, err
	}
	return b.position(head), nil
}

func (b *Backend) headAddress(ctx context.Context) (address, error) {
	var chunk int64
	if err := b.readers.QueryRowContext(ctx, `SELECT last_chunk FROM state`).Scan(&chunk); err != nil {
		return 0, unavailable(ctx, err)
	}
	return lastAddressOf(chunk), nil
}

// Arrivals merges the partitions' chunks by address. There is one writer at a time, so no record appears
// behind a reader.
func (b *Backend) Arrivals(
	ctx context.Context, after store.Position, limit int,
) ([]event.Record, store.Position, error) {
	last, err := b.parsePosition(after)
	if err != nil {
		return nil, nil, err
	}

	if records, reached, ok := b.recentArrivals(ctx, last, limit); ok {
		return records, b.position(reached), nil
	}
	var records []event.Record
	err = b.view(ctx, func(tx *transaction) error {
		cursors, err := partitionsAfter(tx, last)
		if err != nil {
			return err
		}
		for len(cursors) > 0 && len(records) < limit {
			c := slices.MinFunc(cursors, func(a, b *arrivalCursor) int { return cmp.Compare(a.next, b.next) })
			if len(c.lines) > 0 {
				record, err := decodeRecord(ctx, c.lines[0])
				if err != nil {
					return err
				}
				records, last = append(records, record), c.next
			}
			more, err := c.advance(tx, last)
			if err != nil {
				return err
			}
			if !more {
				cursors = slices.DeleteFunc(cursors, func(other *arrivalCursor) bool { return other == c })
			}
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	return records, b.position(last), nil
}

// arrivalCursor follows one partition. It reads a chunk only when that may have the next arrival.
type arrivalCursor struct {
	partition string
	// nextChunk is the ID of the chunk to read next, or 0 if there is none.
	nextChunk int64
	// lines are those of the last chunk that are still to come.
	lines []packed.Line
	// next is the address of the first of the lines, or without any, the first address of the next chunk.
	next address
}

func partitionsAfter(tx *transaction, last address) (cursors []*arrivalCursor, err error) {
	var name string
	var expired int64
	const query = `SELECT name, expired_chunk FROM partitions WHERE last_address > ?`
	err = tx.eachRow(query, []any{int64(last)}, []any{&name, &expired}, func() error {
		c := &arrivalCursor{partition: name}
		more, err := c.seek(tx, max(idOf(last+1), expired+1))
		if more {
			cursors = append(cursors, c)
		}
		return err
	})
	return cursors, err
}

// seek finds the first chunk whose ID is at least from, and reports whether there is one.
func (c *arrivalCursor) seek(tx *transaction, from int64) (found bool, err error) {
	// A chunk of version 1 has only the addresses of its own ID.
	const query = `SELECT id, coalesce(
			(SELECT first_address FROM chunk_spans WHERE partition = ?1 AND chunk_spans.id = chunks.id), id * 64)
		FROM chunks WHERE partition = ?1 AND id >= ?2 ORDER BY id LIMIT 1`
	err = tx.eachRow(query, []any{c.partition, from}, []any{&c.nextChunk, &c.next}, func() error {
		found = true
		return nil
	})
	return found, err
}

// advance goes to the first record after an address, or towards it. It reports whether there may be one.
func (c *arrivalCursor) advance(tx *transaction, last address) (more bool, err error) {
	if len(c.lines) == 0 {
		var loaded chunk
		if err := loaded.load(tx, c.partition, c.nextChunk); err != nil {
			return false, err
		}
		c.lines = loaded.lines
	}
	for len(c.lines) > 0 && c.lines[0].Address <= last {
		c.lines = c.lines[1:]
	}
	if len(c.lines) == 0 {
		c.lines = nil
		return c.seek(tx, c.nextChunk+1)
	}
	c.next = c.lines[0].Address
	return true, nil
}
