package elastic

import (
	"context"
	"slices"
	"strings"

	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// shardValues is how many values each shard reports. If none has more, the first answer is exact.
const shardValues = 10_000

// Tally counts the most frequent values a second time if a shard has left values out.
func (b *Backend) Tally(ctx context.Context, tally store.Tally) (store.Counts, error) {
	field := talliedField(tally)
	tally.Except = slices.Concat(tally.Except, format.OtherNamesAnywhere(tally.Hide))
	if tally.Only != nil {
		values := tally.Only
		if field == keysField {
			values = slices.DeleteFunc(slices.Clone(values), func(key string) bool {
				return !strings.HasPrefix(key, tally.KeyPrefix) || tally.Except.Cover(key)
			})
		}
		return b.countValues(ctx, tally, values)
	}

	candidates := min(2*tally.Limit+100, shardValues)
	found, err := b.frequentValues(ctx, tally, candidates)
	if err != nil {
		return store.Counts{}, err
	}
	if found.ErrorBound == 0 {
		return store.Counts{Buckets: store.Top(found.counts(), tally.Limit)}, nil
	}

	// The counts may be too low, so count the candidates again, exactly.
	top := store.Top(found.counts(), candidates)
	values := make([]string, len(top))
	for i, candidate := range top {
		values[i] = candidate.Value
	}
	counts, err := b.countValues(ctx, tally, values)
	if listed := counts.Buckets; len(listed) > 0 {
		mostOfOthers := top[len(top)-1].Count + found.ErrorBound
		counts.MayMiss = mostOfOthers > listed[len(listed)-1].Count
	}
	return counts, err
}

func talliedField(tally store.Tally) string {
	switch {
	case tally.Field != "":
		return string(tally.Field)
	case tally.Attribute != "":
		return "attributes." + tally.Attribute
	default:
		return keysField
	}
}

// frequentValues asks for at least so many of the most frequent values.
func (b *Backend) frequentValues(ctx context.Context, tally store.Tally, size int) (aggregation, error) {
	field := talliedField(tally)
	terms := object{"field": field, "size": size, "shard_size": shardValues}
	if field == keysField {
		if tally.KeyPrefix != "" {
			terms["include"] = literal(tally.KeyPrefix) + ".*"
		}
		if paths := slices.DeleteFunc(slices.Clone(tally.Except), isAnySpelling); len(paths) > 0 {
			terms["exclude"] = coveredKeys(paths)
		}
	}
	// A pattern for keys in any spelling would be slow. So ask for a longer list, and drop those keys here.
	dropsKeys := field == keysField && slices.ContainsFunc(tally.Except, isAnySpelling)
	if dropsKeys {
		terms["size"] = shardValues
	}

	found, err := b.aggregate(ctx, b.indicesIn(filter.Span(tally.Where)), tally.Where, object{"terms": terms})
	if dropsKeys {
		found.Buckets = slices.DeleteFunc(found.Buckets, func(b bucket) bool { return tally.Except.Cover(b.text()) })
	}
	return found, err
}

// countValues gives exact counts for a list of values.
func (b *Backend) countValues(ctx context.Context, tally store.Tally, values []string) (store.Counts, error) {
	if len(values) == 0 {
		return store.Counts{}, nil
	}
	indices := b.indicesIn(filter.Span(tally.Where))
	found, err := b.aggregate(ctx, indices, tally.Where, exactCounts(talliedField(tally), values))
	return store.Counts{Buckets: store.Top(found.counts(), tally.Limit)}, err
}

// exactCounts is an aggregation of just these values, with room for all of them on every shard.
func exactCounts(field string, values []string) object {
	terms := object{"field": field, "include": values, "size": len(values), "shard_size": len(values) + 1}
	return object{"terms": terms}
}
