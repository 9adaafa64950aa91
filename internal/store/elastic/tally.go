package elastic

import (
	"context"

	"trailkeep/internal/store"
)

// shardValues is how many values each shard reports. If none has more, the first answer is exact.
const shardValues = 10_000

// Tally counts the most frequent values a second time if a shard has left values out.
func (b *Backend) Tally(ctx context.Context, tally store.Tally) (store.Counts, error) {
	t, err := b.planTally(ctx, tally)
	if err != nil {
		return store.Counts{}, err
	}
	if tally.Only != nil {
		return b.countValues(ctx, t, tally.Only)
	}
	found, err := b.aggregateParts(ctx, t, func(part tallyPart) object { return part.frequent })
	if err != nil {
		return store.Counts{}, err
	}
	return b.finishTally(ctx, t, found)
}

// aggregateParts takes one round trip, with one search for the parts that have the same indices.
func (b *Backend) aggregateParts(ctx context.Context, t tallyPlan, ask func(tallyPart) object) ([]aggregation, error) {
	c, err := b.compilerFor(ctx, t.Where)
	if err != nil {
		return nil, err
	}
	var requests []request
	var aggregations object
	requestOf := make([]int, len(t.parts))
	for i, part := range t.parts {
		if i == 0 || part.indices != t.parts[i-1].indices {
			aggregations = object{}
			requests = append(requests, c.aggregationRequest(part.indices, t.Where, aggregations))
		}
		aggregations[aggregationName(i)] = within(part.within, ask(part))
		requestOf[i] = len(requests) - 1
	}
	replies, err := b.search(ctx, requests...)
	if err != nil {
		return nil, err
	}
	found := make([]aggregation, len(t.parts))
	for i := range found {
		found[i] = replies[requestOf[i]].Aggregations[aggregationName(i)].inner()
	}
	return found, nil
}

// finishTally takes each part's most frequent values.
func (b *Backend) finishTally(ctx context.Context, t tallyPlan, found []aggregation) (store.Counts, error) {
	sums := t.addUp(found)
	// unlisted is how often a value can occur in the parts that do not list it.
	var unlisted, errorBound int64
	partsWithValues := 0
	for _, a := range found {
		errorBound += a.ErrorBound
		if len(a.Buckets) == 0 {
			continue
		}
		partsWithValues++
		if a.Unlisted > 0 {
			unlisted += a.Buckets[len(a.Buckets)-1].Count
		}
	}
	if errorBound == 0 && (unlisted == 0 || partsWithValues == 1 && len(sums) >= t.Limit) {
		return store.Counts{Buckets: store.Top(sums, t.Limit)}, nil
	}

	// The counts may be too low, so count the candidates again, exactly.
	mostOfOthers := unlisted + errorBound
	var candidates []string
	for _, candidate := range store.Top(sums, candidatesFor(t.Limit)+1) {
		if len(candidates) == candidatesFor(t.Limit) {
			mostOfOthers += candidate.Count
		} else {
			candidates = append(candidates, candidate.Value)
		}
	}
	counts, err := b.countValues(ctx, t, candidates)
	if listed := counts.Buckets; len(listed) > 0 {
		counts.MayMiss = len(listed) < t.Limit || mostOfOthers > listed[len(listed)-1].Count
	}
	return counts, err
}

func candidatesFor(limit int) int { return min(2*limit+100, shardValues) }

// countValues gives exact counts for a list of values.
func (b *Backend) countValues(ctx context.Context, t tallyPlan, values []string) (store.Counts, error) {
	if len(values) == 0 {
		return store.Counts{}, nil
	}
	found, err := b.aggregateParts(ctx, t, func(part tallyPart) object { return part.exact(values) })
	if err != nil {
		return store.Counts{}, err
	}
	sums := t.addUp(found)
	wanted := make(map[string]int64, len(values))
	for _, value := range values {
		wanted[value] = sums[value]
	}
	return store.Counts{Buckets: store.Top(wanted, t.Limit)}, nil
}

func (t tallyPlan) addUp(found []aggregation) map[string]int64 {
	sums := map[string]int64{}
	for i, part := range t.parts {
		for _, bucket := range found[i].Buckets {
			for _, value := range part.valuesIn(bucket.text()) {
				sums[value] += bucket.Count
			}
		}
	}
	return sums
}
