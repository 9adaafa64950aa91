package status

import (
	"context"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// addUntraced looks for events that an earlier release indexed without the copies that the newer
// ways to search, and an exact field policy, need.
func (r *Reporter) addUntraced(ctx context.Context, report *Report) {
	searchable := filter.Between{From: r.retentionStart(time.Now())}
	newest := store.Search{Where: filter.AllOf(searchable, filter.Untraced), Limit: 1}
	pages, err := r.options.Store.Search(ctx, access.Custodian(), newest)
	// A store that cannot be searched has a finding of its own.
	if err != nil || len(pages[0]) == 0 {
		return
	}
	found := pages[0][0]
	partition := event.Record{Event: found}.Partition()
	index := partition.String()
	remedy := "Leave trail serve running: it rebuilds the index by itself, and logs how far it is."
	if c := r.options.Cluster; c != nil {
		index = partition.Index(c.IndexPrefix)
		remedy = "Upgrade every gateway and agent, then run trail setup --rebuild."
	}
	report.add(Finding{
		Severity: Notice,
		Code:     "index-outdated",
		Summary:  "An earlier release indexed some events, so some searches miss them.",
		Detail:   "The newest is in " + index + ", from " + found.Source + ".",
		Remedy:   remedy,
		about:    []event.Partition{partition},
	})
}
