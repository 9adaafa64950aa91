package gateway

import (
	"compress/gzip"
	"compress/zlib"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
	"trailkeep/internal/input/content"
	"trailkeep/internal/server/errmap"
	"trailkeep/internal/server/ingest"
	"trailkeep/internal/store"
)

// uploadOptions are the settings of /_bulk and /events.
type uploadOptions struct {
	// maxBytes bounds a request, before and after decompression.
	maxBytes int
	// maxWait is how long a request waits for memory, and then for a turn at the store.
	maxWait     time.Duration
	indexPrefix string
	eventLimits event.Limits
	inputs      ingest.Config
}

// upload is a request that has been read and checked.
type upload interface {
	Store(context.Context, *store.Store) error
	Results() map[string]int
	Reply() []byte
}

// uploadReader reads the body of one route's request.
type uploadReader func(w http.ResponseWriter, r *http.Request, c *caller) (upload, error)

// receive reads and stores an upload within its sender's shares, and gives the reply. A refusal comes with its status.
func (g *Gateway) receive(w http.ResponseWriter, r *http.Request, read uploadReader) ([]byte, int, *problem.Error) {
	if r.Method != http.MethodPost && r.Method != http.MethodPut {
		w.Header().Set("Allow", "POST, PUT")
		return nil, http.StatusMethodNotAllowed, problem.New(problem.BadInput, "use POST")
	}
	c, refused := g.authorizeWriter(r)
	if refused != nil {
		return nil, refused.Code.Status(), refused
	}

	memory := g.pools.uploads.Lease(c.poolCaller())
	defer memory.Release()
	r = r.WithContext(fair.WithMemory(r.Context(), memory))
	if refused := g.waitForRoom(r.Context(), memory, uploadBytes); refused != nil {
		return nil, refused.Code.Status(), refused
	}
	records, err := read(w, r, c)
	if err != nil {
		status, refused := g.readFailure(err)
		return nil, status, c.refuse(refused)
	}
	clearReadDeadline(w)

	if refused := g.storeUpload(r.Context(), c, records); refused != nil {
		return nil, refused.Code.Status(), refused
	}
	for result, count := range records.Results() {
		g.metrics.documents.WithLabelValues(result).Add(float64(count))
	}
	return records.Reply(), http.StatusOK, nil
}

// authorizeWriter identifies the holder of an ingest key.
func (g *Gateway) authorizeWriter(r *http.Request) (*caller, *problem.Error) {
	authorization := r.Header.Get("Authorization")
	// Some senders know only a login and a password.
	if _, password, ok := r.BasicAuth(); ok && password != "" {
		authorization = "Bearer " + password
	}
	c, refused := g.identify(r, authorization)
	switch {
	case refused != nil && authorization == "":
		return c, problem.New(problem.Unauthenticated,
			"send a key from trail token --ingest, as Authorization: Bearer KEY")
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
	ctx, cancel := context.WithTimeoutCause(ctx, g.uploads.maxWait,
		problem.New(problem.RateLimited, "the gateway is busy with your other uploads: send this one again"))
	defer cancel()
	if err := lease.Wait(ctx, amount); err != nil {
		return errmap.From(err)
	}
	return nil
}

// storeUpload runs once the whole request is read, so a slow sender holds no turn at the store.
func (g *Gateway) storeUpload(ctx context.Context, c *caller, records upload) *problem.Error {
	turn := g.pools.writes.Lease(c.poolCaller())
	defer turn.Release()
	if refused := g.waitForRoom(ctx, turn, 1); refused != nil {
		return refused
	}
	// The memory that the store needs for a write does not count against the caller.
	if err := records.Store(fair.WithMemory(ctx, nil), g.store); err != nil {
		failed := *errmap.From(err)
		failed.Code = problem.Unavailable
		return &failed
	}
	return nil
}

func (g *Gateway) ingestRules(r *http.Request, c *caller) ingest.Rules {
	return ingest.Rules{
		Key:            ingest.Key{Organization: c.Organization, ID: c.TokenID, Name: c.KeyName},
		Config:         g.uploads.inputs,
		IdempotencyKey: r.Header.Get("Idempotency-Key"),
		IndexPrefix:    g.uploads.indexPrefix,
		Retention:      g.rules().Retention,
		Now:            time.Now(),
		Limits:         g.uploads.eventLimits,
		CPU:            g.pools.cpu,
	}
}

var errEncoding = errors.New("use gzip, zstd, deflate or none")

// decodedBody undoes the Content-Encoding, within the limit on size and the sender's share of memory.
func (g *Gateway) decodedBody(w http.ResponseWriter, r *http.Request) (io.Reader, error) {
	limit := int64(g.uploads.maxBytes)
	if r.ContentLength > limit {
		return nil, &http.MaxBytesError{Limit: limit}
	}
	encoding := strings.ToLower(r.Header.Get("Content-Encoding"))
	body, err := decode(r.Context(), encoding, http.MaxBytesReader(w, r.Body, limit))
	if err != nil {
		return nil, fmt.Errorf("Content-Encoding %.32q: %w", encoding, err)
	}
	return metered(r.Context(), http.MaxBytesReader(w, io.NopCloser(body), limit)), nil
}

func decode(ctx context.Context, encoding string, body io.Reader) (io.Reader, error) {
	switch encoding {
	case "", "identity":
		return body, nil
	case "gzip", "x-gzip":
		return gzip.NewReader(body)
	case "deflate":
		return zlib.NewReader(body)
	case "zstd":
		if err := fair.Memory(ctx).Take(content.MaxZstdWindow); err != nil {
			return nil, err
		}
		decoder := content.NewZstdDecoder()
		return decoder, decoder.Reset(body)
	default:
		return nil, errEncoding
	}
}

// metered counts a body's memory as it is read. receive has leased that of its first bytes.
func metered(ctx context.Context, body io.Reader) io.Reader {
	return io.MultiReader(io.LimitReader(body, uploadBytes/uploadCopies), fair.Memory(ctx).Reader(body, uploadCopies))
}

func (g *Gateway) readFailure(err error) (status int, refused *problem.Error) {
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	share, pastShare := errors.AsType[*fair.Error](err)
	switch {
	case tooLarge || errors.Is(err, content.ErrTooLarge):
		return http.StatusRequestEntityTooLarge,
			problem.Limit("bulk_bytes", "the request is over %d bytes after decompression", g.uploads.maxBytes)
	case pastShare && share.TooLarge:
		return http.StatusRequestEntityTooLarge, errmap.From(err)
	case pastShare:
		return http.StatusTooManyRequests, errmap.From(err)
	case errors.Is(err, ingest.ErrTooMany):
		return http.StatusRequestEntityTooLarge, problem.New(problem.LimitExceeded, "%v", err)
	case errors.Is(err, errEncoding):
		return http.StatusUnsupportedMediaType, problem.New(problem.BadInput, "%v", err)
	case errors.Is(err, context.Canceled) || errors.Is(err, os.ErrDeadlineExceeded):
		// A sender must try again after this, and not take its events for bad ones.
		return http.StatusServiceUnavailable, problem.New(problem.Unavailable, "the request did not arrive in time")
	default:
		return http.StatusBadRequest, problem.New(problem.BadInput, "%v", err)
	}
}
