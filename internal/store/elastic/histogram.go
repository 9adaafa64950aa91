package elastic

import (
	"context"
	"slices"
	"strconv"
	"time"

	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// Histogram takes one round trip.
func (b *Backend) Histogram(ctx context.Context, h store.Histogram) ([]store.Slot, error) {
	if len(h.Edges) < 2 {
		return nil, nil
	}
	byTime := timeBuckets(h.Edges)
	if len(h.Values) > 0 {
		byTime["aggs"] = object{"found": exactCounts(string(h.By), h.Values)}
	}
	found, err := b.aggregate(ctx, b.indicesIn(filter.Span(h.Where)), h.Where, byTime)
	if err != nil {
		return nil, err
	}

	slots := make([]store.Slot, len(h.Edges)-1)
	for i := range slots {
		slots[i].Groups = make([]int64, len(h.Values))
	}
	for _, bucket := range found.Buckets {
		start, ok := bucket.start()
		i, isEdge := slices.BinarySearchFunc(h.Edges[:len(slots)], start, time.Time.Compare)
		if !ok || !isEdge {
			return nil, unavailablef("the histogram has a bucket %v that was not asked for", bucket.Key)
		}
		slots[i].Count = bucket.Count
		groups := bucket.Found.counts()
		for g, value := range h.Values {
			slots[i].Groups[g] = groups[value]
		}
	}
	return slots, nil
}

// start reads the key of one of the timeBuckets: a number in a date_histogram, and a string in a range.
func (b bucket) start() (time.Time, bool) {
	if millis, ok := b.Key.(float64); ok {
		return time.UnixMilli(int64(millis)), true
	}
	millis, err := strconv.ParseFloat(b.text(), 64)
	return time.UnixMilli(int64(millis)), err == nil
}

// timeBuckets is an aggregation whose buckets are keyed by their start in milliseconds. With even steps
// it is a date_histogram, which is cheaper because each shard answers with its own day's buckets alone.
func timeBuckets(edges []time.Time) object {
	step := edges[1].UnixMilli() - edges[0].UnixMilli()
	even := true
	var ranges []object
	for i := range len(edges) - 1 {
		from, to := edges[i].UnixMilli(), edges[i+1].UnixMilli()
		even = even && to-from == step
		ranges = append(ranges, object{"key": strconv.FormatInt(from, 10), "from": from, "to": to})
	}
	if !even {
		return object{"range": object{"field": timeField, "ranges": ranges}}
	}
	return evenBuckets(edges[0], step)
}

// evenBuckets is an aggregation with a bucket for every step of so many milliseconds from an edge.
func evenBuckets(edge time.Time, step int64) object {
	// The remainder is negative for an edge before 1970.
	offset := (edge.UnixMilli()%step + step) % step
	return object{"date_histogram": object{
		"field":          timeField,
		"fixed_interval": strconv.FormatInt(step, 10) + "ms",
		"offset":         strconv.FormatInt(offset, 10) + "ms",
		"min_doc_count":  1,
	}}
}
