// Package esconn is the one way in which trail talks to Elasticsearch.
package esconn

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/elastic/elastic-transport-go/v8/elastictransport"
)

// Options say where a cluster is and how to log in. An API key wins over a user name.
type Options struct {
	URL                string
	CAFile             string
	APIKey             string
	Username, Password string
}

// Client sends requests to one cluster. It retries nothing.
type Client struct{ transport *elastictransport.Client }

// idleConnections lets a busy gateway keep its connections, where net/http would keep two.
const idleConnections = 128

// New checks the options. It sends nothing.
func New(o Options) (*Client, error) {
	address, err := url.Parse(strings.TrimRight(o.URL, "/"))
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Host == "" {
		return nil, errors.New("the Elasticsearch URL must look like https://host:9200")
	}
	if address.User != nil {
		return nil, errors.New("the Elasticsearch URL holds a login: use TRAIL_ELASTICSEARCH_USERNAME and TRAIL_ELASTICSEARCH_PASSWORD instead")
	}
	base := http.DefaultTransport.(*http.Transport).Clone()
	base.MaxIdleConns, base.MaxIdleConnsPerHost, base.DisableCompression = idleConnections, idleConnections, true
	options := []elastictransport.Option{
		elastictransport.WithURLs(address), elastictransport.WithTransport(base), elastictransport.WithDisableRetry(),
		elastictransport.WithAPIKey(o.APIKey), elastictransport.WithBasicAuth(o.Username, o.Password),
	}
	if o.CAFile != "" {
		authority, err := os.ReadFile(o.CAFile)
		if err != nil {
			return nil, fmt.Errorf("read the CA file: %w", err)
		}
		options = append(options, elastictransport.WithCACert(authority))
	}
	transport, err := elastictransport.NewClient(options...)
	if err != nil {
		return nil, fmt.Errorf("connect to Elasticsearch: %w", err)
	}
	return &Client{transport: transport}, nil
}

// Perform makes Client an esapi.Transport.
func (c *Client) Perform(r *http.Request) (*http.Response, error) { return c.transport.Perform(r) }

// Error is a reply with a status of 300 or more.
type Error struct {
	Status       int
	Type, Reason string
}

func (e *Error) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("Elasticsearch answered %d: %s: %s", e.Status, e.Type, e.Reason), ": : ")
}

// StatusOf gives the HTTP status behind an error, or 0.
func StatusOf(err error) int {
	var reply *Error
	if errors.As(err, &reply) {
		return reply.Status
	}
	return 0
}

// Lines is a request body of JSON lines.
type Lines []byte

// Do sends a request and decodes the reply into out, unless that is nil. The path may hold a
// query. The body is nil, Lines, or anything that encodes as JSON.
func (c *Client) Do(ctx context.Context, method, path string, body, out any) error {
	reply, err := c.Send(ctx, method, path, body)
	if err != nil || out == nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(reply))
	decoder.UseNumber()
	if err := decoder.Decode(out); err != nil {
		return fmt.Errorf("read Elasticsearch's reply: %w", err)
	}
	return nil
}

// Send is Do, but gives the reply as it came.
func (c *Client) Send(ctx context.Context, method, path string, body any) ([]byte, error) {
	request, err := newRequest(ctx, method, path, body)
	if err != nil {
		return nil, err
	}
	response, err := c.Perform(request)
	if err != nil {
		return nil, fmt.Errorf("reach Elasticsearch: %w", err)
	}
	defer response.Body.Close()
	var reply bytes.Buffer
	reply.Grow(int(min(max(response.ContentLength, 0), 64<<20)) + bytes.MinRead)
	if _, err := reply.ReadFrom(response.Body); err != nil {
		return nil, fmt.Errorf("read Elasticsearch's reply: %w", err)
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		return nil, errorOf(response.StatusCode, reply.Bytes())
	}
	return reply.Bytes(), nil
}

func newRequest(ctx context.Context, method, path string, body any) (*http.Request, error) {
	var content io.Reader
	contentType := "application/json"
	switch body := body.(type) {
	case nil:
	case Lines:
		content, contentType = bytes.NewReader(body), "application/x-ndjson"
	default:
		encoded, err := json.Marshal(body)
		if err != nil {
			return nil, err
		}
		content = bytes.NewReader(encoded)
	}
	request, err := http.NewRequestWithContext(ctx, method, path, content)
	if err == nil && content != nil {
		request.Header.Set("Content-Type", contentType)
	}
	return request, err
}

func errorOf(status int, reply []byte) *Error {
	type cause struct{ Type, Reason string }
	var body struct {
		Error struct {
			cause
			RootCause []cause `json:"root_cause"`
		}
	}
	// A proxy's page or a plain string leaves the status to speak for itself.
	_ = json.Unmarshal(reply, &body)
	found := body.Error.cause
	if len(body.Error.RootCause) > 0 {
		found = body.Error.RootCause[0]
	}
	return &Error{Status: status, Type: found.Type, Reason: found.Reason}
}
