package gateway

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"

	"trailkeep/internal/event"
	"trailkeep/internal/ingest"
	"trailkeep/internal/problem"
)

const concurrentBulks = 8

// serveBulk takes what an agent would send to Elasticsearch, and answers as that would.
func (g *Gateway) serveBulk(w http.ResponseWriter, r *http.Request) {
	// Elastic's clients talk to no server without this.
	w.Header().Set("X-Elastic-Product", "Elasticsearch")
	if r.Method != http.MethodPost && r.Method != http.MethodPut {
		w.Header().Set("Allow", "POST, PUT")
		g.failBulk(w, http.StatusMethodNotAllowed, problem.New(problem.BadInput, "use POST"))
		return
	}
	c, refused := g.identify(r, r.Header.Get("Authorization"))
	if refused == nil && !c.Ingest {
		refused = c.refuse(problem.New(problem.Forbidden, "a reader's token cannot write: make a key with trail token --ingest"))
	} else if refused != nil && r.Header.Get("Authorization") == "" {
		refused = problem.New(problem.Unauthenticated, "send a key from trail token --ingest, as Authorization: ApiKey KEY")
	}
	if refused != nil {
		g.failBulk(w, refused.Code.Status(), refused)
		return
	}
	select {
	case g.bulkSlots <- struct{}{}:
		defer func() { <-g.bulkSlots }()
	case <-time.After(g.limits.QueryTimeout):
		g.failBulk(w, http.StatusTooManyRequests, problem.New(problem.RateLimited, "the gateway is busy with other requests: send this one again"))
		return
	}
	batch, status, refused := g.readBulk(w, r, c)
	if refused != nil {
		g.failBulk(w, status, c.refuse(refused))
		return
	}
	if batch.Forbidden != "" {
		c.recordRefusal(problem.New(problem.Forbidden, "%s", batch.Forbidden))
	}
	if err := batch.Store(r.Context(), g.store); err != nil {
		g.failBulk(w, http.StatusServiceUnavailable, problem.From(err))
		return
	}
	for result, count := range batch.Results() {
		g.metrics.documents.WithLabelValues(result).Add(float64(count))
	}
	w.Header().Set("Trailkeep-Retention-Days", strconv.Itoa(g.settings.RetentionDays))
	send(w, plainJSON, http.StatusOK, batch.Reply())
}

func (g *Gateway) readBulk(w http.ResponseWriter, r *http.Request, c *caller) (batch *ingest.Batch, status int, refused *problem.Error) {
	limit := int64(g.limits.BulkBytes)
	var body io.Reader = http.MaxBytesReader(w, r.Body, limit)
	var err error
	switch encoding := strings.ToLower(r.Header.Get("Content-Encoding")); encoding {
	case "", "identity":
	case "gzip":
		var unpacked *gzip.Reader
		unpacked, err = gzip.NewReader(body)
		body = http.MaxBytesReader(w, unpacked, limit)
	default:
		return nil, http.StatusUnsupportedMediaType, problem.New(problem.BadInput, "Content-Encoding %.32q: use gzip or none", encoding)
	}
	if err == nil {
		batch, err = ingest.Read(body, ingest.Rules{
			Organization: c.Organization, IndexPrefix: g.settings.IndexPrefix, Retention: g.settings.Retention(), Now: time.Now(),
			Limits: event.Limits{MaxBytes: g.limits.EventBytes, MaxDepth: g.limits.EventDepth},
		})
	}
	clearReadDeadline(w, err)
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, http.StatusRequestEntityTooLarge, problem.Limit("bulk_bytes", "the request is over %d bytes after decompression", limit)
	} else if errors.Is(err, ingest.ErrTooMany) {
		return nil, http.StatusRequestEntityTooLarge, problem.New(problem.LimitExceeded, "%v", err)
	} else if err != nil {
		return nil, http.StatusBadRequest, problem.New(problem.BadInput, "%v", err)
	}
	return batch, http.StatusOK, nil
}

var bulkErrorTypes = map[problem.Code]string{
	problem.Unauthenticated: "security_exception", problem.Forbidden: "security_exception",
	problem.BadInput: "illegal_argument_exception", problem.LimitExceeded: "content_too_long_exception",
	problem.RateLimited: "es_rejected_execution_exception", problem.Unavailable: "unavailable_shards_exception",
}

func (g *Gateway) failBulk(w http.ResponseWriter, status int, reason *problem.Error) {
	g.observe(reason)
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "ApiKey")
	}
	body, _ := json.Marshal(map[string]any{ // It holds only text and a number.
		"status": status, "error": map[string]any{"type": bulkErrorTypes[reason.Code], "reason": reason.Message, "code": reason.Code},
	})
	send(w, plainJSON, status, body)
}
