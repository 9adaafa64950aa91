//go:build benchmark

package elastic

import (
	"fmt"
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
