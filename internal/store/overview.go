package store

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// Questions lists what a request is going to ask about the events of one filter.
type Questions struct {
	// Page is nil if no page is wanted. Its Where is not read, and nor is that of a Timeline.
	Page      *Search
	Count     bool
	Facets    []FacetQuestion
	Timelines []Timeline
}

// Overview answers questions about the events of one filter, just as the Store's own methods do. Where the
// back end is a Surveyor, the first of the announced questions that is asked fetches the answers to all.
// It is safe for concurrent use.
type Overview struct {
	store *Store
	scope access.Scope
	where filter.Expr

	// surveyed has the questions that are in the survey, in its order.
	surveyed Questions
	survey   Survey
	once     sync.Once
	result   SurveyResult
	err      error
}

// Overview reads nothing yet. Questions that were not announced may be asked too.
func (s *Store) Overview(scope access.Scope, asked filter.Expr, announced Questions) *Overview {
	o := &Overview{store: s, scope: scope, where: asked}
	if s.surveyor == nil {
		return o
	}
	o.surveyed.Count = announced.Count
	for _, facet := range announced.Facets {
		o.addFacet(facet)
	}
	for _, timeline := range announced.Timelines {
		o.addTimeline(timeline)
	}
	if page := announced.Page; page != nil && page.After == nil && !isTimeAlone(asked) {
		o.surveyed.Page = page
		o.survey.PageLimit = page.Limit
		o.survey.PageOrder = page.Order
	}

	if o.surveyed.number() < 2 {
		o.surveyed = Questions{}
		return o
	}
	o.survey.Where = scope.Confine(asked)
	return o
}

func (q Questions) number() int {
	n := len(q.Facets) + len(q.Timelines)
	if q.Page != nil {
		n++
	}
	if q.Count {
		n++
	}
	return n
}

// isTimeAlone reports whether a filter is no more than a range of time. Its page then ends within
// the nearest days, and costs less by itself.
func isTimeAlone(where filter.Expr) bool {
	switch w := where.(type) {
	case nil, filter.Between:
		return true
	case filter.And:
		return !slices.ContainsFunc(w, func(part filter.Expr) bool { return !isTimeAlone(part) })
	default:
		return false
	}
}

func (o *Overview) addFacet(q FacetQuestion) {
	if slices.Contains(o.surveyed.Facets, q) {
		return
	}
	tally := q.tally(o.scope, nil)
	tally.Where = o.narrowing(tally.Where)
	o.surveyed.Facets = append(o.surveyed.Facets, q)
	o.survey.Tallies = append(o.survey.Tallies, tally)
}

// narrowing gives nil for a part of the scope that is all of it.
func (o *Overview) narrowing(part filter.Expr) filter.Expr {
	if reflect.DeepEqual(part, o.scope.Confine(nil)) {
		return nil
	}
	return part
}

// addTimeline leaves out a histogram that may pass a limit, so that it fails by itself, in its own words.
func (o *Overview) addTimeline(t Timeline) {
	t.Where = o.where
	span := t.span(o.scope)
	if span.To.IsZero() {
		span.To = t.Now.Add(event.Day)
	}
	edges, err := t.edges(span)
	fits := err == nil && span.From.Before(span.To) && len(edges)*(t.Groups+1) <= maxHistogramCells
	if !fits || slices.ContainsFunc(o.surveyed.Timelines, t.sameBuckets) {
		return
	}
	chart := Chart{Edges: edges, By: t.By, Groups: t.Groups}
	if t.By != "" {
		chart.GroupsWithin = o.narrowing(showingField(o.scope, nil, t.By))
	}
	o.surveyed.Timelines = append(o.surveyed.Timelines, t)
	o.survey.Charts = append(o.survey.Charts, chart)
}

func (t Timeline) sameBuckets(other Timeline) bool {
	sameTime := t.Interval == other.Interval && t.Zone.String() == other.Zone.String() && t.Now.Equal(other.Now)
	return sameTime && t.By == other.By && t.Groups == other.Groups
}

// fetch runs the survey once. It reports false if the questions must be asked one by one after all,
// because together they pass a limit of the store.
func (o *Overview) fetch(ctx context.Context) bool {
	o.once.Do(func() { o.result, o.err = o.store.surveyor.Survey(ctx, o.survey) })
	return !errors.Is(o.err, ErrTooLarge)
}

// Page is Store.Search for one page. The search's Where is not read.
func (o *Overview) Page(ctx context.Context, search Search) ([]*event.Event, error) {
	page := o.surveyed.Page
	if page != nil && search.After == nil && search.Limit == page.Limit && search.Order == page.Order && o.fetch(ctx) {
		return o.result.Page, o.err
	}
	search.Where = o.where
	pages, err := o.store.Search(ctx, o.scope, search)
	if err != nil {
		return nil, err
	}
	return pages[0], nil
}

// Count is Store.Count.
func (o *Overview) Count(ctx context.Context) (int64, error) {
	if o.surveyed.Count && o.fetch(ctx) {
		return o.result.Count, o.err
	}
	counts, err := o.store.Count(ctx, o.scope, o.where)
	if err != nil {
		return 0, err
	}
	return counts[0], nil
}

// Facet gives the most frequent values, over the events where the caller may see them.
func (o *Overview) Facet(ctx context.Context, q FacetQuestion) (Counts, error) {
	i := slices.Index(o.surveyed.Facets, q)
	if i < 0 || !o.fetch(ctx) {
		return o.store.backend.Tally(ctx, q.tally(o.scope, o.where))
	}
	if o.err != nil {
		return Counts{}, o.err
	}
	return o.result.Tallies[i], nil
}

// Histogram is Store.Histogram. The timeline's Where is not read.
func (o *Overview) Histogram(ctx context.Context, t Timeline) ([]TimeBucket, error) {
	t.Where = o.where
	i := slices.IndexFunc(o.surveyed.Timelines, t.sameBuckets)
	if i < 0 || !o.fetch(ctx) {
		return o.store.Histogram(ctx, o.scope, t)
	}
	if o.err != nil {
		return nil, o.err
	}
	chart := o.result.Charts[i]
	// The chart lacks any event that is more than a day ahead of the clock.
	if chart == nil || sumOf(chart.Slots) != o.result.Count {
		return o.store.Histogram(ctx, o.scope, t)
	}

	buckets := timeBuckets(o.survey.Charts[i].Edges, chart.Slots, chart.Slots, chart.Values)
	if span := t.span(o.scope); span.To.IsZero() {
		buckets = withoutEmptyFuture(buckets, span.From, t.Now)
	}
	return buckets, nil
}

func sumOf(slots []Slot) (sum int64) {
	for _, slot := range slots {
		sum += slot.Count
	}
	return sum
}

// withoutEmptyFuture ends a histogram now, or at its last event if that is later.
func withoutEmptyFuture(buckets []TimeBucket, from, now time.Time) []TimeBucket {
	for len(buckets) > 0 {
		last := buckets[len(buckets)-1]
		if last.Count > 0 || !last.Start.After(now) && !from.After(now) {
			break
		}
		buckets = buckets[:len(buckets)-1]
	}
	return buckets
}
