// Package storetest holds the one suite that both back ends pass. It also has the suite's tools: a model
// that answers by filter.Match, and a source of random records and questions.
package storetest

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/searchable"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// Model gives the right answer to each read of a store.Backend that holds these records.
type Model []event.Record

func (m Model) matching(where filter.Expr) (events []*event.Event) {
	for _, r := range m {
		if r.Partition().Kind == event.KindEvents && filter.Match(where, r.Event) {
			events = append(events, r.Event)
		}
	}
	return events
}

func compareCursors(a, b *store.Cursor) int {
	return cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.ID, b.ID))
}

// Search gives one page.
func (m Model) Search(search store.Search) []*event.Event {
	sign := 1
	if search.Order == store.NewestFirst {
		sign = -1
	}
	events := slices.DeleteFunc(m.matching(search.Where), func(e *event.Event) bool {
		return search.After != nil && sign*compareCursors(store.CursorOf(e), search.After) <= 0
	})
	slices.SortFunc(events, func(a, b *event.Event) int {
		return sign * compareCursors(store.CursorOf(a), store.CursorOf(b))
	})
	return events[:min(len(events), search.Limit)]
}

// Count gives the number of matches.
func (m Model) Count(where filter.Expr) int64 { return int64(len(m.matching(where))) }

// Tally gives the most frequent values, and misses none.
func (m Model) Tally(tally store.Tally) store.Counts {
	counts := map[string]int64{}
	for _, e := range m.matching(tally.Where) {
		for _, value := range slices.Compact(slices.Sorted(slices.Values(talliedValues(tally, e)))) {
			if tally.Only == nil || slices.Contains(tally.Only, value) {
				counts[value]++
			}
		}
	}
	return store.Counts{Buckets: store.Top(counts, tally.Limit)}
}

func talliedValues(tally store.Tally, e *event.Event) (values []string) {
	if tally.Field != "" {
		return slices.DeleteFunc([]string{e.Term(tally.Field)}, func(term string) bool { return term == "" })
	}
	for _, v := range searchable.Of(e).Values {
		switch {
		case v.Mapped && !tally.WithMapped:
		case tally.Attribute != "":
			if v.Key == tally.Attribute && !v.Empty {
				values = append(values, v.Text)
			}
		case strings.HasPrefix(v.Key, tally.KeyPrefix) && !tally.Except.Cover(v.Key) && !v.Guard.Overlaps(tally.Hide):
			values = append(values, v.Key)
		}
	}
	return values
}

// Histogram gives the counts by time.
func (m Model) Histogram(h store.Histogram) []store.Slot {
	slots := make([]store.Slot, len(h.Edges)-1)
	for i := range slots {
		slots[i].Groups = make([]int64, len(h.Values))
	}
	for _, e := range m.matching(h.Where) {
		slot := &slots[slices.IndexFunc(h.Edges, e.Time.Before)-1]
		slot.Count++
		if group := slices.Index(h.Values, e.Term(h.By)); group >= 0 {
			slot.Groups[group]++
		}
	}
	return slots
}

// Rejected gives one page of rejected records.
func (m Model) Rejected(organization string, after *store.Cursor, limit int) (page []*event.Rejected) {
	cursorOf := func(r *event.Rejected) *store.Cursor { return &store.Cursor{Time: r.ReceivedAt, ID: r.ID} }
	for _, r := range m {
		if r.Event != nil || r.Organization() != organization {
			continue
		}
		if after == nil || compareCursors(cursorOf(r.Rejected), after) < 0 {
			page = append(page, r.Rejected)
		}
	}
	slices.SortFunc(page, func(a, b *event.Rejected) int { return compareCursors(cursorOf(b), cursorOf(a)) })
	return page[:min(len(page), limit)]
}

// ownedBy gives an organization's records, or all for the empty one.
func (m Model) ownedBy(organization string) Model {
	return slices.DeleteFunc(slices.Clone(m), func(r event.Record) bool {
		return organization != "" && r.Organization() != organization
	})
}

// Sources lists the agents.
func (m Model) Sources(organization string) []store.Source {
	later := func(a, b time.Time) time.Time {
		return slices.MaxFunc([]time.Time{a, b}, time.Time.Compare).Truncate(time.Millisecond)
	}
	type sourceKey struct{ organization, name string }
	sources := map[sourceKey]store.Source{}
	for _, r := range m.ownedBy(organization) {
		key := sourceKey{organization: r.Organization()}
		if r.Event == nil {
			key.name = r.Rejected.Source
		} else {
			key.name = r.Event.Source
		}
		s := sources[key]
		s.Organization = key.organization
		s.Name = key.name
		s.LastReceived = later(s.LastReceived, r.ReceivedAt())
		switch r.Partition().Kind {
		case event.KindEvents:
			s.Events++
			s.LastEvent = later(s.LastEvent, r.Event.Time)
		case event.KindLate:
			s.Late++
		case event.KindRejected:
			s.Rejected++
		}
		sources[key] = s
	}
	return slices.SortedFunc(maps.Values(sources), func(a, b store.Source) int {
		return cmp.Or(strings.Compare(a.Organization, b.Organization), strings.Compare(a.Name, b.Name))
	})
}

// Partitions lists the partitions, without their bytes.
func (m Model) Partitions(organization string) (sizes []store.PartitionSize) {
	counts := map[event.Partition]int64{}
	for _, r := range m.ownedBy(organization) {
		counts[r.Partition()]++
	}
	for partition, records := range counts {
		sizes = append(sizes, store.PartitionSize{Partition: partition, Records: records})
	}
	slices.SortFunc(sizes, func(a, b store.PartitionSize) int {
		return strings.Compare(a.Partition.String(), b.Partition.String())
	})
	return sizes
}
