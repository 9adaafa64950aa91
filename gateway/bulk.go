package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
	"trailkeep/internal/event/packed"
	"trailkeep/internal/server/errmap"
	"trailkeep/internal/server/ingest"
)

// bulkOptions are the settings of /_bulk.
type bulkOptions struct {
	// maxBytes bounds a request, before and after decompression.
	maxBytes int
	// maxWait is how long a request waits for memory, and then for a turn at the store.
	maxWait     time.Duration
	indexPrefix string
	eventLimits event.Limits
}

// serveBulk accepts the requests that an agent sends to Elasticsearch, and answers as Elasticsearch does.
func (g *Gateway) serveBulk(w http.ResponseWriter, r *http.Request) {
	// Elastic's clients refuse a server that does not send this.
	w.Header().Set("X-Elastic-Product", "Elasticsearch")
	if r.Method != http.MethodPost && r.Method != http.MethodPut {
		w.Header().Set("Allow", "POST, PUT")
		g.failBulk(w, http.StatusMethodNotAllowed, problem.New(problem.BadInput, "use POST"))
		return
	}
	c, refused := g.authorizeWriter(r)
	if refused != nil {
		g.failBulk(w, refused.Code.Status(), refused)
		return
	}

	memory := g.pools.uploads.Lease(c.poolCaller())
	defer memory.Release()
	r = r.WithContext(fair.WithMemory(r.Context(), memory))
	if refused := g.waitForRoom(r.Context(), memory, uploadBytes); refused != nil {
		g.failBulk(w, refused.Code.Status(), refused)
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
	if refused := g.storeBulk(r.Context(), c, batch); refused != nil {
		g.failBulk(w, refused.Code.Status(), refused)
		return
	}

	for result, count := range batch.Results() {
		g.metrics.documents.WithLabelValues(result).Add(float64(count))
	}
	retentionDays := int(g.rules().Retention / event.Day)
	w.Header().Set("Trailkeep-Retention-Days", strconv.Itoa(retentionDays))
	w.Header().Set(packed.AcceptHeader, packed.MediaType)
	send(w, plainJSON, http.StatusOK, batch.Reply())
}

// authorizeWriter identifies the holder of an ingest key.
func (g *Gateway) authorizeWriter(r *http.Request) (*caller, *problem.Error) {
	authorization := r.Header.Get("Authorization")
	c, refused := g.identify(r, authorization)
	switch {
	case refused != nil && authorization == "":
		return c, problem.New(problem.Unauthenticated,
			"send a key from trail token --ingest, as Authorization: ApiKey KEY")
	case refused != nil:
		return c, refused
	case !c.Ingest:
		return c, c.refuse(problem.New(problem.Forbidden,
			"a reader's token cannot write: make a key with trail token --ingest"))
	default:
		return c, nil
	}
}

// waitForRoom adds an amount to an upload's lease, and gives up if the pool stays full for too long.
func (g *Gateway) waitForRoom(ctx context.Context, lease *fair.Lease, amount int) *problem.Error {
	ctx, cancel := context.WithTimeoutCause(ctx, g.bulk.maxWait,
		problem.New(problem.RateLimited, "the gateway is busy with your other uploads: send this one again"))
	defer cancel()
	if err := lease.Wait(ctx, amount); err != nil {
		return errmap.From(err)
	}
	return nil
}

// storeBulk writes a batch. It runs once the whole request is read, so a slow sender holds no turn at the store.
func (g *Gateway) storeBulk(ctx context.Context, c *caller, batch *ingest.Batch) *problem.Error {
	turn := g.pools.writes.Lease(c.poolCaller())
	defer turn.Release()
	if refused := g.waitForRoom(ctx, turn, 1); refused != nil {
		return refused
	}
	// The memory that the store needs for a write does not count against the caller.
	if err := batch.Store(fair.WithMemory(ctx, nil), g.store); err != nil {
		failed := *errmap.From(err)
		failed.Code = problem.Unavailable
		return &failed
	}
	return nil
}

// readBulk reads and checks the documents of a request. A refusal comes with its HTTP status.
func (g *Gateway) readBulk(w http.ResponseWriter, r *http.Request, c *caller) (*ingest.Batch, int, *problem.Error) {
	limit := int64(g.bulk.maxBytes)
	body := http.MaxBytesReader(w, r.Body, limit)
	rules := ingest.Rules{
		Organization: c.Organization,
		IndexPrefix:  g.bulk.indexPrefix,
		Retention:    g.rules().Retention,
		Now:          time.Now(),
		Limits:       g.bulk.eventLimits,
		CPU:          g.pools.cpu,
	}
	ctx := r.Context()

	var batch *ingest.Batch
	var err error
	switch encoding := strings.ToLower(r.Header.Get("Content-Encoding")); {
	case encoding == packed.Encoding && r.Header.Get("Content-Type") == packed.MediaType:
		reserve := func(bytes int) error { return fair.Memory(ctx).Take(max(uploadCopies*bytes-uploadBytes, 0)) }
		batch, err = ingest.ReadStream(ctx, metered(ctx, body), g.bulk.maxBytes, reserve, rules)
	case encoding == "" || encoding == "identity":
		batch, err = ingest.Read(ctx, metered(ctx, body), rules)
	case encoding == "gzip":
		var unpacked *gzip.Reader
		unpacked, err = gzip.NewReader(body)
		if err == nil {
			batch, err = ingest.Read(ctx, metered(ctx, http.MaxBytesReader(w, unpacked, limit)), rules)
		}
	default:
		refused := problem.New(problem.BadInput, "Content-Encoding %.32q: use gzip or none", encoding)
		return nil, http.StatusUnsupportedMediaType, refused
	}
	if err != nil {
		status, refused := bulkReadFailure(err, limit)
		return nil, status, refused
	}
	clearReadDeadline(w)
	return batch, http.StatusOK, nil
}

// metered counts a body's memory as it is read. serveBulk has leased that of its first bytes.
func metered(ctx context.Context, body io.Reader) io.Reader {
	return io.MultiReader(io.LimitReader(body, uploadBytes/uploadCopies), fair.Memory(ctx).Reader(body, uploadCopies))
}

func bulkReadFailure(err error, limit int64) (status int, refused *problem.Error) {
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	_, pastShare := errors.AsType[*fair.Error](err)
	switch {
	case tooLarge:
		return http.StatusRequestEntityTooLarge,
			problem.Limit("bulk_bytes", "the request is over %d bytes after decompression", limit)
	case pastShare:
		return http.StatusTooManyRequests, errmap.From(err)
	case errors.Is(err, ingest.ErrTooMany):
		return http.StatusRequestEntityTooLarge, problem.New(problem.LimitExceeded, "%v", err)
	default:
		return http.StatusBadRequest, problem.New(problem.BadInput, "%v", err)
	}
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
	}
	body, _ := json.Marshal(map[string]any{ // It holds only text and a number.
		"status": status,
		"error":  map[string]any{"type": bulkErrorTypes[reason.Code], "reason": reason.Message, "code": reason.Code},
	})
	send(w, plainJSON, status, body)
}
