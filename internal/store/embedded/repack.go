package embedded

import (
	"errors"

	"trailkeep/internal/event/packed"
	"trailkeep/internal/store/embedded/segment"
)

// withSmallChunks puts the lines of a partition's latest small chunks before some new lines, and deletes
// those chunks. So records that arrive one by one end up in large chunks too. It also says how many
// bytes the deleted chunks took.
func withSmallChunks(tx *transaction, partition string, lines []packed.Line) (all []packed.Line, freed int, err error) {
	total := 0
	for _, l := range lines {
		total += l.Size()
	}

	// As with segments, an older one joins unless it is much larger, so a record is packed only a few times.
	var count, size int
	var id, first int64
	const query = `SELECT id, size FROM chunk_spans WHERE partition = ?1
		AND id > (SELECT closed_chunk FROM partitions WHERE name = ?1) ORDER BY id DESC`
	err = tx.eachRow(query, []any{partition}, []any{&id, &size}, func() error {
		if size > 3*total || total+size > chunkBytes {
			return errStop
		}
		count, total, first = count+1, total+size, id
		return nil
	})
	if err != nil || count < 2 && (count == 0 || total < chunkBytes/2) {
		return lines, 0, err
	}

	from := first
	for range count {
		// The lines keep each chunk's memory.
		var c chunk
		if err := c.load(tx, partition, from); err != nil {
			// A damaged chunk must not stop the writes that follow it.
			return lines, 0, ignoreDamage(err)
		}
		all = append(all, c.lines...)
		freed += c.stored
		from = c.id + 1
	}
	return append(all, lines...), freed, deleteChunks(tx, partition, first, from-1)
}

func ignoreDamage(err error) error {
	if errors.Is(err, segment.ErrDamaged) {
		return nil
	}
	return err
}
