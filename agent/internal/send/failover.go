package send

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/elastic/elastic-transport-go/v8/elastictransport"
	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/elasticsearch/bulk"
)

var errNoAddress = errors.New(
	"use the address of a gateway or of Elasticsearch, such as https://trail.example.com:8080")

// ParseURLs checks the addresses of a store, which commas separate.
func ParseURLs(text string) ([]*url.URL, error) {
	var addresses []*url.URL
	parts := strings.Split(text, ",")
	for i, part := range parts {
		part = strings.TrimSpace(part)
		if part == "" {
			continue
		}
		address, err := parseURL(part)
		// The address is named by its number, since it may hold a password.
		if err != nil && len(parts) > 1 {
			return nil, fmt.Errorf("address %d: %w", i+1, err)
		}
		if err != nil {
			return nil, err
		}
		addresses = append(addresses, address)
	}
	if len(addresses) == 0 {
		return nil, errNoAddress
	}
	// A failover must not send the key in the clear.
	if slices.ContainsFunc(addresses, func(a *url.URL) bool { return a.Scheme != addresses[0].Scheme }) {
		return nil, errors.New("the addresses mix http and https: use one of them for all")
	}
	return addresses, nil
}

func parseURL(text string) (*url.URL, error) {
	text = strings.TrimRight(text, "/")
	text = strings.TrimSuffix(text, "/_bulk")
	address, err := url.Parse(text)
	if err != nil || (address.Scheme != "http" && address.Scheme != "https") || address.Host == "" {
		return nil, errNoAddress
	}
	if address.User != nil {
		return nil, errors.New("it holds a login: use TRAIL_USERNAME and TRAIL_PASSWORD instead")
	}
	return address, nil
}

// shortestTimeout is how soon an address that hangs is left for another.
const shortestTimeout = 10 * time.Second

// endpoint is one address of the store.
type endpoint struct {
	name      string
	transport *elastictransport.Client
	// timeout follows the address's speed, so that a store that is slow everywhere still gets its requests.
	timeout atomic.Int64
}

func newEndpoint(address *url.URL, network http.RoundTripper) (*endpoint, error) {
	transport, err := elastictransport.NewClient(
		elastictransport.WithURLs(address),
		elastictransport.WithTransport(network),
		elastictransport.WithDisableRetry(),
	)
	return &endpoint{name: address.Host, transport: transport}, err
}

// Perform gives the request its length, which esapi knows only of the standard library's readers.
func (e *endpoint) Perform(r *http.Request) (*http.Response, error) {
	if body, ok := r.Body.(*revocableBody); ok {
		r.ContentLength = int64(len(body.unread))
	}
	return e.transport.Perform(r)
}

// postToAny asks each address in turn, until one answers. A request that was given up may still be
// stored, which does no harm: the other copy is then a duplicate.
func (c *client) postToAny(ctx context.Context, r request) ([]bulkStatus, error) {
	var failed error
	first := c.current.Load()
	count := int64(len(c.endpoints))
	for step := range count {
		i := (first + step) % count
		e := c.endpoints[i]
		answers, err := c.postTimed(ctx, e, r)
		status := statusOf(err).Status
		if ctx.Err() != nil || status == http.StatusRequestEntityTooLarge {
			return nil, err
		}

		// Of the requests that fail side by side, only the first moves the agent on.
		if err != nil || tookNothing(answers) {
			c.current.CompareAndSwap(i, (i+1)%count)
		}
		if err == nil {
			c.notices.Clear(e.name, "the address answers again", "address", e.name)
			return answers, nil
		}

		// A busy store needs a pause, and not the same load at another address.
		if status == http.StatusTooManyRequests {
			return nil, fmt.Errorf("%s: %w", e.name, err)
		}
		c.notices.Raise(hclog.Warn, e.name, "an address fails, so the next is tried",
			"address", e.name, "error", err)
		if failed == nil {
			failed = fmt.Errorf("%s: %w", e.name, err)
		} else {
			failed = fmt.Errorf("%w; %s: %w", failed, e.name, err)
		}
	}
	return nil, failed
}

// postTimed is postTo with the timeout of the endpoint, which it then adjusts.
func (c *client) postTimed(ctx context.Context, e *endpoint, r request) ([]bulkStatus, error) {
	timeout := min(max(time.Duration(e.timeout.Load()), shortestTimeout), c.Timeout)
	began := time.Now()
	answers, err := c.postTo(ctx, e, r, timeout)
	took := time.Since(began)
	switch {
	case err == nil:
		e.timeout.Store(int64(4 * took))
	case took >= timeout:
		e.timeout.Store(int64(2 * timeout))
	}
	return answers, err
}

// tookNothing reports whether every item has to be sent again. That is the reply of a gateway that
// has lost its store, and of a node that has lost its cluster.
func tookNothing(answers []bulkStatus) bool {
	return answers != nil && !slices.ContainsFunc(answers, func(a bulkStatus) bool {
		verdict := bulk.Judge(a.Status, a.Cause.Type, a.Cause.Reason)
		return verdict != bulk.Retry && verdict != bulk.Hold
	})
}
