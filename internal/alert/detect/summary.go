package detect

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/cli/listing"
)

// Summary counts findings by rule.
type Summary map[string]*row

type row struct {
	id, title, author string
	severity          rule.Severity
	count             int
	last              time.Time
}

// Add counts a finding.
func (s Summary) Add(f Finding) {
	r := s[f.Rule]
	if r == nil {
		r = &row{id: f.Rule, title: f.Title, author: f.Author, severity: f.Severity}
		s[f.Rule] = r
	}
	r.count++
	if f.Time.After(r.last) {
		r.last = f.Time
	}
}

// Print writes a table with the most severe rule first. Below each title stand the rule's ID and author.
func (s Summary) Print(out io.Writer) error {
	if len(s) == 0 {
		return nil
	}
	rows := slices.SortedFunc(maps.Values(s), func(a, b *row) int {
		return cmp.Or(b.severity.Rank()-a.severity.Rank(), b.count-a.count, strings.Compare(a.id, b.id))
	})
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SEVERITY\tFINDINGS\tLAST (UTC)\tRULE")
	for _, r := range rows {
		last := r.last.UTC().Format("2006-01-02 15:04")
		fmt.Fprintf(table, "%s\t%d\t%s\t%s\n", r.severity, r.count, last, listing.Inert(r.title))
		credit := r.id
		if r.author != "" {
			credit += ", by " + r.author
		}
		fmt.Fprintf(table, "\t\t\t  %s\n", listing.Inert(credit))
	}
	return table.Flush()
}
