package embedded

import (
	"context"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded/segment"
)

// Search answers all searches in one transaction.
func (b *Backend) Search(ctx context.Context, searches []store.Search) ([][]*event.Event, error) {
	return answerEach(ctx, b, searches, (*segment.Reader).Search)
}

// Count answers all filters in one transaction.
func (b *Backend) Count(ctx context.Context, filters []filter.Expr) ([]int64, error) {
	return answerEach(ctx, b, filters, (*segment.Reader).Count)
}

// Tally never misses a value.
func (b *Backend) Tally(ctx context.Context, tally store.Tally) (counts store.Counts, err error) {
	err = b.readIndex(ctx, func(r *segment.Reader) (err error) {
		counts, err = r.Tally(tally)
		return err
	})
	return counts, err
}

// Histogram counts the matching events by time.
func (b *Backend) Histogram(ctx context.Context, h store.Histogram) (slots []store.Slot, err error) {
	err = b.readIndex(ctx, func(r *segment.Reader) (err error) {
		slots, err = r.Histogram(h)
		return err
	})
	return slots, err
}

// answerEach answers several questions from the same state of the store.
func answerEach[Q, A any](
	ctx context.Context, b *Backend, questions []Q, answer func(*segment.Reader, Q) (A, error),
) ([]A, error) {
	answers := make([]A, len(questions))
	err := b.readIndex(ctx, func(r *segment.Reader) (err error) {
		for i, question := range questions {
			answers[i], err = answer(r, question)
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return answers, nil
}

// readIndex gives use a Reader of all segments, in one transaction.
func (b *Backend) readIndex(ctx context.Context, use func(*segment.Reader) error) error {
	return b.view(ctx, func(tx *transaction) error {
		catalog, err := b.currentCatalog(tx)
		if err != nil {
			return err
		}
		r := segment.NewReader(ctx, newSegmentSource(ctx, tx), catalog, &b.cache)
		defer r.Close()
		return use(r)
	})
}

// cachedCatalog lists the segments of one revision of the store.
type cachedCatalog struct {
	revision int64
	catalog  *segment.Catalog
}

// currentCatalog lists the segments anew only if the store has changed since the last time.
func (b *Backend) currentCatalog(tx *transaction) (*segment.Catalog, error) {
	var revision int64
	if err := tx.oneRow(`SELECT revision FROM state`, nil, &revision); err != nil {
		return nil, err
	}
	cached := b.catalog.Load()
	if cached != nil && cached.revision == revision {
		return cached.catalog, nil
	}

	segments, err := listSegments(tx)
	if err != nil {
		return nil, err
	}
	catalog, err := segment.NewCatalog(segments)
	if err != nil {
		return nil, err
	}
	// A transaction that began earlier may see an older revision than the cached one.
	if cached == nil || cached.revision < revision {
		b.catalog.CompareAndSwap(cached, &cachedCatalog{revision: revision, catalog: catalog})
	}
	return catalog, nil
}

// listSegments leaves out their weights, which only a merge needs.
func listSegments(tx *transaction) ([]segment.Info, error) {
	var all []segment.Info
	var s segment.Info
	const query = `SELECT id, version, size, first_time, last_time FROM segments`
	err := tx.eachRow(query, nil, []any{&s.ID, &s.Version, &s.Rows, &s.First, &s.Last}, func() error {
		all = append(all, s)
		return nil
	})
	return all, err
}
