package elastic

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/segmentio/encoding/json"

	"trailkeep/internal/elasticsearch/esconn"
	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
)

// reply is the answer to one request.
type reply struct {
	Status   int
	Error    *failure
	TimedOut bool        `json:"timed_out"`
	Shards   shardCounts `json:"_shards"`
	Hits     struct {
		Total struct{ Value int64 }
		Hits  []hit
	}
	Aggregations map[string]aggregation
}

// check gives an error unless the reply is whole.
func (r *reply) check() error {
	switch {
	case r.Error != nil || r.Status != http.StatusOK:
		status := cmp.Or(r.Status, http.StatusBadGateway)
		return &esconn.Error{Status: status, Type: "search failed", Reason: r.Error.String()}
	case r.TimedOut:
		return unavailablef("a search timed out in the cluster")
	case r.Shards.Failed > 0 || r.Shards.Successful < r.Shards.Total:
		return unavailablef("%w: a search reached only %d of %d shards",
			errShardMissing, r.Shards.Successful, r.Shards.Total)
	default:
		return nil
	}
}

// timeValue is the least or greatest of a time field, in milliseconds.
type timeValue struct{ Value float64 }

func (m timeValue) time() time.Time { return time.UnixMilli(int64(m.Value)).UTC() }

type shardCounts struct{ Total, Successful, Failed int }

// failure is an error as Elasticsearch writes it.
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
	// Version counts the document's writes, where the request asks for it.
	Version int64 `json:"_version"`
}

func (h hit) id() string {
	id, _, _ := strings.Cut(h.Key, ".")
	return id
}

func (h hit) record() (event.Record, error) {
	record, err := document.Decode(h.Source)
	if err != nil {
		return record, unavailablef("the document %q in %s: %w", h.Key, h.Index, err)
	}
	return record, nil
}
