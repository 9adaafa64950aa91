package embedded

import (
	"context"
	"errors"
	"slices"

	"trailkeep/internal/event"
	"trailkeep/internal/event/searchable"
	"trailkeep/internal/store/embedded/segment"
)

// indexEvent adds an event to the last of the builders, or to a new one if that is full.
func indexEvent(builders []*segment.Builder, e *event.Event, copied *searchable.Copy, at address) []*segment.Builder {
	if len(builders) == 0 || builders[len(builders)-1].Full() {
		builders = append(builders, new(segment.Builder))
	}
	builders[len(builders)-1].Add(e, copied, at)
	return builders
}

// addSegment stores a new segment of a day. It merges it with the day's latest small ones.
func addSegment(tx *transaction, partition string, built *segment.Builder) error {
	small, err := segmentsToMerge(tx, partition, built)
	if err != nil {
		return err
	}
	merged, err := merge(tx, small, built)
	// A damaged segment must not stop the writes that follow it.
	if errors.Is(err, segment.ErrDamaged) {
		merged, small = built, nil
	} else if err != nil {
		return err
	}
	for _, info := range small {
		if err := deleteSegment(tx, info.ID); err != nil {
			return err
		}
	}
	_, err = insertSegment(tx, partition, packSegment(merged.Finish()))
	return err
}

func merge(tx *transaction, small []segment.Info, built *segment.Builder) (*segment.Builder, error) {
	if len(small) == 0 {
		return built, nil
	}
	merged := new(segment.Builder)
	source := newSegmentSource(context.Background(), tx)
	for _, info := range slices.Backward(small) {
		if err := merged.AddSegment(source, info); err != nil {
			return nil, err
		}
	}
	merged.AddBuilder(built)
	return merged, nil
}

// fewestToMerge saves work: merging several at a time takes fewer merges.
const fewestToMerge = 3

// segmentsToMerge lists the day's segments, the latest first, for as long as they should join the new one.
func segmentsToMerge(tx *transaction, partition string, built *segment.Builder) ([]segment.Info, error) {
	var small []segment.Info
	var s segment.Info
	rows, weight := built.Rows(), built.Weight()
	const query = `SELECT id, version, size, weight FROM segments WHERE partition = ? ORDER BY id DESC`
	err := tx.eachRow(query, []any{partition}, []any{&s.ID, &s.Version, &s.Rows, &s.Weight}, func() error {
		if !segment.ShouldMerge(s, rows, weight) {
			return errStop
		}
		small = append(small, s)
		rows += s.Rows
		weight += s.Weight
		return nil
	})
	if len(small) < fewestToMerge {
		return nil, err
	}
	return small, err
}

func deleteSegment(tx *transaction, id int64) error {
	return errors.Join(
		tx.exec(`DELETE FROM parts WHERE segment = ?`, id),
		tx.exec(`DELETE FROM segments WHERE id = ?`, id))
}

// packedSegment is one whose parts are compressed.
type packedSegment struct {
	info  segment.Info
	parts []segment.Part
	bytes int
}

func packSegment(info segment.Info, parts []segment.Part) packedSegment {
	s := packedSegment{info: info, parts: parts}
	for i, part := range s.parts {
		s.parts[i].Data = compress(part.Data)
		s.bytes += len(s.parts[i].Data)
	}
	return s
}

func insertSegment(tx *transaction, partition string, s packedSegment) (id int64, err error) {
	const insert = `INSERT INTO segments VALUES (NULL, ?, ?, ?, ?, ?, ?, ?) RETURNING id`
	values := []any{partition, s.info.Rows, s.info.Weight, s.info.First, s.info.Last, s.bytes, s.info.Version}
	if err := tx.oneRow(insert, values, &id); err != nil {
		return 0, err
	}
	for _, part := range s.parts {
		if err := tx.exec(`INSERT INTO parts VALUES (?, ?, ?)`, id, part.Name, part.Data); err != nil {
			return 0, err
		}
	}
	return id, nil
}
