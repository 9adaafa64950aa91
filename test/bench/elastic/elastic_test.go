//go:build benchmark

package elastic

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"
)

// figure shows a dash for what was not measured.
func figure(value float64) string {
	if value == 0 {
		return "-"
	}
	return fmt.Sprintf("%.0f", value)
}

// ratio marks one that lies outside its target.
func ratio(a, b, least, most float64) string {
	switch {
	case a == 0 || b == 0:
		return "-"
	case a/b < least || a/b > most:
		return fmt.Sprintf("%.2f MISSED", a/b)
	default:
		return fmt.Sprintf("%.2f", a/b)
	}
}

const unbounded = 1e9

type storage struct{ perSecond, cpuMicros, bytes float64 }

func (tr *trail) storage(events int) storage {
	if tr == nil {
		return storage{}
	}
	n := float64(events)
	return storage{n / tr.ingest.Seconds(), float64(tr.ingestCPU.Microseconds()) / n, float64(tr.bytes) / n}
}

// bytesByField has every field of version 1, and counts the parts of a flattened field together.
func (tr *trail) bytesByField(b *testing.B, events int) map[string]float64 {
	sizes := map[string]float64{"attribute_terms": 0}
	if tr == nil {
		return sizes
	}
	var indices map[string]struct {
		Fields map[string]struct {
			Bytes float64 `json:"total_in_bytes"`
		}
	}
	tr.cluster.Do(b, http.MethodPost, "/"+tr.cluster.Prefix+"-events-*/_disk_usage?run_expensive_tasks=true", nil, &indices)
	for _, index := range indices {
		for name, field := range index.Fields {
			sizes[strings.TrimSuffix(name, "._keyed")] += field.Bytes / float64(events)
		}
	}
	return sizes
}

func BenchmarkElasticsearch(b *testing.B) {
	events, count, sample := prepareEvents(b)
	until := time.Now()
	var peer *trail
	if *release != "" {
		peer = load(b, *release, events)
	}
	current := load(b, "", events)

	now, then := current.storage(count), peer.storage(count)
	fmt.Printf("\n| %d events | this release | the peer | ratio |\n|---|---|---|---|\n", count)
	printRow := func(name string, own, peers, least, most float64) {
		fmt.Printf("| %s | %s | %s | %s |\n", name, figure(own), figure(peers), ratio(own, peers, least, most))
	}
	printRow("events a second", now.perSecond, then.perSecond, 1.25, unbounded)
	printRow("the cluster's CPU, µs an event", now.cpuMicros, then.cpuMicros, 0, unbounded)
	printRow("bytes an event", now.bytes, then.bytes, 0, 0.75)

	fmt.Print("\n| bytes an event | this release | the peer |\n|---|---|---|\n")
	own, peers := current.bytesByField(b, count), peer.bytesByField(b, count)
	for _, field := range slices.Sorted(maps.Keys(own)) {
		if max(own[field], peers[field]) >= 10 {
			fmt.Printf("| `%s` | %s | %s |\n", field, figure(own[field]), figure(peers[field]))
		}
	}

	fmt.Print("\n| median ms | term search | page | ÷ term | console | ÷ page | the peer's page | its console |\n" +
		"|---|---|---|---|---|---|---|---|\n")
	for _, q := range questions {
		r := q.measure(b, current, peer, sample, until)
		term, page, console := r.term.median(), r.page.median(), r.console.median()
		fmt.Printf("| %s | %s | %s | %s | %s | %s | %s | %s |\n", q.name,
			figure(term), figure(page), ratio(page, term, 0, 1.5), figure(console), ratio(console, page, 0, 1.5),
			figure(r.peerPage.median()), figure(r.peerConsole.median()))
	}
}
