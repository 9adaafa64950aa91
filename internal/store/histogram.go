package store

import (
	"context"
	"fmt"
	"reflect"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// Interval is the length of a histogram's buckets, in local time.
type Interval int

// The intervals. A week begins on Monday.
const (
	Minute Interval = iota
	Hour
	Day
	Week
)

// The limits on a histogram. Its cells, which are buckets times groups, stay below
// Elasticsearch's default of 65,536 buckets a reply.
const (
	MaxHistogramBuckets = 5000
	maxHistogramCells   = 60000
)

// Timeline asks for a histogram.
type Timeline struct {
	Where    filter.Expr
	Interval Interval
	Zone     *time.Location
	// Now ends the histogram where the filter sets no end, unless a matching event is later.
	Now time.Time
	// By, if set, splits each bucket by the Groups most frequent values of that field.
	By     event.Field
	Groups int
}

// TimeBucket is one bar of a histogram.
type TimeBucket struct {
	Start time.Time
	Count int64
	// Groups leaves out the values that the bucket does not hold.
	Groups []Bucket
	// GroupsMayMiss says that a value which is no group may be more frequent than one which is.
	GroupsMayMiss bool
}

// Histogram counts events by time, with a bucket for every interval of the range, empty or not.
func (s *Store) Histogram(ctx context.Context, scope access.Scope, t Timeline) ([]TimeBucket, error) {
	span, err := s.timelineSpan(ctx, scope, t)
	if err != nil || !span.From.Before(span.To) {
		return nil, err
	}
	edges, err := t.edges(span)
	if err != nil {
		return nil, err
	}

	asked := filter.AllOf(t.Where, filter.Between{From: edges[0], To: edges[len(edges)-1]})
	all := Histogram{Where: scope.Confine(asked), Edges: edges}
	grouped, mayMiss, err := s.withGroups(ctx, scope, asked, t, all)
	if err != nil {
		return nil, err
	}
	slots, err := s.backend.Histogram(ctx, grouped)
	if err != nil {
		return nil, err
	}

	// Events whose field is hidden count towards their bucket, but towards no group.
	totals := slots
	if !reflect.DeepEqual(grouped.Where, all.Where) {
		totals, err = s.backend.Histogram(ctx, all)
		if err != nil {
			return nil, err
		}
	}

	buckets := timeBuckets(edges, totals, slots, grouped.Values)
	for i := range buckets {
		buckets[i].GroupsMayMiss = mayMiss
	}
	return buckets, nil
}

// timeBuckets takes the counts from totals, and those of the values from grouped.
func timeBuckets(edges []time.Time, totals, grouped []Slot, values []string) []TimeBucket {
	buckets := make([]TimeBucket, len(totals))
	for i := range buckets {
		groups := make(map[string]int64, len(values))
		for g, value := range values {
			groups[value] = grouped[i].Groups[g]
		}
		buckets[i] = TimeBucket{Start: edges[i], Count: totals[i].Count, Groups: Top(groups, len(groups))}
	}
	return buckets
}

// span gives the range of time that the filter and the scope allow. It may have no end.
func (t Timeline) span(scope access.Scope) filter.Between {
	return filter.Span(filter.AllOf(t.Where, filter.Between{From: scope.Since()}))
}

// timelineSpan gives the histogram's range of time. It never depends on events that the caller cannot see.
func (s *Store) timelineSpan(ctx context.Context, scope access.Scope, t Timeline) (filter.Between, error) {
	span := t.span(scope)
	if !span.To.IsZero() {
		return span, nil
	}
	// An event may be up to a day ahead of the clock.
	ahead, err := s.Search(ctx, scope, Search{Where: filter.AllOf(t.Where, filter.Between{From: t.Now}), Limit: 1})
	if err != nil {
		return span, err
	}
	last := t.Now
	if len(ahead[0]) > 0 {
		last = ahead[0][0].Time
	}
	span.To = last.Add(time.Nanosecond)
	return span, nil
}

// withGroups adds the most frequent values of t.By to a histogram, and confines it to the events that show them.
func (s *Store) withGroups(
	ctx context.Context, scope access.Scope, asked filter.Expr, t Timeline, all Histogram,
) (grouped Histogram, mayMiss bool, err error) {
	if t.By == "" {
		return all, false, nil
	}
	top, err := s.Facet(ctx, scope, asked, t.By, t.Groups)
	if err != nil || len(top.Buckets) == 0 {
		return all, false, err
	}
	if cells := len(all.Edges) * (len(top.Buckets) + 1); cells > maxHistogramCells {
		return all, false, fmt.Errorf("%w: buckets times groups make %d counts, over the limit of %d: "+
			"ask for fewer groups or a longer interval", ErrTooLarge, cells, maxHistogramCells)
	}
	grouped = Histogram{Where: showingField(scope, asked, t.By), Edges: all.Edges, By: t.By}
	for _, bucket := range top.Buckets {
		grouped.Values = append(grouped.Values, bucket.Value)
	}
	return grouped, top.MayMiss, nil
}

// edges gives the start of each bucket of a range, and the end of the last.
func (t Timeline) edges(span filter.Between) ([]time.Time, error) {
	edges := []time.Time{t.floor(span.From)}
	last := edges[0]
	for last.Before(span.To) {
		if len(edges) > MaxHistogramBuckets {
			return nil, fmt.Errorf("%w: a histogram has at most %d buckets: "+
				"ask for a shorter range or a longer interval", ErrTooLarge, MaxHistogramBuckets)
		}
		last = t.next(last)
		edges = append(edges, last)
	}
	return edges, nil
}

// floor gives the start of the bucket that a moment lies in.
func (t Timeline) floor(moment time.Time) time.Time {
	local := moment.In(t.Zone)
	switch t.Interval {
	case Minute:
		return moment.UTC().Truncate(time.Minute)
	case Hour:
		return moment.UTC().Truncate(time.Minute).Add(-time.Duration(local.Minute()) * time.Minute)
	case Week:
		daysSinceMonday := (int(local.Weekday()) + 6) % 7
		return startOfDay(local, -daysSinceMonday)
	default:
		return startOfDay(local, 0)
	}
}

// next gives the start of the bucket after the one that starts at the edge.
func (t Timeline) next(edge time.Time) time.Time {
	switch t.Interval {
	case Minute:
		return edge.Add(time.Minute)
	case Hour:
		// Some clocks shift by half an hour.
		if next := t.floor(edge.Add(90 * time.Minute)); next.After(edge) {
			return next
		}
		return edge.Add(time.Hour)
	case Week:
		return startOfDay(edge.In(t.Zone), 7)
	default:
		return startOfDay(edge.In(t.Zone), 1)
	}
}

// startOfDay gives the first moment of the local day that is so many days after local's.
func startOfDay(local time.Time, days int) time.Time {
	year, month, day := local.Date()
	noon := time.Date(year, month, day+days, 12, 0, 0, 0, local.Location())
	start := time.Date(year, month, day+days, 0, 0, 0, 0, local.Location())
	// Where the clocks skip midnight, time.Date may answer with the evening before.
	if start.Day() != noon.Day() {
		_, start = start.ZoneBounds()
	}
	return start.UTC()
}
