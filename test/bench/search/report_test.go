//go:build benchmark

package search

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
)

// timings are the durations of one request, asked many times.
type timings []time.Duration

func (t timings) quantile(q float64) time.Duration {
	if len(t) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(t))[int(q*float64(len(t)-1)+0.5)]
}

func (t timings) median() time.Duration { return t.quantile(0.5) }
func (t timings) p95() time.Duration    { return t.quantile(0.95) }

func ms(d time.Duration) string { return fmt.Sprintf("%.2f", d.Seconds()*1000) }

// within shows a figure, and marks one that is over its target.
func within(figure, most float64) string {
	if figure > most {
		return fmt.Sprintf("%.2f MISSED", figure)
	}
	return fmt.Sprintf("%.2f", figure)
}

// ratio shows a dash where a store was left out.
func ratio(a, b time.Duration, most float64) string {
	if a == 0 || b == 0 {
		return "-"
	}
	return within(float64(a)/float64(b), most)
}

// table prints as Markdown, so that it can go into the docs as it is.
type table struct {
	title string
	rows  [][]string
}

func newTable(title string, heads ...string) *table {
	return &table{title: title, rows: [][]string{heads, slices.Repeat([]string{"---"}, len(heads))}}
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t *table) print() {
	fmt.Printf("\n%s\n\n", t.title)
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 1, ' ', 0)
	for _, row := range t.rows {
		_, _ = fmt.Fprintf(out, "| %s\t|\n", strings.Join(row, "\t| "))
	}
	_ = out.Flush()
}
