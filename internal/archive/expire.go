package archive

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"time"

	"trailkeep/internal/access"
	"trailkeep/internal/event"
)

func (r *run) cutoff() time.Time { return r.start.Add(-r.Settings.Retention()) }

// dueForExpiry counts the records of each partition of the embedded store that is past the retention.
func (r *run) dueForExpiry(ctx context.Context) (map[string]int64, error) {
	due := map[string]int64{}
	if r.storeName() != embeddedStore {
		return due, nil
	}
	held, err := r.Store.Partitions(ctx, access.Custodian())
	if err != nil {
		return nil, errStore.with("%v", err)
	}
	for _, size := range held {
		if !size.Partition.Day.Add(event.Day).After(r.cutoff()) {
			due[size.Partition.String()] = size.Records
		}
	}
	return due, nil
}

func (r *run) expire(ctx context.Context, due map[string]int64) (err error) {
	if len(due) == 0 {
		return nil
	}
	if err := r.chain.holds(ctx, due); errors.Is(err, fs.ErrNotExist) {
		return errDamaged.with("%v", err)
	} else if err != nil {
		return err
	}
	if r.result.Expired, err = r.Store.Expire(ctx, r.cutoff(), r.chain.newest.Positions[embeddedStore]); err != nil {
		return errStore.with("%v", err)
	}
	return nil
}

// holds reads files back, newest first, until it has seen the wanted number of each partition's
// records. The position alone would only say that they were written, months ago.
func (c *chain) holds(ctx context.Context, wanted map[string]int64) error {
	for m := c.newest; ; {
		for _, file := range m.Files {
			if _, isWanted := wanted[file.Partition]; !isWanted {
				continue
			}
			if err := checkFile(ctx, c.storage, file); err != nil {
				return err
			}
			wanted[file.Partition] -= file.Records
		}
		if maps.DeleteFunc(wanted, func(_ string, unseen int64) bool { return unseen <= 0 }); len(wanted) == 0 {
			return nil
		}
		if m.Sequence == 1 {
			first := slices.Min(slices.Collect(maps.Keys(wanted)))
			return errDamaged.with("it lacks %d records of %s", wanted[first], first)
		}
		previous, err := readManifest(ctx, c.storage, m.Sequence-1, publicHalf(c.key))
		if err != nil {
			return err
		}
		if previous.checksum != m.Previous {
			return errDamaged.with("%s was replaced", manifestName(previous.Sequence))
		}
		m = previous
	}
}
