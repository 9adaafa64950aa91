package graph

import (
	"cmp"
	"context"
	"sync"

	"github.com/99designs/gqlgen/graphql"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// overviewBatch is batch for one search. It tells the store what the query selects of that search, so
// that one evaluation of the filter can answer all of it.
func (r *replyState) overviewBatch(ctx context.Context, where filter.Expr, page store.Search) *model.Batch {
	overview := r.store.Overview(r.scope, where, r.questions(ctx, withOneMore(page)))
	pages := func() ([]model.Page, error) {
		events, err := overview.Page(ctx, withOneMore(page))
		if err != nil {
			return nil, err
		}
		return r.showPages(ctx, [][]*event.Event{events}, page.Limit)
	}
	counts := func() ([]int64, error) {
		count, err := overview.Count(ctx)
		return []int64{count}, err
	}
	return &model.Batch{
		Where:    []filter.Expr{where},
		Resumed:  page.After != nil,
		Pages:    sync.OnceValues(pages),
		Counts:   sync.OnceValues(counts),
		Overview: overview,
	}
}

func (r *replyState) overviewOf(c *model.EventConnection) *store.Overview {
	if c.Batch.Overview != nil {
		return c.Batch.Overview
	}
	return r.store.Overview(r.scope, c.Where(), store.Questions{})
}

// questions reads ahead what is selected of the current field, an EventConnection. It passes over
// a field with bad arguments, whose resolver will refuse them.
func (r *replyState) questions(ctx context.Context, page store.Search) (q store.Questions) {
	variables := graphql.GetOperationContext(ctx).Variables
	for _, field := range graphql.CollectFieldsCtx(ctx, []string{"EventConnection"}) {
		selected := selectedField{field, field.ArgumentMap(variables)}
		switch field.Name {
		case "nodes", "edges", "pageInfo":
			q.Page = &page
		case "totalCount":
			q.Count = true
		case "facet", "attributeFacet":
			if facet, ok := r.facetQuestion(selected); ok {
				q.Facets = append(q.Facets, facet)
			}
		case "histogram":
			if timeline, ok := r.timelineQuestion(selected); ok {
				q.Timelines = append(q.Timelines, timeline)
			}
		}
	}
	return q
}

type selectedField struct {
	graphql.CollectedField
	arguments map[string]any
}

func (f selectedField) text(argument string) string {
	text, _ := f.arguments[argument].(string)
	return text
}

// length is replyState.length ahead of time.
func (f selectedField) length(argument string, limit int) (n int, ok bool) {
	if f.arguments[argument] == nil {
		return defaultOf(f.Definition, argument), true
	}
	n, err := graphql.UnmarshalInt(f.arguments[argument])
	return n, err == nil && 0 <= n && n <= limit
}

func (r *replyState) facetQuestion(f selectedField) (store.FacetQuestion, bool) {
	limit, ok := f.length("first", r.api.limits.pageSize)
	q := store.FacetQuestion{Field: facetFields[model.FacetField(f.text("field"))], Key: f.text("key"), Limit: limit}
	return q, ok && limit > 0 && (q.Field != "" || f.Name == "attributeFacet")
}

func (r *replyState) timelineQuestion(f selectedField) (store.Timeline, bool) {
	groups, ok := f.length("groups", min(r.api.limits.pageSize, maxHistogramGroups))
	zone, err := loadZone(cmp.Or(f.text("timeZone"), "UTC"))
	timeline := store.Timeline{
		Interval: intervals[model.Interval(f.text("interval"))],
		Zone:     zone,
		Now:      r.now,
		Groups:   groups,
	}
	if groups > 0 {
		timeline.By = facetFields[model.FacetField(f.text("by"))]
	}
	return timeline, ok && err == nil
}
