package elastic

import (
	"context"
	"slices"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// Search asks the nearest days first, because most pages end there and each shard adds to a search's cost.
// All searches share each round trip, of which there are a few at most.
func (b *Backend) Search(ctx context.Context, searches []store.Search) ([][]*event.Event, error) {
	state, err := b.state(ctx, stateMaxAge)
	if err != nil {
		return nil, err
	}
	statsOf := func(day time.Time) dayStats { return b.statsOf(ctx, state, day) }
	pagers := make([]*pager, len(searches))
	for i, search := range searches {
		pagers[i] = newPager(search, state.days, statsOf)
		pagers[i].compiler, err = b.compilerFor(ctx, search.Where)
		if err != nil {
			return nil, err
		}
	}

	unfinished := slices.DeleteFunc(slices.Clone(pagers), (*pager).done)
	for len(unfinished) > 0 {
		if err := b.searchNextWindows(ctx, unfinished); err != nil {
			return nil, err
		}
		unfinished = slices.DeleteFunc(unfinished, (*pager).done)
	}

	pages := make([][]*event.Event, len(pagers))
	for i, p := range pagers {
		pages[i] = p.page
	}
	return pages, nil
}

// searchNextWindows takes each pager one window further, in one round trip.
func (b *Backend) searchNextWindows(ctx context.Context, pagers []*pager) error {
	requests := make([]request, len(pagers))
	for i, p := range pagers {
		requests[i] = p.request(b, p.nextWindow())
	}
	replies, err := b.search(ctx, requests...)
	if err != nil {
		return err
	}
	for i, p := range pagers {
		events, err := eventsOf(replies[i].Hits.Hits)
		if err != nil {
			return err
		}
		p.page = append(p.page, events...)
	}
	return nil
}

// pager fills one page from windows of time that follow each other.
type pager struct {
	store.Search
	compiler compiler
	page     []*event.Event
	// rest is the time that was not searched yet.
	rest filter.Between
	// days are those of rest that are known to have an index, nearest first. They only choose the
	// windows, so a stale list loses no event.
	days    []time.Time
	statsOf func(day time.Time) dayStats
	// latest is a time after every event.
	latest time.Time

	// steps counts the windows of whole days so far, and daysSearched their days.
	steps, daysSearched int
	// narrowWindows counts the windows within a day or two, and narrowEvents is how many events the
	// last one was meant to hold.
	narrowWindows int
	narrowEvents  int64
	// exhausted says that no time is left to search.
	exhausted bool
}

// clockAhead is how far in the future an event can be: a day ahead of an agent that is a day ahead.
const clockAhead = 2 * event.Day

func newPager(search store.Search, days []time.Time, statsOf func(day time.Time) dayStats) *pager {
	p := &pager{Search: search, rest: filter.Span(search.Where), statsOf: statsOf, latest: time.Now().Add(clockAhead)}
	if after := search.After; after != nil {
		if search.Order == store.NewestFirst {
			p.rest = filter.Span(filter.And{p.rest, filter.Before(*after)})
		} else {
			p.rest = filter.Span(filter.And{p.rest, filter.Between{From: after.Time}})
		}
	}

	for _, day := range days {
		end := day.Add(event.Day)
		if !p.rest.Overlaps(day, end) {
			continue
		}
		p.days = append(p.days, day)
		if end.After(p.latest) {
			p.latest = end
		}
	}
	if search.Order == store.NewestFirst {
		slices.Reverse(p.days)
	}
	return p
}

func (p *pager) done() bool { return p.exhausted || len(p.page) >= p.Limit }

// nextWindow chooses the time to search next.
func (p *pager) nextWindow() filter.Between {
	if day, ok := p.dayOfWantedID(); ok && p.steps == 0 {
		// This takes nothing from rest: an event whose time was estimated may be on any other day.
		p.steps++
		return filter.Between{From: day, To: day.Add(event.Day)}
	}
	if window, ok := p.nextNarrowWindow(); ok {
		return window
	}

	p.steps++
	window := p.rest
	days := p.daysToAsk()
	if days >= len(p.days) {
		p.exhausted = true
		return window
	}
	farthest := p.days[days-1]
	if p.Order == store.NewestFirst {
		window.From = farthest
		p.rest.To = window.From
	} else {
		window.To = farthest.Add(event.Day)
		p.rest.From = window.To
	}
	p.days = p.days[days:]
	p.daysSearched += days
	return window
}

// daysToAsk is two at first, then twice what the events found so far suggest, and then all.
func (p *pager) daysToAsk() int {
	switch {
	case p.steps == 1:
		return 2
	case p.steps == 2 && len(p.page) > 0:
		return 1 + 2*p.daysSearched*(p.Limit-len(p.page))/len(p.page)
	default:
		return len(p.days)
	}
}

// dayOfWantedID gives the day that an ID names, if the search is for that one event.
func (p *pager) dayOfWantedID() (time.Time, bool) {
	for _, condition := range conditionsOf(p.Where) {
		if in, ok := condition.(filter.In); ok && in.Field == event.FieldID && len(in.Values) == 1 && p.Limit == 1 {
			stated, ok := event.TimeOfID(in.Values[0])
			return event.DayOf(stated), ok
		}
	}
	return time.Time{}, false
}

// request asks for the rest of the page within a window.
func (p *pager) request(b *Backend, window filter.Between) request {
	side := "lt"
	if p.Order == store.OldestFirst {
		side = "gt"
	}
	conditions := p.compiler.filtersWithin(p.Where, window)
	if p.After != nil && !p.isPastCursor(window) {
		conditions = append(conditions, cursorQuery(side, p.After.Time, p.After.ID))
	}
	if window.To.IsZero() {
		window.To = p.latest
	}
	return request{indices: b.indicesIn(window), where: p.Where, body: object{
		"query":            allOf(conditions...),
		"sort":             sortBy(p.Order),
		"size":             p.Limit - len(p.page),
		"track_total_hits": false,
	}}
}

// isPastCursor reports whether the whole window follows the cursor, which then needs no condition.
func (p *pager) isPastCursor(window filter.Between) bool {
	if p.Order == store.OldestFirst {
		return window.From.After(p.After.Time)
	}
	return !window.To.IsZero() && !window.To.After(p.After.Time)
}

// filtersWithin is filters, with the filter's ranges of time and the window joined into one. Each shard
// parses and rewrites each range, which over 90 days is a tenth of a search for a rare value.
func (c compiler) filtersWithin(where filter.Expr, window filter.Between) []object {
	var others filter.And
	ranges := filter.And{window}
	for _, condition := range conditionsOf(where) {
		if span, isRange := condition.(filter.Between); isRange {
			ranges = append(ranges, span)
		} else {
			others = append(others, condition)
		}
	}
	return append(c.filters(others), betweenQuery(filter.Span(ranges)))
}

func sortBy(order store.Order) []object {
	direction := "desc"
	if order == store.OldestFirst {
		direction = "asc"
	}
	return []object{{timeField: direction}, {idField: direction}}
}

func eventsOf(hits []hit) ([]*event.Event, error) {
	events := make([]*event.Event, len(hits))
	for i, h := range hits {
		record, err := h.record()
		if err != nil {
			return nil, err
		}
		if record.Event == nil {
			return nil, unavailablef("the document %q in %s is not an event", h.Key, h.Index)
		}
		events[i] = record.Event
	}
	return events, nil
}
