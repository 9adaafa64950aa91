package embedded_test

import (
	"fmt"
	"testing"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

// largeWrite gives enough events of one day to begin a run, with equal times, arrays and rare keys.
func largeWrite(r *storetest.Random, daysAgo int) []event.Record {
	start := len(r.Records)
	for range 260 {
		at := event.DayOf(r.Now).Add(-time.Duration(daysAgo)*event.Day + time.Duration(r.IntN(200))*time.Second)
		line := fmt.Sprintf(`{"event_time":%q,"event_id":"%064x","event_name":"n%d","k%d":[%d,%d],"same":"x"}`,
			at.Format(time.RFC3339), r.Uint64(), r.IntN(9), r.IntN(r.IntN(40)+1), r.IntN(3), r.IntN(3))
		r.Records = append(r.Records, storetest.Read(line, r.Now))
	}
	return r.Records[start:]
}

func TestARunOfLargeWritesEndsAsOneSegment(t *testing.T) {
	dir := t.TempDir()
	s, r := storetest.Embedded(t, dir), storetest.NewRandom(31)
	for range 6 {
		s.MustWrite(t, store.Stored, largeWrite(r, 3)...)
	}
	s.MustWrite(t, store.Duplicate, r.Records...)
	agree(t, s, r, 30)
	if segments := rowsOf(t, dir, "segments"); segments != 6 {
		t.Fatalf("the run has %d segments", segments)
	}
	s.MustWrite(t, store.Stored, largeWrite(r, 2)...)
	if segments := rowsOf(t, dir, "segments"); segments != 2 {
		t.Errorf("two days have %d segments", segments)
	}
	s.MustWrite(t, store.Duplicate, r.Records...)
	agree(t, s, r, 30)
}

func TestAnInterruptedRunHoldsEachEventOnce(t *testing.T) {
	type interruption func(t *testing.T, dir string, s storetest.Subject, r *storetest.Random)
	for name, interrupt := range map[string]interruption{
		"another process merges": func(t *testing.T, dir string, _ storetest.Subject, r *storetest.Random) {
			other := storetest.Embedded(t, dir)
			records := largeWrite(r, 3)
			other.MustWrite(t, store.Stored, records[:130]...)
			other.MustWrite(t, store.Stored, records[130:]...)
		},
		"the day expires": func(t *testing.T, _ string, s storetest.Subject, r *storetest.Random) {
			expire(t, s, time.Now(), must(s.Head(t.Context())))
			r.Records = nil
		},
		"a write fails": func(t *testing.T, dir string, s storetest.Subject, r *storetest.Random) {
			execute(t, dir, `CREATE TRIGGER fault BEFORE INSERT ON chunks BEGIN SELECT raise(FAIL, 'full'); END`)
			lost := largeWrite(r, 3)
			r.Records = r.Records[:len(r.Records)-len(lost)]
			if _, err := s.Write(t.Context(), lost); err == nil {
				t.Fatal("the write did not fail")
			}
			execute(t, dir, `DROP TRIGGER fault`)
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s, r := storetest.Embedded(t, dir), storetest.NewRandom(32)
			for range 4 {
				s.MustWrite(t, store.Stored, largeWrite(r, 3)...)
			}
			interrupt(t, dir, s, r)
			for _, daysAgo := range []int{3, 3, 2} {
				s.MustWrite(t, store.Stored, largeWrite(r, daysAgo)...)
			}
			if got := count(t, s); got != int64(len(r.Records)) {
				t.Errorf("%d events are found, and %d were stored", got, len(r.Records))
			}
			agree(t, s, r, 15)
		})
	}
}
