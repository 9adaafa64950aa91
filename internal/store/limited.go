package store

import (
	"context"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// Limited gives the store with limits for callers. Each search or count waits for a turn of the pool.
// What it loads counts against the fair.Memory of its context, which also says who the caller is.
func (s *Store) Limited(turns *fair.Pool) *Store {
	shared := *s
	shared.backend = limited{Backend: s.backend, turns: turns}
	if s.surveyor != nil {
		shared.surveyor = limitedSurveyor{Surveyor: s.surveyor, turns: turns}
	}
	return &shared
}

type limited struct {
	Backend
	turns *fair.Pool
}

// inTurn waits for a turn and reads. Afterwards it releases the memory that the back end took for the read.
func inTurn[T any](ctx context.Context, turns *fair.Pool, read func(context.Context) (T, error)) (T, error) {
	memory := fair.Memory(ctx).Part()
	defer memory.Release()
	release, err := turns.Turn(ctx, memory.Caller())
	if err != nil {
		var none T
		return none, err
	}
	defer release()
	return read(fair.WithMemory(ctx, memory))
}

func (l limited) Search(ctx context.Context, searches []Search) ([][]*event.Event, error) {
	pages, err := inTurn(ctx, l.turns, func(ctx context.Context) ([][]*event.Event, error) {
		return l.Backend.Search(ctx, searches)
	})
	if err == nil {
		err = keepPages(ctx, pages...)
	}
	if err != nil {
		return nil, err
	}
	return pages, nil
}

// keepPages counts pages that stay in memory until the request ends.
func keepPages(ctx context.Context, pages ...[]*event.Event) error {
	size := 0
	for _, page := range pages {
		for _, e := range page {
			size += e.Size()
		}
	}
	return fair.Memory(ctx).Take(size)
}

type limitedSurveyor struct {
	Surveyor
	turns *fair.Pool
}

func (l limitedSurveyor) Survey(ctx context.Context, survey Survey) (SurveyResult, error) {
	result, err := inTurn(ctx, l.turns, func(ctx context.Context) (SurveyResult, error) {
		return l.Surveyor.Survey(ctx, survey)
	})
	if err == nil {
		err = keepPages(ctx, result.Page)
	}
	if err != nil {
		return SurveyResult{}, err
	}
	return result, nil
}

func (l limited) Count(ctx context.Context, filters []filter.Expr) ([]int64, error) {
	return inTurn(ctx, l.turns, func(ctx context.Context) ([]int64, error) {
		return l.Backend.Count(ctx, filters)
	})
}

func (l limited) Tally(ctx context.Context, tally Tally) (Counts, error) {
	return inTurn(ctx, l.turns, func(ctx context.Context) (Counts, error) { return l.Backend.Tally(ctx, tally) })
}

func (l limited) Histogram(ctx context.Context, h Histogram) ([]Slot, error) {
	return inTurn(ctx, l.turns, func(ctx context.Context) ([]Slot, error) { return l.Backend.Histogram(ctx, h) })
}

// rejectedStep is how many rejected records are loaded before their memory is counted.
const rejectedStep = 64

func (l limited) Rejected(ctx context.Context, owner string, after *Cursor, limit int) ([]*event.Rejected, error) {
	var all []*event.Rejected
	for len(all) < limit {
		step := min(rejectedStep, limit-len(all))
		page, err := inTurn(ctx, l.turns, func(ctx context.Context) ([]*event.Rejected, error) {
			return l.Backend.Rejected(ctx, owner, after, step)
		})
		if err != nil {
			return nil, err
		}
		for _, r := range page {
			size := len(r.Text) + len(r.TextBytes) + len(r.File) + len(r.Reason)
			if err := fair.Memory(ctx).Take(size); err != nil {
				return nil, err
			}
			after = &Cursor{Time: r.ReceivedAt, ID: r.ID}
		}
		all = append(all, page...)
		if len(page) < step {
			break
		}
	}
	return all, nil
}
