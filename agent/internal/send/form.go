package send

import (
	"net/http"
	"sync/atomic"
	"time"

	"trailkeep/internal/event/packed"
)

// form is how records are written in a request.
type form int32

const (
	// asDocuments is what Elasticsearch stores. Gateways take it too, unless they are of format version 1.
	asDocuments form = iota
	// asStream is for a gateway that says it takes packed records.
	asStream
	// asVersion1 is for any other gateway.
	asVersion1
)

// retentionHeader is in each reply of a gateway, and of no other store.
const retentionHeader = "Trailkeep-Retention-Days"

// formChoice learns from the store's replies which form suits it. It is safe for concurrent use.
type formChoice struct {
	current atomic.Int32
	// streamRefused is when a stream was last refused as a whole, or nil.
	streamRefused atomic.Pointer[time.Time]
	// answered is set once the store has taken a request.
	answered atomic.Bool
}

// streamPause is how long no stream is sent after a refusal. A proxy may refuse what its gateway offers.
const streamPause = 10 * time.Minute

func (c *formChoice) now() form { return form(c.current.Load()) }

// learn takes the reply to a request in some form.
func (c *formChoice) learn(sent form, status int, header http.Header) {
	switch status {
	case http.StatusOK:
		c.answered.Store(true)
		c.current.Store(int32(c.offeredBy(header)))
	case http.StatusBadRequest, http.StatusForbidden, http.StatusNotAcceptable, http.StatusUnsupportedMediaType:
		if sent == asStream {
			c.streamRefused.Store(new(time.Now()))
			c.current.Store(int32(asDocuments))
		}
	}
}

func (c *formChoice) offeredBy(header http.Header) form {
	refused := c.streamRefused.Load()
	switch {
	case header.Get(retentionHeader) == "":
		return asDocuments
	case header.Get(packed.AcceptHeader) == "":
		return asVersion1
	case header.Get(packed.AcceptHeader) != packed.MediaType || refused != nil && time.Since(*refused) < streamPause:
		return asDocuments
	default:
		return asStream
	}
}
