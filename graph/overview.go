package graph

import (
	"cmp"
	"context"
	"time"

	"github.com/99designs/gqlgen/graphql"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

const maxHistogramGroups = 100

// facetFields has each field under the name of its facet.
var facetFields = func() map[model.FacetField]event.Field {
	all := map[model.FacetField]event.Field{}
	for _, d := range event.Definitions {
		if d.Facet != "" {
			all[model.FacetField(d.Facet)] = d.Field
		}
	}
	return all
}()

var intervals = map[model.Interval]store.Interval{
	model.IntervalMinute: store.Minute,
	model.IntervalHour:   store.Hour,
	model.IntervalDay:    store.Day,
	model.IntervalWeek:   store.Week,
}

func (connectionResolver) Facet(
	ctx context.Context, c *model.EventConnection, by model.FacetField, first *int,
) ([]model.Bucket, error) {
	r := replyStateOf(ctx)
	field := facetFields[by]
	r.warnIfHidden(ctx, string(by), func(h access.Hidden) bool { return h.Column(field) })
	return r.top(ctx, field, first, func(limit int) (store.Counts, error) {
		return r.overviewOf(c).Facet(ctx, store.FacetQuestion{Field: field, Limit: limit})
	})
}

func (connectionResolver) AttributeFacet(
	ctx context.Context, c *model.EventConnection, key string, first *int,
) ([]model.Bucket, error) {
	r := replyStateOf(ctx)
	r.warnIfHidden(ctx, "this attribute", func(h access.Hidden) bool { return h.Key(key) })
	return r.top(ctx, "", first, func(limit int) (store.Counts, error) {
		return r.overviewOf(c).Facet(ctx, store.FacetQuestion{Key: key, Limit: limit})
	})
}

func (connectionResolver) AttributeKeys(
	ctx context.Context, c *model.EventConnection, prefix *string, first *int,
) ([]model.Bucket, error) {
	r := replyStateOf(ctx)
	return r.top(ctx, "", first, func(limit int) (store.Counts, error) {
		return r.store.AttributeKeys(ctx, r.scope, c.Where(), *cmp.Or(prefix, new(string)), limit)
	})
}

func (connectionResolver) Histogram(
	ctx context.Context, c *model.EventConnection,
	interval model.Interval, timeZone *string, by *model.FacetField, groups *int,
) ([]model.TimeBucket, error) {
	r := replyStateOf(ctx)
	zone, err := loadZone(*cmp.Or(timeZone, new("UTC")))
	if err != nil {
		return nil, err
	}
	if groups != nil && *groups > maxHistogramGroups {
		return nil, problem.New(problem.LimitExceeded,
			"groups: %d is over the limit of %d", *groups, maxHistogramGroups)
	}
	groupCount, err := r.length(ctx, "groups", groups)
	if err != nil {
		return nil, err
	}

	timeline := store.Timeline{
		Interval: intervals[interval],
		Zone:     zone,
		Now:      r.now,
		Groups:   groupCount,
	}
	if by != nil && timeline.Groups > 0 {
		timeline.By = facetFields[*by]
		r.warnIfHidden(ctx, string(*by), func(h access.Hidden) bool { return h.Column(timeline.By) })
	}
	bars, err := r.overviewOf(c).Histogram(ctx, timeline)
	return mapSlice(bars, func(bar store.TimeBucket) model.TimeBucket {
		counts := store.Counts{Buckets: bar.Groups, MayMiss: bar.GroupsMayMiss}
		return model.TimeBucket{Start: bar.Start, Count: bar.Count, Groups: buckets(timeline.By, counts)}
	}), err
}

func loadZone(name string) (*time.Location, error) {
	zone, err := time.LoadLocation(name)
	if err != nil || name == "Local" {
		return nil, problem.New(problem.BadInput, "timeZone: %.64q is no IANA zone, such as Asia/Seoul or UTC", name)
	}
	return zone, nil
}

// warnIfHidden adds an error that says why a list is empty. It does not fail the field: lists of
// buckets cannot be null, so that would fail the whole reply.
func (r *replyState) warnIfHidden(ctx context.Context, name string, hides func(access.Hidden) bool) {
	if hiddenSetsOf(r.scope).everywhere(hides) {
		graphql.AddError(ctx, reservedField(name))
	}
}

// top gives the most frequent values. field is empty where they are attributes or their keys.
func (r *replyState) top(
	ctx context.Context, field event.Field, first *int, count func(limit int) (store.Counts, error),
) ([]model.Bucket, error) {
	limit, err := r.length(ctx, "first", first)
	if err != nil || limit == 0 {
		return nil, err
	}
	counts, err := count(limit)
	return buckets(field, counts), err
}

// buckets spells an enum's values as a filter expects them.
func buckets(field event.Field, counts store.Counts) []model.Bucket {
	return mapSlice(counts.Buckets, func(b store.Bucket) model.Bucket {
		if field != "" {
			b.Value = field.Definition().Show(b.Value)
		}
		return model.Bucket{Value: b.Value, Count: b.Count, ListMayMissValues: counts.MayMiss}
	})
}
