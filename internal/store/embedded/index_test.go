package embedded_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

func TestEqualTimesAcrossFullSegments(t *testing.T) {
	s, day := storetest.Embedded(t, t.TempDir()), event.DayOf(time.Now())
	var model storetest.Model
	for i := range 19000 {
		model = append(model, storetest.Named(fmt.Sprint(i), day.Add(time.Duration(i%3))))
	}
	s.MustWrite(t, store.Stored, model[:16500]...)
	for batch := range slices.Chunk(model[16500:], 500) {
		s.MustWrite(t, store.Stored, batch...)
	}
	for _, order := range []store.Order{store.NewestFirst, store.OldestFirst} {
		search := store.Search{Where: filter.Everything(), Order: order, Limit: len(model)}
		all := model.Search(search)
		search.Limit = 900
		for want := range slices.Chunk(all, search.Limit) {
			got := must(s.Search(t.Context(), []store.Search{search}))[0]
			if !slices.EqualFunc(got, want, func(a, b *event.Event) bool { return a.ID == b.ID }) {
				t.Fatalf("the page after %v differs", search.After)
			}
			search.After = store.CursorOf(got[len(got)-1])
		}
	}
}

func TestTallyOfMoreValuesThanAreCountedAtOnce(t *testing.T) {
	s := storetest.Embedded(t, t.TempDir())
	var model storetest.Model
	for e := range 300 {
		values := []string{fmt.Sprint("common ", e%20)}
		for v := range 900 {
			values = append(values, fmt.Sprint(e, "-", v))
		}
		at := time.Now().Add(-time.Duration(e%7) * event.Day)
		model = append(model, storetest.Read(fmt.Sprintf(`{"event_time":%q,"v":["%s"]}`, at.Format(time.RFC3339), strings.Join(values, `","`)), at))
	}
	s.MustWrite(t, store.Stored, model...)
	tally := store.Tally{Where: filter.Everything(), Attribute: "v", Limit: 40}
	if got, want := must(s.Tally(t.Context(), tally)), model.Tally(tally); !slices.Equal(got.Buckets, want.Buckets) || got.MayMiss {
		t.Errorf("got %v, want %v", got, want)
	}
}
