package elastic

import (
	"context"
	"net/http"
	"reflect"
	"slices"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// A document of version 1 has no folded terms, guards or provenance, and no terms for numbers or for the keys
// that became fields. Until it is rebuilt it is searched with regular expressions, and each key that is
// another name for a hidden field in any format counts as hidden.

func tracedQuery() object { return termQuery(document.ProvenanceCopy, format.Traced) }

// UntracedQuery matches the documents of version 1.
func UntracedQuery() map[string]any { return noneOf(tracedQuery()) }

// compilerFor finds out what the filter needs to know of the documents of version 1.
func (b *Backend) compilerFor(ctx context.Context, where filter.Expr) (c compiler, err error) {
	if !hasCondition(where, dependsOnVersion) {
		return c, nil
	}
	state, err := b.state(ctx, stateMaxAge)
	if err != nil {
		return c, err
	}
	c.version1 = b.hasVersion1(ctx, state)
	hidesAnywhere := func(condition filter.Expr) bool {
		anywhere, ok := condition.(filter.AnyAttribute)
		return ok && anywhere.Hide != 0
	}
	if c.version1 && hasCondition(where, hidesAnywhere) {
		c.version1Keys, err = b.version1Keys(ctx, state)
	}
	return c, err
}

// matchesNoVersion reports whether a filter asks for documents of version 1 in a trail that has none.
// Many requests count those, to say whether their search may miss some.
func (b *Backend) matchesNoVersion(ctx context.Context, where filter.Expr) bool {
	isUntraced := func(condition filter.Expr) bool { return reflect.DeepEqual(condition, filter.Untraced) }
	if !slices.ContainsFunc(conditionsOf(where), isUntraced) {
		return false
	}
	state, err := b.state(ctx, stateMaxAge)
	return err == nil && !b.hasVersion1(ctx, state)
}

// hasVersion1 asks the cluster once for each clusterState.
func (b *Backend) hasVersion1(ctx context.Context, state *clusterState) bool {
	state.askedForVersion1.Store(true)
	if state.hasVersion1.Load() == nil {
		found := b.mayHoldVersion1(ctx)
		if ctx.Err() != nil {
			return found
		}
		state.hasVersion1.Store(&found)
	}
	return *state.hasVersion1.Load()
}

// mayHoldVersion1 is also true after a failure, which is left for the search itself to report.
// Each day that has not changed answers from Elasticsearch's cache.
func (b *Backend) mayHoldVersion1(ctx context.Context) bool {
	var r reply
	path := "/" + b.indicesOf(event.KindEvents) + "/_search?allow_partial_search_results=false"
	body := object{"size": 0, "terminate_after": 1, "query": UntracedQuery()}
	err := b.client.Do(ctx, http.MethodPost, path, body, &r)
	r.Status = http.StatusOK
	return err != nil || r.check() != nil || r.Hits.Total.Value > 0
}

// version1Keys lists the attribute keys of those documents, once for each clusterState.
func (b *Backend) version1Keys(ctx context.Context, state *clusterState) (*store.Counts, error) {
	if keys := state.version1Keys.Load(); keys != nil {
		return keys, nil
	}
	keys, err := b.Tally(ctx, store.Tally{Where: filter.Untraced, Limit: shardValues})
	if err != nil {
		return nil, err
	}
	state.version1Keys.Store(&keys)
	return &keys, nil
}

// version1Query is for a condition that dependsOnVersion. Only an AnyAttribute with Hide needs the keys.
func version1Query(condition filter.Expr, keys *store.Counts) object {
	const terms, separator = document.Version1Copy, event.TermSeparator
	spell := speller(unfolded)
	switch c := condition.(type) {
	case filter.Like:
		if c.Field.Definition().AfterVersion1 {
			return matchNone()
		}
		return regexpQuery(string(c.Field), spell.pattern(c.Pattern, ".*"))
	case filter.AttributeEquals:
		return unlessGuardedAnywhere(c.Key, c.Hide, termQuery(terms, c.Key+separator+c.Value))
	case filter.AttributePrefix:
		return unlessGuardedAnywhere(c.Key, c.Hide, prefixQuery(terms, c.Key+separator+c.Prefix))
	case filter.AttributeLike:
		like := regexpQuery(terms, spell(c.Key)+separator+spell.pattern(c.Pattern, ".*"))
		return unlessGuardedAnywhere(c.Key, c.Hide, like)
	case filter.AttributeExists:
		key := literal(c.Key)
		if c.Folded {
			key = spell(c.Key)
		}
		except := slices.Concat(c.Except, format.OtherNamesAnywhere(c.Hide).Below(c.Key))
		return regexpQuery(document.KeysCopy, spell.keysExcept(key+subkeys, except))
	case filter.AnyAttribute:
		except := slices.Concat(c.Except, otherNamesAmong(keys, c.Hide))
		return regexpQuery(terms, spell.keysExcept(anyKey, except)+separator+spell.pattern(c.Pattern, ".*"))
	default:
		return matchNone()
	}
}

func unlessGuardedAnywhere(key string, hide event.Guard, query object) object {
	if format.GuardAnywhere(key).Overlaps(hide) {
		return matchNone()
	}
	return query
}

// otherNamesAmong gives the fields' other names that are among the keys, which keeps the pattern short.
// If the list of keys may be incomplete, it gives all the names.
func otherNamesAmong(keys *store.Counts, hide event.Guard) event.Paths {
	all := format.OtherNamesAnywhere(hide)
	if hide == 0 || keys.MayMiss || len(keys.Buckets) == shardValues {
		return all
	}
	var found event.Paths
	for _, key := range keys.Buckets {
		if all.Cover(key.Value) {
			found = append(found, event.Fold(key.Value))
		}
	}
	return found
}
