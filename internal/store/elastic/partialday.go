package elastic

import (
	"context"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// An index is sorted newest first, so a search for the oldest events reads every match in its window
// of time. A pager in that order therefore begins with narrow windows, which should just fill its page.
const (
	maxNarrowWindows = 2
	// maxNarrowDays is the length from which a narrow window is no better than whole days.
	maxNarrowDays = 2
)

// dayStats says when a day's events are, and how many. It only chooses windows, so a wrong one loses no event.
type dayStats struct {
	first, last time.Time
	events      int64
}

// nextNarrowWindow gives false where the pager should go on by whole days.
func (p *pager) nextNarrowWindow() (filter.Between, bool) {
	if p.Order != store.OldestFirst || p.steps > 0 || p.narrowWindows == maxNarrowWindows {
		return filter.Between{}, false
	}

	// The first window is for a few pages of events, since not all will match. The second is for twice
	// as many as the matches of the first suggest.
	events := int64(3*p.Limit + 100)
	if p.narrowWindows > 0 {
		if len(p.page) == 0 {
			return filter.Between{}, false
		}
		events = 2 * p.narrowEvents * int64(p.Limit-len(p.page)) / int64(len(p.page))
	}
	end, ok := p.estimateEnd(events)
	if !ok || !p.rest.To.IsZero() && !end.Before(p.rest.To) {
		p.narrowWindows = maxNarrowWindows
		return filter.Between{}, false
	}

	window := filter.Between{From: p.rest.From, To: end}
	p.rest.From = end
	p.narrowWindows++
	p.narrowEvents = events
	for len(p.days) > 0 && !p.days[0].Add(event.Day).After(end) {
		p.days = p.days[1:]
	}
	return window, true
}

// estimateEnd gives the time by which so many more events will have come, if each day's come at an even rate.
func (p *pager) estimateEnd(events int64) (time.Time, bool) {
	for _, day := range p.days[:min(maxNarrowDays, len(p.days))] {
		stats := p.statsOf(day)
		from := stats.first
		if p.rest.From.After(from) {
			from = p.rest.From
		}
		if stats.events == 0 || from.After(stats.last) {
			continue
		}

		gap := max(stats.last.Sub(stats.first)/time.Duration(stats.events), 1)
		left := int64(stats.last.Sub(from) / gap)
		if events <= left {
			return from.Add(time.Duration(events)*gap + time.Millisecond), true
		}
		events -= left
	}
	return time.Time{}, false
}

// statsOf asks the cluster once for each clusterState. A failure is left for the search itself to report.
func (b *Backend) statsOf(ctx context.Context, state *clusterState, day time.Time) dayStats {
	if stats, ok := state.dayStats.Load(day); ok {
		return stats.(dayStats)
	}

	field := object{"field": timeField}
	r, err := b.searchOne(ctx, b.indicesIn(filter.Between{From: day, To: day.Add(event.Day)}), object{
		"size":             0,
		"track_total_hits": true,
		"aggs":             object{"first": object{"min": field}, "last": object{"max": field}},
	})
	if err != nil {
		return dayStats{}
	}
	stats := dayStats{
		first:  r.Aggregations["first"].time(),
		last:   r.Aggregations["last"].time(),
		events: r.Hits.Total.Value,
	}
	state.dayStats.Store(day, stats)
	return stats
}
