package status

import (
	"context"
	"maps"
	"slices"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// seesEveryProject asks about a project that only the role in * covers.
func seesEveryProject(scope access.Scope) bool {
	_, sees := scope.Sees(&event.Event{
		Organization: scope.Organization(),
		Type:         event.TypeProject,
		ProjectID:    access.EveryProject,
		Time:         scope.Since(),
	})
	return sees
}

// visibleTo narrows an organization's usage to what one of its admins may read. The store's own
// counts include every project and every age, so events are counted again through the scope.
func (u usage) visibleTo(ctx context.Context, s *store.Store, scope access.Scope) usage {
	partial := !seesEveryProject(scope)
	if u.err != nil {
		return usage{partial: partial, err: u.err}
	}
	oldest, err := oldestEvent(ctx, s, scope)
	if err != nil {
		return usage{partial: partial, err: err}
	}
	eventDays, err := countDays(ctx, s, scope, oldest)
	if err != nil {
		return usage{partial: partial, err: err}
	}
	sources, err := visibleSources(ctx, s, scope, u.sources, partial)
	if err != nil {
		return usage{partial: partial, err: err}
	}
	partitions := append(u.lateAndRejected(scope.Since(), partial), eventDays...)
	return usage{partitions: partitions, sources: sources, oldest: oldest, partial: partial}
}

// lateAndRejected gives those partitions from a time on. No filter reaches late events, so they cannot
// be counted by project, and a partial view has none.
func (u usage) lateAndRejected(since time.Time, partial bool) []store.PartitionSize {
	var visible []store.PartitionSize
	for _, size := range u.partitions {
		if size.Partition.Day.Before(event.DayOf(since)) {
			continue
		}
		kind := size.Partition.Kind
		if kind == event.KindRejected || (kind == event.KindLate && !partial) {
			visible = append(visible, size)
		}
	}
	return visible
}

// countDays counts the events in scope, day by day from the oldest. That is nil if there are none.
func countDays(
	ctx context.Context, s *store.Store, scope access.Scope, oldest *time.Time,
) ([]store.PartitionSize, error) {
	if oldest == nil {
		return nil, nil
	}
	// An event may be up to a day ahead of the clock.
	end := event.DayOf(time.Now()).AddDate(0, 0, 2)
	var sizes []store.PartitionSize
	for from := event.DayOf(*oldest); from.Before(end); from = from.AddDate(0, 0, store.MaxHistogramBuckets) {
		length := min(store.MaxHistogramBuckets, int(end.Sub(from)/event.Day))
		span := filter.Between{From: from, To: from.AddDate(0, 0, length)}
		days, err := s.Histogram(ctx, scope, store.Timeline{Where: span, Interval: store.Day, Zone: time.UTC})
		if err != nil {
			return nil, err
		}
		for _, day := range days {
			if day.Count > 0 {
				partition := event.Partition{Kind: event.KindEvents, Day: day.Start}
				sizes = append(sizes, store.PartitionSize{Partition: partition, Records: day.Count})
			}
		}
	}
	return sizes, nil
}

// maxSources bounds the sources whose events are counted for an admin.
const maxSources = 10_000

func visibleSources(
	ctx context.Context, s *store.Store, scope access.Scope, all []store.Source, partial bool,
) ([]store.Source, error) {
	counted, err := s.Facet(ctx, scope, nil, event.FieldSource, maxSources)
	if err != nil {
		return nil, err
	}
	events := map[string]int64{}
	for _, bucket := range counted.Buckets {
		events[bucket.Value] = bucket.Count
	}

	// The store's own times would tell of events in other projects, and of alerts that the policy hides.
	mayTell := func(name string) bool { return partial || name == event.GatewaySource }
	names := slices.DeleteFunc(slices.Collect(maps.Keys(events)), func(name string) bool { return !mayTell(name) })
	latest, err := latestActivity(ctx, s, scope, names)
	if err != nil {
		return nil, err
	}

	var visible []store.Source
	for _, source := range all {
		source.Events = events[source.Name]
		if mayTell(source.Name) {
			source.Late = 0
			source.LastEvent = latest[source.Name].event
			source.LastReceived = latest[source.Name].received
		} else if source.Events == 0 {
			source.LastEvent = time.Time{}
		}
		hasEvents := source.Events > 0 && !source.LastReceived.IsZero()
		if hasEvents || source.LastReceived.After(scope.Since()) {
			visible = append(visible, source)
		}
	}
	return visible, nil
}

// activity is the last event and the last arrival of a source, among the records that an admin may read.
type activity struct{ event, received time.Time }

const activityPage = 100

// latestActivity searches for the newest events of the sources that it has not found yet, a page at a time.
func latestActivity(
	ctx context.Context, s *store.Store, scope access.Scope, sources []string,
) (map[string]activity, error) {
	latest := map[string]activity{}
	for len(sources) > 0 {
		newest := store.Search{Where: filter.OneOf(event.FieldSource, sources...), Limit: activityPage}
		pages, err := s.Search(ctx, scope, newest)
		if err != nil {
			return nil, err
		}
		if len(pages[0]) == 0 {
			break
		}
		for _, e := range slices.Backward(pages[0]) {
			latest[e.Term(event.FieldSource)] = activity{event: e.Time, received: e.ReceivedAt}
		}
		sources = slices.DeleteFunc(sources, func(name string) bool { return !latest[name].event.IsZero() })
	}

	// A rejected record also shows that its source was heard.
	rejected, err := s.Rejected(ctx, scope, nil, activityPage)
	for _, record := range rejected {
		if last := latest[record.Source]; record.ReceivedAt.After(last.received) {
			latest[record.Source] = activity{event: last.event, received: record.ReceivedAt}
		}
	}
	return latest, err
}
