package embedded

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"trailkeep/internal/store/embedded/segment"
)

func (r rebuild) nextSegments(ctx context.Context) (more bool, err error) {
	old, err := r.chooseSegments(ctx)
	if err != nil || len(old) == 0 {
		return false, err
	}
	var builders []*segment.Builder
	for _, info := range old {
		builders, err = r.indexAgain(ctx, builders, info)
		if err != nil {
			return r.unlessGone(ctx, info, err)
		}
	}
	ready := make([]packedSegment, len(builders))
	for i, built := range builders {
		ready[i] = packSegment(built.Finish())
	}

	return true, r.update(ctx, func(tx *transaction) error {
		for _, info := range old {
			if there, err := hasSegment(tx, info.ID); err != nil || !there {
				return err
			}
		}
		var errs []error
		for _, info := range old {
			errs = append(errs, deleteSegment(tx, info.ID))
		}
		for _, s := range ready {
			_, err := insertSegment(tx, r.partition, s)
			errs = append(errs, err)
		}
		return errors.Join(errs...)
	})
}

// chooseSegments gives as many of version 1 as make one of today's.
func (r rebuild) chooseSegments(ctx context.Context) (old []segment.Info, err error) {
	var s segment.Info
	rows, weight := 0, 0
	const query = `SELECT id, size, weight FROM segments WHERE partition = ? AND version = 1 ORDER BY id`
	err = r.view(ctx, func(tx *transaction) error {
		return tx.eachRow(query, []any{r.partition}, []any{&s.ID, &s.Rows, &s.Weight}, func() error {
			// Version 1 weighed each value with its key, at each use. That is about twice today's weight.
			rows, weight = rows+s.Rows, weight+s.Weight/2
			if len(old) > 0 && !segment.Fits(rows, weight) {
				return errStop
			}
			old = append(old, s)
			return nil
		})
	})
	return old, err
}

// indexAgain reads a few events at a time, since a long read would keep the write-ahead log growing.
func (r rebuild) indexAgain(
	ctx context.Context, builders []*segment.Builder, info segment.Info,
) ([]*segment.Builder, error) {
	var refs []segment.Ref
	err := r.view(ctx, func(tx *transaction) (err error) {
		refs, err = segment.Refs(newSegmentSource(ctx, tx), info)
		return err
	})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(refs, func(a, b segment.Ref) int { return cmp.Compare(a.Address, b.Address) })

	const eventsAtOnce = 64
	for some := range slices.Chunk(refs, eventsAtOnce) {
		err := r.view(ctx, func(tx *transaction) error {
			events, err := newSegmentSource(ctx, tx).Events(some)
			for i, e := range events {
				r.copied.Fill(e)
				builders = indexEvent(builders, e, &r.copied, some[i].Address)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return builders, nil
}

// unlessGone drops the failure to read a segment that has been deleted meanwhile.
func (r rebuild) unlessGone(ctx context.Context, info segment.Info, failure error) (more bool, _ error) {
	there := true
	err := r.view(ctx, func(tx *transaction) (err error) {
		there, err = hasSegment(tx, info.ID)
		return err
	})
	if err != nil || there {
		return false, failure
	}
	return true, nil
}

func hasSegment(tx *transaction, id int64) (there bool, err error) {
	err = tx.oneRow(`SELECT EXISTS (SELECT 1 FROM segments WHERE id = ?)`, []any{id}, &there)
	return there, err
}
