package embedded

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/event"
	"trailkeep/internal/event/packed"
	"trailkeep/internal/store/embedded/segment"
)

// location says where a record is.
type location struct {
	partition event.Partition
	address   address
}

func locationOf(ref segment.Ref) location {
	return location{event.Partition{Kind: event.KindEvents, Day: event.DayOf(time.Unix(0, ref.Time))}, ref.Address}
}

// fetch gives the record at each location, and reads each chunk once. It decodes as decodeRecord does.
func fetch(ctx context.Context, tx *transaction, wanted []location) ([]event.Record, error) {
	inOrder := make([]int, len(wanted))
	for i := range inOrder {
		inOrder[i] = i
	}
	slices.SortFunc(inOrder, func(a, b int) int {
		x, y := wanted[a], wanted[b]
		return cmp.Or(x.partition.Day.Compare(y.partition.Day), cmp.Compare(x.address, y.address))
	})

	c := chunks.Get()
	defer c.release()
	c.lines = c.lines[:0]
	records := make([]event.Record, len(wanted))
	for _, i := range inOrder {
		at := wanted[i].address
		line, found := c.find(at)
		if !found {
			if err := c.load(tx, wanted[i].partition.String(), idOf(at)); err != nil {
				return nil, err
			}
			line, found = c.find(at)
		}
		if !found {
			return nil, fmt.Errorf("%w: an indexed record of %s is missing", segment.ErrDamaged, wanted[i].partition)
		}
		var err error
		records[i], err = decodeRecord(ctx, line)
		if err != nil {
			return nil, err
		}
	}
	return records, nil
}

func (c *chunk) find(at address) (packed.Line, bool) {
	i, found := slices.BinarySearchFunc(c.lines, at, func(l packed.Line, at address) int {
		return cmp.Compare(l.Address, at)
	})
	if !found {
		return packed.Line{}, false
	}
	return c.lines[i], true
}

// decodeRecord counts the record against the request's memory, and fails once the request is over.
func decodeRecord(ctx context.Context, line packed.Line) (event.Record, error) {
	if err := ctx.Err(); err != nil {
		return event.Record{}, err
	}
	// The fields and the event itself come on top of its text.
	const overhead = 512
	if err := fair.Memory(ctx).Take(line.Size() + overhead); err != nil {
		return event.Record{}, err
	}
	return recordOf(line)
}
