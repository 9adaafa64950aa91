package embedded

import (
	"time"

	"trailkeep/internal/store/embedded/segment"
)

// growing is the index of a run of large writes to one day, kept in memory. Each write stores its own
// events as a small segment. In the end one segment takes their place, without their being read back.
type growing struct {
	partition string
	builder   *segment.Builder
	// stored has the IDs of the small segments.
	stored    []int64
	lastWrite time.Time
	// rows and weight are those of the builder at that time.
	rows, weight int
}

const (
	// largeWrite is so many events of one day.
	largeWrite = 256
	// growingPause is the time after which a run of writes is over.
	growingPause = 10 * time.Second
	// Small writes, such as those of alerts, join a run until it has stored so many segments.
	maxGrowingSegments = 16
)

// chooseGrowing gives the run that a write goes on with or begins, and the one that it ends. Either may
// be nil. last is the run so far.
func chooseGrowing(tx *transaction, last *growing, days []*partitionDelta) (next, ended *growing, err error) {
	if last != nil {
		whole, err := last.isStored(tx)
		if err != nil {
			return nil, nil, err
		}
		if !whole {
			last = nil
		}
	}
	interrupted := last == nil || time.Since(last.lastWrite) > growingPause
	for _, day := range days {
		large := day.searchable && len(day.indexes) >= largeWrite
		same := last != nil && last.partition == day.partition
		if large && same {
			return last, nil, nil
		}
		if large {
			next = &growing{partition: day.partition, builder: new(segment.Builder), lastWrite: time.Now()}
		}
		interrupted = interrupted || large || same && len(last.stored) >= maxGrowingSegments
	}
	if interrupted {
		return next, last, nil
	}
	return last, nil, nil
}

// isStored is false if the day has expired, or another process has merged some of the small segments.
func (g *growing) isStored(tx *transaction) (bool, error) {
	for _, id := range g.stored {
		if there, err := hasSegment(tx, id); err != nil || !there {
			return false, err
		}
	}
	return true, nil
}

// save stores what a write has added. It reports whether another such write would fit.
func (g *growing) save(tx *transaction) (goesOn bool, err error) {
	rows, weight := g.builder.Rows(), g.builder.Weight()
	if rows == g.rows {
		return true, nil
	}
	if g.builder.Full() || !segment.Fits(2*rows-g.rows, 2*weight-g.weight) {
		return false, g.end(tx)
	}
	id, err := insertSegment(tx, g.partition, packSegment(g.builder.Latest()))
	g.stored, g.lastWrite, g.rows, g.weight = append(g.stored, id), time.Now(), rows, weight
	return true, err
}

// end puts one segment in the place of the small ones.
func (g *growing) end(tx *transaction) error {
	if g.builder.Rows() == 0 {
		return nil
	}
	if len(g.stored) == 1 && g.builder.Rows() == g.rows {
		// That one would come out the same, unless earlier ones join it.
		small, err := segmentsToMerge(tx, g.partition, g.builder)
		if err != nil || len(small) <= fewestToMerge {
			return err
		}
	}
	for _, id := range g.stored {
		if err := deleteSegment(tx, id); err != nil {
			return err
		}
	}
	return addSegment(tx, g.partition, g.builder)
}
