package gateway

import (
	"encoding/json"
	"net/http"
	"strconv"
	"strings"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
	"trailkeep/internal/event/packed"
	"trailkeep/internal/server/ingest"
)

// serveBulk accepts the requests that agents and other senders make of Elasticsearch, and answers as that does.
func (g *Gateway) serveBulk(w http.ResponseWriter, r *http.Request) {
	// Elastic's clients refuse a server that does not send this.
	w.Header().Set("X-Elastic-Product", "Elasticsearch")
	reply, status, refused := g.receive(w, r, g.readBulk)
	if refused != nil {
		isPassing := refused.Code == problem.Unavailable || refused.Code == problem.RateLimited
		if isPassing && looksLikeRsyslog(r) {
			g.reportError(refused)
			panic(http.ErrAbortHandler)
		}
		g.failBulk(w, status, refused)
		return
	}
	retentionDays := int(g.rules().Retention / event.Day)
	w.Header().Set("Trailkeep-Retention-Days", strconv.Itoa(retentionDays))
	w.Header().Set(packed.AcceptHeader, packed.MediaType)
	send(w, plainJSON, status, reply)
}

// looksLikeRsyslog is true of a sender with a password and no name. rsyslog drops a batch after any
// answer, and sends it again only if the connection breaks.
func looksLikeRsyslog(r *http.Request) bool {
	_, _, hasPassword := r.BasicAuth()
	return hasPassword && r.UserAgent() == ""
}

func (g *Gateway) readBulk(w http.ResponseWriter, r *http.Request, c *caller) (upload, error) {
	batch, err := g.readBatch(w, r, g.ingestRules(r, c))
	if err == nil && batch.Forbidden != "" {
		c.recordRefusal(problem.New(problem.Forbidden, "%s", batch.Forbidden))
	}
	return batch, err
}

func (g *Gateway) readBatch(w http.ResponseWriter, r *http.Request, rules ingest.Rules) (*ingest.Batch, error) {
	ctx := r.Context()
	isPacked := strings.EqualFold(r.Header.Get("Content-Encoding"), packed.Encoding)
	if isPacked && r.Header.Get("Content-Type") == packed.MediaType {
		body := http.MaxBytesReader(w, r.Body, int64(g.uploads.maxBytes))
		reserve := func(bytes int) error { return fair.Memory(ctx).Take(max(uploadCopies*bytes-uploadBytes, 0)) }
		return ingest.ReadStream(ctx, metered(ctx, body), g.uploads.maxBytes, reserve, rules)
	}
	body, err := g.decodedBody(w, r)
	if err != nil {
		return nil, err
	}
	return ingest.Read(ctx, body, rules)
}

// bulkErrorTypes has Elasticsearch's name for each code.
var bulkErrorTypes = map[problem.Code]string{
	problem.Unauthenticated: "security_exception",
	problem.Forbidden:       "security_exception",
	problem.BadInput:        "illegal_argument_exception",
	problem.LimitExceeded:   "content_too_long_exception",
	problem.RateLimited:     "es_rejected_execution_exception",
	problem.Unavailable:     "unavailable_shards_exception",
}

func (g *Gateway) failBulk(w http.ResponseWriter, status int, reason *problem.Error) {
	g.reportError(reason)
	if status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "ApiKey")
		// rsyslog sends its password only once it is asked for it.
		w.Header().Add("WWW-Authenticate", `Basic realm="Trailkeep"`)
	}
	body, _ := json.Marshal(map[string]any{ // It holds only text and a number.
		"status": status,
		"error":  map[string]any{"type": bulkErrorTypes[reason.Code], "reason": reason.Message, "code": reason.Code},
	})
	send(w, plainJSON, status, body)
}
