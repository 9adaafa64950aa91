package status

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"trailkeep/internal/archive"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/elasticsearch/esconn"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

// Options say what a Reporter looks at.
type Options struct {
	Store *store.Store
	// Archive is the zero value if no archive is set.
	Archive archive.Options
	// Cluster, unless it is nil, also has its lifecycle, its capacity and its indices checked.
	Cluster *Cluster
	// DataDir, unless it is empty, also has its state of alerts checked.
	DataDir string
	// RetentionDays gives the retention that this process goes by, which may change while it runs.
	// Nil means event.DefaultRetentionDays.
	RetentionDays func() int
	// RetentionGiven says that an operator chose RetentionDays, so that a store with another is worth a finding.
	RetentionGiven bool
}

// Cluster says where a trail's indices are.
type Cluster struct {
	Client      *esconn.Client
	IndexPrefix string
}

// Reporter makes reports. It may be asked often, and by many at once, because it caches what it reads.
type Reporter struct {
	options Options
	// shared is the part of a report that is the same for all organizations.
	shared memo[Report]
	// usages has a *memo[usage] for each organization that has asked, and one under "" for all.
	usages sync.Map
}

// NewReporter reads nothing yet.
func NewReporter(o Options) *Reporter {
	if o.RetentionDays == nil {
		o.RetentionDays = func() int { return event.DefaultRetentionDays }
	}
	return &Reporter{options: o}
}

// Report covers the whole trail for the custodian, and for an admin what they may read of their
// own organization. What cannot be read becomes a finding, not an error.
func (r *Reporter) Report(ctx context.Context, scope access.Scope) (Report, error) {
	if !scope.Administers() {
		return Report{}, store.ErrForbidden
	}
	used, err := r.usageOf(ctx, scope)
	if err != nil {
		return Report{}, err
	}
	shared, err := r.shared.get(ctx, r.readShared)
	if err != nil {
		return Report{}, err
	}

	report := used.report(time.Now())
	report.Store = shared.Store
	report.TakesSnapshots = shared.TakesSnapshots
	report.RetentionDays = shared.RetentionDays
	report.LastSnapshot = shared.LastSnapshot
	report.Archive = shared.Archive
	report.add(shared.Findings...)
	report.add(r.alertFindings(scope)...)
	if !scope.IsCustodian() {
		report.Findings = findingsForAdmin(report.Findings, used)
	}
	// Problems come before notices.
	slices.SortStableFunc(report.Findings, func(a, b Finding) int { return cmp.Compare(b.Severity, a.Severity) })
	return report, nil
}

// usageOf fails only if ctx ends.
func (r *Reporter) usageOf(ctx context.Context, scope access.Scope) (usage, error) {
	cached, _ := r.usages.LoadOrStore(scope.Organization(), new(memo[usage]))
	used, err := cached.(*memo[usage]).get(ctx, func(ctx context.Context) usage {
		return readUsage(ctx, r.options.Store, scope)
	})
	if err != nil || scope.IsCustodian() {
		return used, err
	}
	// This is not cached, because it differs from admin to admin.
	used = used.visibleTo(ctx, r.options.Store, scope)
	return used, ctx.Err()
}

// findingsForAdmin drops the details, and each finding about days in which the admin sees nothing.
// The mere existence of such a day would tell of another organization or project.
func findingsForAdmin(findings []Finding, used usage) []Finding {
	findings = slices.DeleteFunc(findings, func(f Finding) bool {
		return f.about != nil && !slices.ContainsFunc(f.about, used.holds)
	})
	for i := range findings {
		findings[i].Detail = ""
		findings[i].about = nil
	}
	return findings
}

func (r *Reporter) readShared(ctx context.Context) Report {
	info := r.options.Store.Info()
	report := Report{Store: info.Kind, TakesSnapshots: info.Snapshots}

	// Inspect fails only if ctx ends, and gives up on the archive long before that.
	archived, _ := archive.Inspect(ctx, r.options.Archive, info)
	r.addRetention(ctx, &report, archived)
	report.addArchive(archived)

	if r.options.Cluster != nil {
		r.addLifecycle(ctx, &report)
	}
	r.addUntraced(ctx, &report)
	return report
}

// retentionStart is the time of the oldest event that callers are promised.
func (r *Reporter) retentionStart(now time.Time) time.Time {
	return now.Add(-time.Duration(r.options.RetentionDays()) * event.Day)
}
