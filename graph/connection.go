package graph

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"sync"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/ast"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// searchesPerRequest keeps one request from overflowing a store's queue of searches.
const searchesPerRequest = 200

// length reads the argument that says how long a list is. Null means the schema's default.
func (r *replyState) length(ctx context.Context, argument string, given *int) (int, error) {
	n := *cmp.Or(given, new(defaultOf(graphql.GetFieldContext(ctx).Field.Definition, argument)))
	if n < 0 {
		return 0, problem.New(problem.BadInput, "%s: %d is negative", argument, n)
	}
	if limit := r.api.limits.pageSize; given != nil && n > limit {
		return 0, problem.Limit("page_size", "%s: %d is over the limit of %d a page", argument, n, limit)
	}
	return n, nil
}

func defaultOf(field *ast.FieldDefinition, argument string) int {
	// The schema is checked when the code is generated.
	n, _ := strconv.Atoi(field.Arguments.ForName(argument).DefaultValue.Raw)
	return n
}

// paging reads the arguments first and after, and gives a search that has no filter yet.
func (r *replyState) paging(ctx context.Context, first *int, after *string) (store.Search, error) {
	limit, err := r.length(ctx, "first", first)
	if err != nil {
		return store.Search{}, err
	}
	cursor, err := model.ParseCursor(after)
	return store.Search{Limit: limit, After: cursor}, err
}

// batch prepares the same page of several searches. Nothing is loaded until a field needs it.
func (r *replyState) batch(ctx context.Context, where []filter.Expr, page store.Search) *model.Batch {
	return &model.Batch{
		Where:   where,
		Resumed: page.After != nil,
		Pages:   sync.OnceValues(func() ([]model.Page, error) { return r.loadPages(ctx, where, page) }),
		Counts:  sync.OnceValues(func() ([]int64, error) { return r.count(ctx, where) }),
	}
}

// withOneMore asks for one event more than a page holds, to learn whether another page follows.
func withOneMore(page store.Search) store.Search {
	page.Limit++
	return page
}

func (r *replyState) loadPages(ctx context.Context, where []filter.Expr, page store.Search) ([]model.Page, error) {
	found, err := r.search(ctx, mapSlice(where, func(w filter.Expr) store.Search {
		search := withOneMore(page)
		search.Where = w
		return search
	}))
	if err != nil {
		return nil, err
	}
	return r.showPages(ctx, found, page.Limit)
}

func (r *replyState) showPages(ctx context.Context, found [][]*event.Event, limit int) ([]model.Page, error) {
	pages := make([]model.Page, len(found))
	for i, events := range found {
		pages[i].More = len(events) > limit
		found[i] = events[:min(len(events), limit)]
	}

	shown, err := r.show(ctx, found...)
	if err != nil {
		return nil, err
	}
	for i := range pages {
		pages[i].Events = shown[i]
	}
	return pages, nil
}

func (r *replyState) search(ctx context.Context, searches []store.Search) ([][]*event.Event, error) {
	return inChunks(searches, func(some []store.Search) ([][]*event.Event, error) {
		return r.store.Search(ctx, r.scope, some...)
	})
}

func (r *replyState) count(ctx context.Context, where []filter.Expr) ([]int64, error) {
	return inChunks(where, func(some []filter.Expr) ([]int64, error) {
		return r.store.Count(ctx, r.scope, some...)
	})
}

// inChunks calls load for searchesPerRequest items at a time, and joins the results in order.
func inChunks[In, Out any](items []In, load func([]In) ([]Out, error)) ([]Out, error) {
	var all []Out
	for some := range slices.Chunk(items, searchesPerRequest) {
		results, err := load(some)
		if err != nil {
			return nil, err
		}
		all = append(all, results...)
	}
	return all, nil
}

type connectionResolver struct{}

func (connectionResolver) Nodes(_ context.Context, c *model.EventConnection) ([]model.Event, error) {
	page, err := c.Page()
	return page.Events, err
}

func (connectionResolver) Edges(_ context.Context, c *model.EventConnection) ([]model.EventEdge, error) {
	page, err := c.Page()
	edges := make([]model.EventEdge, len(page.Events))
	for i := range edges {
		edges[i].Node = &page.Events[i]
	}
	return edges, err
}

func (connectionResolver) PageInfo(_ context.Context, c *model.EventConnection) (*model.PageInfo, error) {
	page, err := c.Page()
	cursorOf := func(e model.Event) *store.Cursor { return store.CursorOf(e.Stored) }
	return pageInfo(page.Events, c.Batch.Resumed, page.More, cursorOf), err
}

func (connectionResolver) TotalCount(_ context.Context, c *model.EventConnection) (int64, error) {
	counts, err := c.Batch.Counts()
	if err != nil {
		return 0, err
	}
	return counts[c.Index], nil
}

func pageInfo[T any](items []T, resumed, more bool, cursorOf func(T) *store.Cursor) *model.PageInfo {
	info := &model.PageInfo{HasPreviousPage: resumed, HasNextPage: more}
	if len(items) > 0 {
		info.StartCursor = new(model.FormatCursor(cursorOf(items[0])))
		info.EndCursor = new(model.FormatCursor(cursorOf(items[len(items)-1])))
	}
	return info
}
