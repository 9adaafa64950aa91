//go:build benchmark

package search

import (
	"fmt"
	"net/http"
	"testing"
	"time"
)

// firstAsked empties the caches: the cluster's request cache, or all of an embedded gateway's by a restart.
func (g *gateway) firstAsked(b *testing.B, n int, query string) (time.Duration, error) {
	if c := g.trail.Cluster; c != nil {
		c.Do(b, http.MethodPost, "/"+c.Prefix+"-*/_cache/clear?request=true", nil, nil)
	} else {
		g.Stop(b)
		g.Gateway = g.trail.Serve(b)
		if _, _, err := g.ask(b.Context(), n, `{ viewer { login } }`, nil); err != nil {
			return 0, err
		}
	}
	return g.overview(b.Context(), n, query)
}

func BenchmarkOverview(b *testing.B) {
	var gateways []*gateway
	for _, tr := range trails(b, *small, *large) {
		gateways = append(gateways, serve(b, tr.scratch(b), 8))
	}
	measure := func(query string) (first, again map[contender]timings) {
		cold, warm := map[contender]func(int) (time.Duration, error){}, map[contender]func(int) (time.Duration, error){}
		for _, g := range gateways {
			c := contender{g.trail.kind(), g.trail.size}
			cold[c] = func(n int) (time.Duration, error) { return g.firstAsked(b, n, query) }
			warm[c] = func(n int) (time.Duration, error) { return g.overview(b.Context(), n, query) }
		}
		again = race(b, *samples/5, warm)
		return race(b, *samples/20, cold), again
	}
	facetFirst, facetAgain := measure(facetQuery)
	histogramFirst, histogramAgain := measure(histogramQuery)

	result := newTable("Median ms; asked again, embedded ÷ Elasticsearch is at most 2; first asked, embedded ÷ Elasticsearch's uncached facet is at most 5",
		"question", "events", "again: embedded", "Elasticsearch", "ratio", "first: embedded", "Elasticsearch", "ratio to its facet")
	add := func(name string, first, again map[contender]timings) {
		for _, size := range []int{*small, *large} {
			ours, theirs := contender{embedded, size}, contender{elasticsearch, size}
			result.add(name, fmt.Sprint(size),
				ms(again[ours].median()), ms(again[theirs].median()), ratio(again[ours].median(), again[theirs].median(), 2),
				ms(first[ours].median()), ms(first[theirs].median()), ratio(first[ours].median(), facetFirst[theirs].median(), 5))
		}
	}
	add("90-day histogram by service", histogramFirst, histogramAgain)
	add("top ten users", facetFirst, facetAgain)
	result.print()
}
