package send

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/elastic/go-elasticsearch/v8/esapi"

	"trailkeep/internal/base/notice"
	"trailkeep/internal/base/tlsconfig"
	"trailkeep/internal/event/packed"
)

// Connection says where the store is and how to log in.
type Connection struct {
	// URL is one address, or several separated by commas.
	URL    string
	CAFile string
	// APIKey is asked before each request. If it is nil or gives "", the user name is used, if any.
	APIKey             func() (string, error)
	Username, Password string
	Compress           bool
	// Timeout bounds one request.
	Timeout time.Duration
	// Transport, if set, replaces the network.
	Transport http.RoundTripper
}

// client posts _bulk requests. It is safe for concurrent use.
type client struct {
	Connection
	endpoints []*endpoint
	// current is the index of the endpoint that is asked first.
	current  atomic.Int64
	notices  *notice.Log
	network  *http.Transport
	gzippers sync.Pool
	streams  streamCompressor
	forms    formChoice
	// gatewayDays is the retention that a gateway has stated, or zero.
	gatewayDays atomic.Int64
}

func newClient(c Connection, notices *notice.Log) (*client, error) {
	addresses, err := ParseURLs(c.URL)
	if err != nil {
		return nil, fmt.Errorf("url: %w", err)
	}
	network, err := tlsconfig.Trust{CAFile: c.CAFile}.Transport()
	if err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	network.MaxIdleConnsPerHost = 64
	network.DisableCompression = true
	if c.Transport == nil {
		c.Transport = network
	}

	made := &client{Connection: c, network: network, notices: notices}
	for _, address := range addresses {
		e, err := newEndpoint(address, c.Transport)
		if err != nil {
			return nil, err
		}
		made.endpoints = append(made.endpoints, e)
	}
	return made, nil
}

// post sends a body of so many items. It gives their answers, or none if all were created.
func (c *client) post(ctx context.Context, in form, body []byte, items int) ([]bulkStatus, error) {
	header, err := c.header()
	if err != nil {
		return nil, err
	}
	switch {
	case in == asStream:
		header.Set("Content-Type", packed.MediaType)
		header.Set("Content-Encoding", packed.Encoding)
		output := streamBuffers.Get().(*[]byte)
		defer streamBuffers.Put(output)
		*output = c.streams.appendCompressed((*output)[:0], body)
		body = *output
	case c.Compress:
		header.Set("Content-Encoding", "gzip")
		z := c.gzip(body)
		defer c.gzippers.Put(z)
		body = z.output.Bytes()
	}

	r := request{form: in, header: header, body: body, items: items}
	if len(c.endpoints) > 1 {
		return c.postToAny(ctx, r)
	}
	return c.postTo(ctx, c.endpoints[0], r, c.Timeout)
}

// request is a _bulk request that is ready to be sent.
type request struct {
	form   form
	header http.Header
	body   []byte
	items  int
}

// postTo sends a request to one address. Once it returns, the memory of the body is free to be reused.
func (c *client) postTo(ctx context.Context, e *endpoint, r request, timeout time.Duration) ([]bulkStatus, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	body := &revocableBody{unread: r.body}
	defer body.revoke()
	bulkRequest := esapi.BulkRequest{Body: body, FilterPath: filterPath, Header: r.header.Clone()}
	response, err := bulkRequest.Do(ctx, e)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	c.forms.learn(r.form, response.StatusCode, response.Header)

	reply := replyBuffers.Get().(*bytes.Buffer)
	defer replyBuffers.Put(reply)
	reply.Reset()
	_, err = reply.ReadFrom(io.LimitReader(response.Body, maxReply))
	if response.StatusCode != http.StatusOK {
		return nil, parseRefusal(response.StatusCode, reply.Bytes())
	}
	if err != nil {
		return nil, fmt.Errorf("read the reply: %w", err)
	}
	if days, err := strconv.ParseInt(response.Header.Get(retentionHeader), 10, 64); err == nil {
		c.gatewayDays.Store(days)
	}
	return parseReply(reply.Bytes(), r.items)
}

var (
	replyBuffers  = sync.Pool{New: func() any { return new(bytes.Buffer) }}
	streamBuffers = sync.Pool{New: func() any { return new([]byte) }}
)

func (c *client) header() (http.Header, error) {
	header := http.Header{"Content-Type": {"application/x-ndjson"}, "User-Agent": {"trail-agent"}}
	if c.Username != "" {
		login := base64.StdEncoding.EncodeToString([]byte(c.Username + ":" + c.Password))
		header.Set("Authorization", "Basic "+login)
	}
	if c.APIKey == nil {
		return header, nil
	}
	key, err := c.APIKey()
	if key != "" {
		header.Set("Authorization", "ApiKey "+key)
	}
	return header, err
}
