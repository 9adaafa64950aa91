package embedded_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

func rebuild(ctx context.Context, s storetest.Subject, progress func(done, total int)) error {
	return s.Backend.(store.Rebuilder).Rebuild(ctx, progress)
}

func noProgress(int, int) {}

func untraced(t *testing.T, s storetest.Subject) int64 {
	return must(s.Count(t.Context(), []filter.Expr{filter.Untraced}))[0]
}

// releasedSearches requires the answers that version 1's index can give: those about its own fields and attributes.
func releasedSearches(t *testing.T, s storetest.Subject, records storetest.Model) {
	t.Helper()
	for _, r := range records {
		if r.Partition().Kind != event.KindEvents {
			continue
		}
		name := r.Event.Term(event.FieldName)
		filters := []filter.Expr{
			filter.OneOf(event.FieldID, r.ID()), filter.SourceIP(r.Event.SourceIP),
			filter.Like{Field: event.FieldName, Pattern: filter.NewPattern(strings.ToUpper(name))},
			filter.AnyAttribute{Pattern: filter.NewPattern("", name, "")},
		}
		for _, a := range eventtest.SearchableAttributes(r.Event) {
			if a.Key == "event_time" {
				continue
			}
			filters = append(filters, filter.Exists(a.Key))
			for _, value := range a.Values {
				filters = append(filters, filter.Equals(a.Key, value),
					filter.AttributeLike{Key: event.Fold(a.Key), Pattern: filter.NewPattern(value)})
			}
			tally := store.Tally{Where: filter.Everything(), Attribute: a.Key, Limit: 100}
			if diff := cmp.Diff(records.Tally(tally), must(s.Tally(t.Context(), tally))); diff != "" {
				t.Fatalf("%.300v: %.1000s", tally, diff)
			}
		}
		for i, got := range must(s.Count(t.Context(), filters)) {
			if want := records.Count(filters[i]); got != want {
				t.Fatalf("%.300v counts %d, want %d", filters[i], got, want)
			}
		}
	}
	for _, tally := range []store.Tally{{}, {Field: event.FieldUser}} {
		tally.Where, tally.Limit = filter.Everything(), 100
		if diff := cmp.Diff(records.Tally(tally), must(s.Tally(t.Context(), tally))); diff != "" {
			t.Fatalf("%.300v: %.1000s", tally, diff)
		}
	}
}

func TestARebuildCanStopAtAnyStep(t *testing.T) {
	dir := version1Store(t)
	s, r := storetest.Embedded(t, dir), storetest.NewRandom(8)
	r.Records, _ = s.Drain(t, nil, 100)
	half, middle, err := s.Arrivals(t.Context(), nil, 17)
	if err != nil {
		t.Fatal(err)
	}
	sources := must(s.Sources(t.Context(), ""))

	// Each round lets one more transaction through, as a kill or a full disk would.
	execute(t, dir, `CREATE TABLE allowed (revision); INSERT INTO allowed VALUES (0);
		CREATE TRIGGER fault BEFORE UPDATE ON state WHEN new.revision > (SELECT revision FROM allowed)
		BEGIN SELECT raise(FAIL, 'disk is full'); END`)
	rounds := 0
	for done := false; !done; rounds++ {
		execute(t, dir, `UPDATE allowed SET revision = (SELECT revision + 1 FROM state)`)
		done = rebuild(t.Context(), s, noProgress) == nil
		execute(t, dir, `UPDATE allowed SET revision = 1 << 40`)

		rest, _ := s.Drain(t, middle, 7)
		if diff := cmp.Diff([]event.Record(r.Records), append(half[:17:17], rest...)); diff != "" {
			t.Fatalf("after %d rounds: %.2000s", rounds, diff)
		}
		s.MustWrite(t, store.Duplicate, r.Records...)
		releasedSearches(t, s, r.Records)
	}
	if rounds < 6 || untraced(t, s) != 0 {
		t.Errorf("after %d rounds, %d events are not rebuilt", rounds, untraced(t, s))
	}
	if diff := cmp.Diff(sources, must(s.Sources(t.Context(), ""))); diff != "" {
		t.Error(diff)
	}
	agree(t, s, r, 100)
	if err := rebuild(t.Context(), s, func(int, int) { t.Error("there is more to rebuild") }); err != nil {
		t.Error(err)
	}
}

func TestRebuildsBesideEachOtherAndBesideWrites(t *testing.T) {
	dir := version1Store(t)
	s, r := storetest.Embedded(t, dir), storetest.NewRandom(8)
	r.Records, _ = s.Drain(t, nil, 100)
	var rebuilding sync.WaitGroup
	for range 3 {
		other := storetest.Embedded(t, dir)
		rebuilding.Go(func() {
			if err := rebuild(t.Context(), other, noProgress); err != nil {
				t.Error(err)
			}
		})
	}
	for range 20 {
		s.MustWrite(t, store.Stored, r.More(3)...)
	}
	rebuilding.Wait()
	if records, _ := s.Drain(t, nil, 9); len(records) != 100 {
		t.Errorf("%d records", len(records))
	}
	s.MustWrite(t, store.Duplicate, r.Records...)
	agree(t, s, r, 50)
}

func TestADayExpiresWhileItWaitsForTheRebuild(t *testing.T) {
	s := storetest.Embedded(t, version1Store(t))
	records, archived := s.Drain(t, nil, 100)
	err := rebuild(t.Context(), s, func(done, _ int) {
		if done == 2 {
			expire(t, s, time.Now(), archived)
		}
	})
	if left, _ := s.Drain(t, nil, 100); err != nil || len(left) != 0 || count(t, s) != 0 {
		t.Fatalf("%d records are left, and the error is %v", len(left), err)
	}
	s.MustWrite(t, store.Stored, records...)
}

func TestADamagedDayDoesNotStopTheRebuild(t *testing.T) {
	dir := version1Store(t)
	execute(t, dir, `DELETE FROM parts WHERE name = 'order' AND segment = (SELECT min(id) FROM segments)`)
	s := storetest.Embedded(t, dir)
	before := untraced(t, s)
	err := rebuild(t.Context(), s, noProgress)
	if !errors.Is(err, store.ErrUnavailable) || !strings.Contains(err.Error(), "events-2026.03") || untraced(t, s) >= before {
		t.Errorf("%d of %d events are left, and the error is %v", untraced(t, s), before, err)
	}
	if records, _ := s.Drain(t, nil, 100); len(records) != 40 {
		t.Errorf("%d records", len(records))
	}
}
