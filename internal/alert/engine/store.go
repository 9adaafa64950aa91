package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/alert"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/fair"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

const (
	pageSize = 1000
	// roundBytes is about what is judged at once. Each round that stores alerts waits its turn among the writers.
	roundBytes   = 24 << 20
	storeTimeout = 2 * time.Minute
	// The organizations share this many searches at once, and this much memory for pages that are being read.
	storeTurns    = 3
	pagePoolBytes = 96 << 20
)

// limitedStore is the store with bounds on what the engine asks of it.
type limitedStore struct {
	*store.Store
	pages  *fair.Pool
	logger hclog.Logger
	// nextArrivals is how many records to ask for.
	nextArrivals atomic.Int64
}

func newLimitedStore(s *store.Store, logger hclog.Logger) *limitedStore {
	return &limitedStore{
		Store:  s.Limited(fair.NewPool("the searches for alerts", storeTurns)),
		pages:  fair.NewPool("the memory for alerts", pagePoolBytes),
		logger: logger,
	}
}

// readPage calls read with smaller and smaller limits until its page fits in memory. It gives the last limit.
func (s *limitedStore) readPage(
	ctx context.Context, organization string, limit int, read func(ctx context.Context, limit int) error,
) (int, error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	for {
		// One record has to be read, whatever its size.
		var memory *fair.Lease
		if limit > 1 {
			memory = s.pages.Lease(fair.Caller{Organization: organization})
		}
		err := read(fair.WithMemory(ctx, memory), limit)
		memory.Release()
		if _, tooLarge := errors.AsType[*fair.Error](err); !tooLarge {
			return limit, err
		}
		limit = max(1, limit/8)
	}
}

// arrivals gives the next records, and whether they are the last so far.
func (s *limitedStore) arrivals(ctx context.Context, organization string, after store.Position) (
	records []event.Record, next store.Position, caughtUp bool, err error,
) {
	limit := cmp.Or(int(s.nextArrivals.Load()), pageSize)
	limit, err = s.readPage(ctx, organization, limit, func(ctx context.Context, limit int) (err error) {
		records, next, err = s.Arrivals(ctx, access.Custodian(), after, limit)
		return err
	})
	caughtUp = len(records) < limit
	if !caughtUp {
		s.nextArrivals.Store(int64(min(2*limit, recordsPerRound(records))))
	}
	return records, next, caughtUp, err
}

// recordsPerRound gives how many records of this size make roundBytes.
func recordsPerRound(records []event.Record) int {
	size := 0
	for _, record := range records {
		if record.Event != nil {
			size += record.Event.Size()
		}
	}
	return max(1, roundBytes/max(size/len(records), 1024))
}

// page gives some of an organization's events, and the cursor for more, which is nil after the last.
// They may include events that do not meet the filter, if that holds a filter.Computed.
func (s *limitedStore) page(ctx context.Context, organization string, search store.Search) (
	events []*event.Event, more *store.Cursor, err error,
) {
	wider, _ := filter.Widen(search.Where)
	search.Where = filter.AllOf(filter.OneOf(event.FieldOrganization, organization), wider)
	limit, err := s.readPage(ctx, organization, search.Limit, func(ctx context.Context, limit int) error {
		search.Limit = limit
		pages, err := s.Search(ctx, access.Custodian(), search)
		if err == nil {
			events = pages[0]
		}
		return err
	})
	if len(events) == limit {
		more = store.CursorOf(events[limit-1])
	}
	return events, more, err
}

// scan visits the events of a search until visit gives false. The search's Limit is that of its first page.
func (s *limitedStore) scan(
	ctx context.Context, organization string, search store.Search, visit func(*event.Event) bool,
) error {
	for {
		events, more, err := s.page(ctx, organization, search)
		if err != nil {
			return err
		}
		for _, e := range events {
			if !visit(e) {
				return nil
			}
		}
		if more == nil {
			return nil
		}
		search.After = more
		search.Limit = pageSize
	}
}

// writeAlerts counts an alert that was stored before as written.
func (s *limitedStore) writeAlerts(ctx context.Context, alerts []alert.Alert, now time.Time) error {
	for some := range slices.Chunk(alerts, pageSize) {
		records := make([]event.Record, len(some))
		for i, a := range some {
			var err error
			records[i], err = a.Record(now)
			if err != nil {
				return err
			}
		}
		if err := s.write(ctx, records); err != nil {
			return err
		}
	}
	return nil
}

func (s *limitedStore) write(ctx context.Context, records []event.Record) error {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	results, err := s.Write(ctx, records)
	if err != nil {
		return err
	}
	for _, result := range results {
		switch result.Status {
		case store.Retry:
			return fmt.Errorf("the store does not take an alert now: %s", result.Reason)
		case store.Refused:
			// Trying again would hold up all later alerts for good.
			s.logger.Error("the store refuses an alert", "reason", result.Reason)
		}
	}
	return nil
}

// organizations lists those that have records, in order.
func (s *limitedStore) organizations(ctx context.Context) (names []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	sources, err := s.Sources(ctx, access.Custodian())
	for _, source := range sources {
		if event.CheckOrganization(source.Organization) == nil {
			names = append(names, source.Organization)
		}
	}
	return slices.Compact(names), err
}
