package segment_test

import (
	"strings"
	"testing"

	"trailkeep/internal/search/query"
	"trailkeep/internal/store/storetest"
)

func TestASearchForOneValuePassesOverSmallColumns(t *testing.T) {
	random, source := storetest.NewRandom(13), new(memorySource)
	random.More(150)
	if info := source.keep(source.build(withLargeColumns(random, 1024))); info.Rows < 1024 {
		t.Fatal("the segment is too small for filters")
	}
	agree(t, source.reader(t.Context(), t), random, 60)

	reads := 0
	source.onRead = func(name string) {
		if strings.HasPrefix(name, "dk") {
			reads++
		}
	}
	// The first search makes the filter. Only one that passes it needs the group itself.
	r := source.reader(t.Context(), t)
	for _, step := range []struct {
		query string
		reads int
	}{{"request.n:8", 1}, {"request.n:9", 1}, {"request.n:6", 2}} {
		where := must(query.Parse(step.query, random.Now))
		if got, want := must(r.Count(where)), random.Records.Count(where); got != want || reads != step.reads {
			t.Errorf("%s: %d events and not %d, after %d reads", step.query, got, want, reads)
		}
	}
}
