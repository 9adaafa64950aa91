//go:build benchmark

package search

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"testing"
	"time"
)

var samples = flag.Int("samples", 200, "how often each page is timed")

// contender is a gateway, or the cluster itself, at one size.
type contender struct {
	kind string
	size int
}

const plain = "plain search"

func (tr trail) plainSearch(b *testing.B, q question, n int) (time.Duration, error) {
	body, began := q.plain(n), time.Now()
	reply, err := tr.Cluster.Client.Send(b.Context(), http.MethodPost, "/"+tr.Cluster.Prefix+"-events-*/_search", body)
	took := time.Since(began)
	if hits := bytes.Count(reply, []byte(`"_source":`)); err == nil && hits != q.events {
		err = fmt.Errorf("%s: the plain search for %s has %d events, not %d", tr, q.name, hits, q.events)
	}
	return took, err
}

// race lets the contenders take turns in random order, so that the machine's moods and each
// other's wake fall on all alike. It first warms them up with half as many rounds.
func race(b *testing.B, rounds int, contenders map[contender]func(n int) (time.Duration, error)) map[contender]timings {
	var order []contender
	for c := range contenders {
		order = append(order, c)
	}
	times := map[contender]timings{}
	for n := range rounds + rounds/2 {
		rand.Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
		for _, c := range order {
			// The plain search asks for other values, or it would find the gateway's documents in the caches.
			value := n
			if c.kind == plain {
				value += 97
			}
			took, err := contenders[c](value)
			if err != nil {
				b.Fatal(err)
			}
			if n >= rounds/2 {
				times[c] = append(times[c], took)
			}
		}
	}
	return times
}

func BenchmarkPages(b *testing.B) {
	var gateways []*gateway
	for _, tr := range trails(b, *small, *large) {
		g := serve(b, tr.scratch(b), 16)
		g.findCursors(b)
		gateways = append(gateways, g)
	}
	growth := newTable(fmt.Sprintf("Median ms at %d and %d events; growth is at most 1.5, and embedded ÷ Elasticsearch at most 1", *small, *large),
		"page", "embedded, small", "large", "growth", "Elasticsearch, small", "large", "growth", "embedded ÷ Elasticsearch, small", "large")
	overhead := newTable("p95 ms on Elasticsearch; gateway ÷ plain search is at most 1.3, and for a first page below 1",
		"page", "gateway, small", "plain", "ratio", "gateway, large", "plain", "ratio")
	for _, q := range questions {
		contenders := map[contender]func(int) (time.Duration, error){}
		for _, g := range gateways {
			tr := g.trail
			contenders[contender{tr.kind(), tr.size}] = func(n int) (time.Duration, error) { return g.page(b.Context(), n, q, n) }
			if tr.Cluster != nil {
				contenders[contender{plain, tr.size}] = func(n int) (time.Duration, error) { return tr.plainSearch(b, q, n) }
			}
		}
		times := race(b, *samples, contenders)
		median := func(kind string, size int) time.Duration { return times[contender{kind, size}].median() }
		growing, costing, most := []string{q.name}, []string{q.name}, 1.3
		if q.isFirstPage() {
			most = 1
		}
		for _, kind := range []string{embedded, elasticsearch} {
			growing = append(growing, ms(median(kind, *small)), ms(median(kind, *large)), ratio(median(kind, *large), median(kind, *small), 1.5))
		}
		for _, size := range []int{*small, *large} {
			growing = append(growing, ratio(median(embedded, size), median(elasticsearch, size), 1))
			ours, theirs := times[contender{elasticsearch, size}].p95(), times[contender{plain, size}].p95()
			costing = append(costing, ms(ours), ms(theirs), ratio(ours, theirs, most))
		}
		growth.add(growing...)
		overhead.add(costing...)
	}
	growth.print()
	overhead.print()
}
