package elastic

import (
	"context"
	"net/http"
	"slices"

	"github.com/segmentio/encoding/json"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/elasticsearch/esconn"
	"trailkeep/internal/search/filter"
)

// request is one search of a _msearch.
type request struct {
	indices string
	// preference, if set, chooses the shards.
	preference string
	body       object
	// cached lets Elasticsearch keep each shard's answer although it has hits.
	cached bool
	// where, if set, is the filter that the body was made from.
	where filter.Expr
}

// search sends the requests together, and gives whole answers to all of them or an error.
func (b *Backend) search(ctx context.Context, requests ...request) ([]reply, error) {
	if len(requests) == 0 {
		return nil, nil
	}
	if _, err := b.state(ctx, stateMaxAge); err != nil {
		return nil, err
	}

	var batch esconn.Batch
	for _, r := range requests {
		header := object{"index": r.indices, "expand_wildcards": "open,closed", "allow_partial_search_results": false}
		if r.preference != "" {
			header["preference"] = r.preference
		}
		if r.cached {
			header["request_cache"] = true
		}
		body := encode(r.body)
		// Many searches may repeat one long filter. The buffer grows by doubling, so count each twice.
		if err := fair.Memory(ctx).Take(2 * len(body)); err != nil {
			return nil, err
		}
		batch.Lines = appendLine(batch.Lines, encode(header))
		batch.Lines = appendLine(batch.Lines, body)
		batch.EndItem()
	}

	parameters, done := b.limitScans(requests)
	defer done()
	return retryOnMissingShard(ctx, b, func() ([]reply, error) { return b.send(ctx, parameters, &batch) })
}

func appendLine(lines, line []byte) []byte {
	lines = append(lines, line...)
	return append(lines, '\n')
}

// send posts a _msearch, in several parts if it is too long for one request.
func (b *Backend) send(ctx context.Context, parameters string, batch *esconn.Batch) (replies []reply, err error) {
	// By default a sorted search first asks each shard whether it can match. Here the days were chosen already.
	for part, err := range b.client.SendBatch(ctx, "/_msearch?pre_filter_shard_size=128"+parameters, batch) {
		if esconn.StatusOf(err) == http.StatusRequestEntityTooLarge {
			return nil, errSearchTooLong
		}
		if err != nil {
			return nil, classify(ctx, err)
		}
		var some struct{ Responses []reply }
		// The standard library would take longer to step over the documents than it takes to decode them.
		_, err = json.Parse(part.Reply, &some, json.DontCopyRawMessage)
		if err != nil || len(some.Responses) != part.Count {
			return nil, unavailablef("the reply to %d searches is not whole: it has %d answers (%v)",
				part.Count, len(some.Responses), err)
		}
		replies = append(replies, some.Responses...)
	}

	for i := range replies {
		if err := replies[i].check(); err != nil {
			return nil, classify(ctx, err)
		}
	}
	// A login that has just lost its privileges gets no error, only an answer from no shards.
	if !slices.ContainsFunc(replies, func(r reply) bool { return r.Shards.Total > 0 }) {
		err = b.checkPrivileges(ctx)
	}
	return replies, err
}

func (b *Backend) searchOne(ctx context.Context, indices string, body object) (reply, error) {
	replies, err := b.search(ctx, request{indices: indices, body: body})
	if err != nil {
		return reply{}, err
	}
	return replies[0], nil
}

// do sends a request without a body.
func (b *Backend) do(ctx context.Context, method, path string, out any) error {
	return classify(ctx, b.client.Do(ctx, method, path, nil, out))
}
