package graph

import (
	"context"
	"errors"
	"time"

	"github.com/99designs/gqlgen/graphql"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/base/fair"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/hint"
	"trailkeep/internal/store"
)

func (connectionResolver) Hints(ctx context.Context, c *model.EventConnection) ([]model.Hint, error) {
	r := replyStateOf(ctx)
	search := hint.Search{Where: c.Where()}
	if c.Filter != nil && c.Filter.Query != nil {
		search.Query = *c.Filter.Query
	}
	addWrittenParts(&search, c.Filter, false)

	counted := false
	operation := graphql.GetOperationContext(ctx)
	for _, beside := range graphql.CollectFields(operation, graphql.GetFieldContext(ctx).Parent.Field.Selections, nil) {
		arguments := beside.ArgumentMap(operation.Variables)
		effect := string(model.FacetFieldEffect)
		search.CountsEffects = search.CountsEffects || arguments["field"] == effect || arguments["by"] == effect
		counted = counted || beside.Name == "totalCount"
	}
	foundNothing, err := r.findsNothing(ctx, c, counted)
	if err != nil {
		return nil, err
	}

	hints, err := hint.For(ctx, visibleIndex{r}, search, foundNothing)
	return mapSlice(hints, func(h hint.Hint) model.Hint {
		return model.Hint{Code: h.Code, Message: h.Message, Query: model.Optional(h.Query)}
	}), err
}

// addWrittenParts collects the nested queries and the attributes' keys, as the caller spelled them.
// It passes over f.Not, where a condition that matches nothing cannot be why nothing is found.
func addWrittenParts(search *hint.Search, f *model.EventFilter, nested bool) {
	if f == nil {
		return
	}
	if nested && f.Query != nil {
		search.Nested = append(search.Nested, *f.Query)
	}
	for _, attribute := range f.Attributes {
		search.Keys = append(search.Keys, attribute.Key)
	}
	for i := range f.Any {
		addWrittenParts(search, &f.Any[i], true)
	}
}

// findsNothing uses the count or the page where the reply has it anyway, to spare the store an evaluation.
func (r *replyState) findsNothing(ctx context.Context, c *model.EventConnection, counted bool) (bool, error) {
	if counted {
		count, err := connectionResolver{}.TotalCount(ctx, c)
		return count == 0, err
	}
	page, err := c.Page()
	if err != nil || len(page.Events) > 0 || page.More {
		return false, err
	}
	if !c.Batch.Resumed {
		return true, nil
	}
	found, err := r.search(ctx, []store.Search{{Where: c.Where(), Limit: 1}})
	return err == nil && len(found[0]) == 0, err
}

// visibleIndex is the store as one caller sees it.
type visibleIndex struct{ *replyState }

func (v visibleIndex) Examples(ctx context.Context, conditions []filter.Expr) ([]hint.Example, error) {
	memory := v.memory.Part()
	defer memory.Release()
	ctx = fair.WithMemory(ctx, memory)
	pages, err := v.search(ctx, mapSlice(conditions, func(where filter.Expr) store.Search {
		return store.Search{Where: where, Limit: 1}
	}))
	if err != nil {
		return nil, err
	}
	shown, err := v.show(ctx, pages...)
	if err != nil {
		return nil, err
	}

	examples := make([]hint.Example, len(shown))
	for i, page := range shown {
		if len(page) == 0 {
			continue
		}
		e := &page[0]
		var index *event.AttributeIndex
		if err := v.parse(ctx, e.Stored, func() { index = e.Stored.IndexAttributes(e.Hidden.Paths()) }); err != nil {
			return nil, err
		}
		if err := memory.Take(index.Bytes); err != nil {
			return nil, err
		}
		examples[i] = hint.Example{Found: true, AttributeKeys: index.Keys}
	}
	return examples, nil
}

// A suggestion is chosen among the most frequent keys. It is not worth a search's whole time.
const (
	suggestedAmong    = 4000
	suggestionTimeout = 10 * time.Second
)

func (v visibleIndex) Keys(ctx context.Context) ([]string, error) {
	limited, cancel := context.WithTimeout(ctx, suggestionTimeout)
	defer cancel()
	counts, err := v.store.SearchableKeys(limited, v.scope, filter.Everything(), "", suggestedAmong)
	if err != nil && errors.Is(limited.Err(), context.DeadlineExceeded) {
		return nil, nil
	}
	return mapSlice(counts.Buckets, func(b store.Bucket) string { return b.Value }), err
}

func (v visibleIndex) Outdated(ctx context.Context, span filter.Between) (int64, string, error) {
	remedy := "An admin mends that with trail setup --rebuild."
	if v.store.Info().RebuildsItself {
		remedy = "The store rebuilds its index by itself while trail serve runs, so try again later."
	}
	count, err := v.store.CountUntraced(ctx, v.scope, span)
	return count, remedy, err
}
