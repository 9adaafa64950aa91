//go:build benchmark

package search

import (
	"bufio"
	"fmt"
	"net/http"
	"testing"
	"time"
)

// BenchmarkExport compares the gateway's peak memory with what it held after one page.
func BenchmarkExport(b *testing.B) {
	result := newTable("Export of the large trail; it adds under 50 MiB", "store", "format", "events/s", "MiB before", "peak", "added")
	for _, tr := range trails(b, *large) {
		tr = tr.scratch(b)
		// The format is the gateway's work alone, so the quicker store is enough for the second.
		for _, format := range map[string][]string{embedded: {"jsonl", "csv"}, elasticsearch: {"jsonl"}}[tr.kind()] {
			g := serve(b, tr, 1)
			if _, err := g.page(b.Context(), 0, questions[0], 0); err != nil {
				b.Fatal(err)
			}
			before, began := g.mebibytes(b, "VmRSS"), time.Now()
			lines := g.export(b, format)
			if format == "csv" {
				lines--
			}
			if lines != tr.size {
				b.Errorf("%s: the %s export has %d events", tr, format, lines)
			}
			rate, peak := float64(lines)/time.Since(began).Seconds(), g.mebibytes(b, "VmHWM")
			result.add(tr.kind(), format, fmt.Sprintf("%.0f", rate), fmt.Sprintf("%.0f", before), fmt.Sprintf("%.0f", peak), within(peak-before, 50))
			g.Stop(b)
		}
	}
	result.print()
}

func (g *gateway) export(b *testing.B, format string) (lines int) {
	body, err := g.send(b.Context(), http.MethodGet, "/export?format="+format, g.tokens[0], http.Header{}, nil)
	if err != nil {
		b.Fatal(err)
	}
	defer body.Close()
	scanner := bufio.NewScanner(bufio.NewReaderSize(body, 1<<18))
	for scanner.Scan() {
		lines++
	}
	if err := scanner.Err(); err != nil {
		b.Fatalf("%s: after %d lines: %v", g.trail, lines, err)
	}
	return lines
}
