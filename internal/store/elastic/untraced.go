package elastic

import (
	"context"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// UntracedQuery matches the documents that have no provenance yet.
func UntracedQuery() map[string]any { return query(filter.Untraced) }

// withUntraced extends a search of all attributes to the documents that have no provenance. Those do
// not mark which keys are other names of hidden fields, so the search leaves out every key that may be one.
func (b *Backend) withUntraced(ctx context.Context, where filter.Expr) (filter.Expr, error) {
	var err error
	widened := filter.Rewrite(filter.AllOf(where), func(condition filter.Expr) filter.Expr {
		c, ok := condition.(filter.AnyAttribute)
		if !ok || c.Hide == 0 || err != nil {
			return condition
		}
		var keys *store.Counts
		keys, err = b.untracedKeys(ctx)
		if err != nil {
			return condition
		}
		return filter.AnyAttribute{Pattern: c.Pattern, Except: slices.Concat(c.Except, otherNamesAmong(keys, c.Hide))}
	})
	return widened, err
}

// otherNamesAmong gives the fields' other names that are among the keys, which keeps the pattern short.
// If the list of keys may be incomplete, it gives all the names.
func otherNamesAmong(keys *store.Counts, hide event.Guard) event.Paths {
	all := format.OtherNamesAnywhere(hide)
	if keys.MayMiss || len(keys.Buckets) == shardValues {
		return all
	}
	var found event.Paths
	for _, key := range keys.Buckets {
		if all.Cover(key.Value) {
			found = append(found, strings.ToLower(key.Value))
		}
	}
	return found
}

// untracedKeys lists the attribute keys of the documents without provenance, once for each clusterState.
func (b *Backend) untracedKeys(ctx context.Context) (*store.Counts, error) {
	state, err := b.state(ctx, stateMaxAge)
	if err != nil {
		return nil, err
	}
	if keys := state.untracedKeys.Load(); keys != nil {
		return keys, nil
	}
	keys, err := b.Tally(ctx, store.Tally{Where: filter.Everything(), Limit: shardValues})
	if err != nil {
		return nil, err
	}
	state.untracedKeys.Store(&keys)
	return &keys, nil
}
