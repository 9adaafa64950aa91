package status

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/access"
	"trailkeep/internal/event"
	"trailkeep/internal/filter"
	"trailkeep/internal/store"
)

// usage is what the store holds for one organization, or for all.
type usage struct {
	partitions []store.PartitionSize
	sources    []store.Source
	oldest     *time.Time
	err        error
}

func readUsage(ctx context.Context, s *store.Store, scope access.Scope) (u usage) {
	if u.err = s.Ready(ctx); u.err != nil {
		return u
	}
	if u.partitions, u.err = s.Partitions(ctx, scope); u.err != nil {
		return usage{err: u.err}
	}
	// An organization learns nothing of days past the retention, whatever the store still holds.
	u.partitions = slices.DeleteFunc(u.partitions, func(p store.PartitionSize) bool { return p.Partition.Day.Before(event.DayOf(scope.Since())) })
	if u.sources, u.err = s.Sources(ctx, scope); u.err != nil {
		return usage{err: u.err}
	}
	u.oldest, u.err = oldestEvent(ctx, s, scope)
	return u
}

// oldestEvent covers the whole organization, as the counts do, whichever projects the admin may read.
func oldestEvent(ctx context.Context, s *store.Store, scope access.Scope) (*time.Time, error) {
	search := store.Search{Order: store.OldestFirst, Limit: 1}
	if !scope.IsCustodian() {
		search.Where = filter.AllOf(filter.OneOf(event.FieldOrganization, scope.Organization()), filter.Between{From: scope.Since()})
	}
	pages, err := s.Search(ctx, access.Custodian(), search)
	if err != nil || len(pages[0]) == 0 {
		return nil, err
	}
	return &pages[0][0].Time, nil
}

func (u usage) holds(partition event.Partition) bool {
	return slices.ContainsFunc(u.partitions, func(p store.PartitionSize) bool { return p.Partition == partition })
}

func (u usage) report(now time.Time) Report {
	report := Report{Days: []Day{}, Sources: []Source{}, Findings: []Finding{}, OldestEvent: u.oldest}
	byDay := func(a, b store.PartitionSize) int { return a.Partition.Day.Compare(b.Partition.Day) }
	for _, size := range slices.SortedFunc(slices.Values(u.partitions), byDay) {
		if n := len(report.Days); n == 0 || !report.Days[n-1].Day.Equal(size.Partition.Day) {
			report.Days = append(report.Days, Day{Day: size.Partition.Day})
		}
		day := &report.Days[len(report.Days)-1]
		day.Bytes += size.Bytes
		switch size.Partition.Kind {
		case event.KindEvents:
			day.Events = size.Records
		case event.KindLate:
			day.Late, report.Late = size.Records, report.Late+size.Records
		case event.KindRejected:
			day.Rejected, report.Rejected = size.Records, report.Rejected+size.Records
		}
	}
	for _, s := range u.sources {
		report.Sources = append(report.Sources, Source{
			Organization: s.Organization, Name: s.Name, Events: s.Events, Late: s.Late, Rejected: s.Rejected,
			LastEvent: orNil(s.LastEvent), LastReceived: s.LastReceived,
		})
	}
	if u.err != nil {
		report.Findings = append(report.Findings, Finding{
			Severity: Problem, Code: "store-unavailable", Summary: "The store cannot be read, so the counts are missing.",
			Detail: u.err.Error(), Remedy: "Mend the cause that trail status names: the store is down, not set up, or closed to this login.",
		})
	}
	report.Findings = append(report.Findings, inputFindings(report, now)...)
	return report
}

// silence is how long a source may send nothing before that is worth a notice.
const silence = event.Day

// inputFindings are notices: an idle host or a stray line is no reason to wake anyone.
func inputFindings(report Report, now time.Time) (found []Finding) {
	var silent []string
	for _, source := range report.Sources {
		if now.Sub(source.LastReceived) > silence {
			silent = append(silent, fmt.Sprintf("%s: %q", source.Organization, source.Name))
		}
	}
	if len(silent) > 0 {
		found = append(found, Finding{
			Severity: Notice, Code: "source-silent", Summary: fmt.Sprintf("Sources that have sent nothing for a day: %d.", len(silent)),
			Detail: strings.Join(silent, "\n"), Remedy: "Check that trail-agent runs there, and read its log.",
		})
	}
	if report.Rejected > 0 {
		found = append(found, Finding{
			Severity: Notice, Code: "rejected-records", Summary: fmt.Sprintf("Records that could not be read as events: %d.", report.Rejected),
			Remedy: "Read them with the rejected query, as an organization admin, and mend the program that wrote them.",
		})
	}
	if report.Late > 0 {
		found = append(found, Finding{
			Severity: Notice, Code: "late-events", Summary: fmt.Sprintf("Events that arrived older than the retention, and are not searchable: %d.", report.Late),
			Remedy: "Find them with trail archive search. If no old files were sent, check the producer's clock.",
		})
	}
	return found
}

func orNil[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}
