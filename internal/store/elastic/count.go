package elastic

import (
	"context"
	"encoding/json"

	"trailkeep/internal/search/filter"
)

// aggregation is the reply to an aggregation of any type. One that lies within another is named "found".
type aggregation struct {
	timeValue
	Buckets []bucket
	Found   *aggregation
	// Unlisted counts the events of the values that are in no bucket.
	Unlisted int64 `json:"sum_other_doc_count"`
	// ErrorBound is how many of a value's events the shards may have left out between them.
	ErrorBound int64           `json:"doc_count_error_upper_bound"`
	AfterKey   json.RawMessage `json:"after_key"`
}

type bucket struct {
	Key   any
	Count int64 `json:"doc_count"`
	Found aggregation

	LastEvent, LastReceived timeValue
}

func (b bucket) text() string {
	text, _ := b.Key.(string)
	return text
}

func (a aggregation) counts() map[string]int64 {
	counts := make(map[string]int64, len(a.Buckets))
	for _, b := range a.Buckets {
		counts[b.text()] = b.Count
	}
	return counts
}

// within narrows an aggregation to the events that match a query, unless that is nil.
func within(query, inner object) object {
	if query == nil {
		return inner
	}
	return object{"filter": query, "aggs": object{"found": inner}}
}

// inner is the reverse of within.
func (a aggregation) inner() aggregation {
	for a.Found != nil {
		a = *a.Found
	}
	return a
}

// aggregationRequest asks for no hits, so Elasticsearch caches the answer of each day that has not changed.
func (c compiler) aggregationRequest(indices string, where filter.Expr, aggregations object) request {
	body := object{"size": 0, "track_total_hits": false, "query": allOf(c.filters(where)...), "aggs": aggregations}
	return request{indices: indices, where: where, body: body}
}

func (b *Backend) aggregate(ctx context.Context, indices string, where filter.Expr, found object) (aggregation, error) {
	c, err := b.compilerFor(ctx, where)
	if err != nil {
		return aggregation{}, err
	}
	replies, err := b.search(ctx, c.aggregationRequest(indices, where, object{"found": found}))
	if err != nil {
		return aggregation{}, err
	}
	return replies[0].Aggregations["found"], nil
}

// Count answers all filters in one round trip.
func (b *Backend) Count(ctx context.Context, filters []filter.Expr) ([]int64, error) {
	var requests []request
	// asked has the position of each request's filter.
	var asked []int
	for i, where := range filters {
		if b.matchesNoVersion(ctx, where) {
			continue
		}
		c, err := b.compilerFor(ctx, where)
		if err != nil {
			return nil, err
		}
		body := object{"size": 0, "track_total_hits": true, "query": allOf(c.filters(where)...)}
		requests = append(requests, request{indices: b.indicesIn(filter.Span(where)), where: where, body: body})
		asked = append(asked, i)
	}
	replies, err := b.search(ctx, requests...)
	if err != nil {
		return nil, err
	}
	counts := make([]int64, len(filters))
	for i, r := range replies {
		counts[asked[i]] = r.Hits.Total.Value
	}
	return counts, nil
}
