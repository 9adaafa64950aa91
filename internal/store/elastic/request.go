package elastic

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/segmentio/encoding/json"

	"trailkeep/internal/esconn"
	"trailkeep/internal/event"
)

// request is one search of a _msearch.
type request struct {
	indices string
	// preference, if set, chooses the shards.
	preference string
	body       object
}

type reply struct {
	Status   int
	Error    *failure
	TimedOut bool        `json:"timed_out"`
	Shards   shardCounts `json:"_shards"`
	Hits     struct {
		Total struct{ Value int64 }
		Hits  []hit
	}
	Aggregations struct {
		Found       aggregation
		First, Last moment
	}
}

// moment is the least or greatest of a time field, in milliseconds.
type moment struct{ Value float64 }

func (m moment) time() time.Time { return time.UnixMilli(int64(m.Value)).UTC() }

type shardCounts struct{ Total, Successful, Failed int }

type failure struct {
	Type, Reason string
	RootCause    []failure `json:"root_cause"`
	CausedBy     *failure  `json:"caused_by"`
}

func (f *failure) String() string {
	if f == nil {
		return ""
	}
	text := f.Type + ": " + f.Reason
	if f.CausedBy != nil {
		return text + ": " + f.CausedBy.String()
	}
	if len(f.RootCause) > 0 && f.RootCause[0].Reason != f.Reason {
		return text + ": " + f.RootCause[0].String()
	}
	return text
}

type hit struct {
	Index  string          `json:"_index"`
	Key    string          `json:"_id"`
	Source json.RawMessage `json:"_source"`
}

func (h hit) id() string {
	id, _, _ := strings.Cut(h.Key, ".")
	return id
}

func (h hit) record() (event.Record, error) {
	record, err := event.DecodeDocument(h.Source)
	if err != nil {
		return record, unavailablef("the document %q in %s: %w", h.Key, h.Index, err)
	}
	return record, nil
}

// search sends the requests in one round trip, and gives whole answers to all of them or an error.
func (b *Backend) search(ctx context.Context, requests ...request) ([]reply, error) {
	if len(requests) == 0 {
		return nil, nil
	}
	if _, err := b.surveyed(ctx, surveyLifetime); err != nil {
		return nil, err
	}
	var lines esconn.Lines
	for _, r := range requests {
		header := object{"index": r.indices, "expand_wildcards": "open,closed", "allow_partial_search_results": false}
		if r.preference != "" {
			header["preference"] = r.preference
		}
		lines = append(append(lines, encode(header)...), '\n')
		lines = append(append(lines, encode(r.body)...), '\n')
	}
	return patiently(ctx, b, func() ([]reply, error) { return b.send(ctx, lines, len(requests)) })
}

func (b *Backend) send(ctx context.Context, lines esconn.Lines, searches int) ([]reply, error) {
	// By default a sorted search first asks each shard whether it can match. Here the days were chosen already.
	data, err := b.client.Send(ctx, http.MethodPost, "/_msearch?pre_filter_shard_size=128", lines)
	if err != nil {
		return nil, classify(ctx, err)
	}
	var all struct{ Responses []reply }
	// The standard library would take longer to step over the documents than it takes to decode them.
	if _, err := json.Parse(data, &all, json.DontCopyRawMessage); err != nil || len(all.Responses) != searches {
		return nil, unavailablef("the reply to %d searches is not whole: it has %d answers (%v)", searches, len(all.Responses), err)
	}
	for i := range all.Responses {
		if err := all.Responses[i].check(); err != nil {
			return nil, classify(ctx, err)
		}
	}
	// This is also how a login that has just lost its privileges is answered.
	if !slices.ContainsFunc(all.Responses, func(r reply) bool { return r.Shards.Total > 0 }) {
		err = b.checkPrivileges(ctx)
	}
	return all.Responses, err
}

func (r *reply) check() error {
	switch {
	case r.Error != nil || r.Status != http.StatusOK:
		return &esconn.Error{Status: cmp.Or(r.Status, http.StatusBadGateway), Type: "search failed", Reason: r.Error.String()}
	case r.TimedOut:
		return unavailablef("a search timed out in the cluster")
	case r.Shards.Failed > 0 || r.Shards.Successful < r.Shards.Total:
		return unavailablef("%w: a search reached only %d of %d shards", errShardMissing, r.Shards.Successful, r.Shards.Total)
	default:
		return nil
	}
}

func (b *Backend) searchOnce(ctx context.Context, indices string, body object) (reply, error) {
	replies, err := b.search(ctx, request{indices: indices, body: body})
	if err != nil {
		return reply{}, err
	}
	return replies[0], nil
}
