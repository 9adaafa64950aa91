package embedded

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"trailkeep/internal/base/diskspace"
	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded/segment"
)

var _ store.Rebuilder = (*Backend)(nil)

// rebuildRoom is the free space that a rebuild asks for. Each step frees more than it takes, so it needs
// little more than the write-ahead log does.
const rebuildRoom = 4 * walBytes

// Rebuild is the long part of the migration: it writes the segments and chunks of version 1 anew, the
// newest day first. Each step is a short transaction that leaves the store whole, so others go on
// reading and writing, and it can be stopped at any moment. A damaged day stays as it is.
func (b *Backend) Rebuild(ctx context.Context, progress func(done, total int)) error {
	days, err := b.version1Partitions(ctx)
	if err != nil {
		return err
	}
	var damage []error
	for done, partition := range days {
		if err := checkRoom(filepath.Dir(b.path)); err != nil {
			return err
		}
		progress(done, len(days))
		err := b.rebuildPartition(ctx, partition)
		if errors.Is(err, segment.ErrDamaged) {
			damage = append(damage, fmt.Errorf("%s: %w", partition, err))
		} else if err != nil {
			return err
		}
	}
	if len(days) > 0 && damage == nil {
		progress(len(days), len(days))
	}
	return errors.Join(damage...)
}

// version1Partitions lists those with a chunk of version 1. They have no row in chunk_spans.
func (b *Backend) version1Partitions(ctx context.Context) (names []string, err error) {
	const query = `SELECT name FROM partitions WHERE closed_chunk > expired_chunk AND NOT EXISTS
		(SELECT 1 FROM chunk_spans WHERE partition = name AND id = closed_chunk) ORDER BY substr(name, -10) DESC`
	var name string
	err = b.view(ctx, func(tx *transaction) error {
		return tx.eachRow(query, nil, []any{&name}, func() error {
			names = append(names, name)
			return nil
		})
	})
	return names, err
}

func checkRoom(folder string) error {
	free, err := diskspace.Free(folder)
	// A file system that does not tell is left to fail a step, which loses nothing.
	if err == nil && free < rebuildRoom {
		return fmt.Errorf("it needs %d MiB of free space in %s, and there are %d", rebuildRoom>>20, folder, free>>20)
	}
	return nil
}

// rebuildPartition takes the segments first, because a chunk gives up its keys only once the index has them.
func (b *Backend) rebuildPartition(ctx context.Context, partition string) error {
	s := scratches.Get()
	defer s.release()
	r := rebuild{Backend: b, scratch: s, partition: partition}
	for _, step := range []func(context.Context) (bool, error){r.nextSegments, r.nextChunks} {
		for more := true; more; {
			var err error
			more, err = step(ctx)
			if err != nil {
				return err
			}
		}
	}
	return b.repeat(ctx, shrinkFile)
}

// rebuild is at work on one partition. Each step reads and prepares without the write lock, and then
// checks that what it replaces is still there: the day may have expired, or another process been first.
type rebuild struct {
	*Backend
	*scratch
	partition string
}
