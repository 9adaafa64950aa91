package client

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"time"

	"trailkeep/internal/search/hint"
)

// Search says which events are wanted.
type Search struct {
	// Query is text in the search language.
	Query       string
	OldestFirst bool
	// Fields is the GraphQL selection for each event. It includes id.
	Fields string
	// Limit is the most events to give, and 0 for all.
	Limit int
	// Without, if set, is a query whose events are left out.
	Without string
	// OnHints, if set, takes the gateway's advice on the search, after the first page.
	OnHints func([]hint.Hint)
}

// filter gives the search as an EventFilter.
func (s Search) filter() map[string]any {
	filter := map[string]any{"query": s.Query}
	if s.Without != "" {
		filter["not"] = map[string]any{"query": s.Without}
	}
	return filter
}

func (s Search) order() string {
	if s.OldestFirst {
		return "OLDEST_FIRST"
	}
	return "NEWEST_FIRST"
}

type page struct {
	Nodes    []json.RawMessage
	Hints    []hint.Hint
	PageInfo struct {
		HasNextPage bool
		EndCursor   string
	}
}

const (
	pageSize = 500
	// requestTimeout is well above the gateway's own limit on a query, whose error says more.
	requestTimeout = 5 * time.Minute
	maxRetries     = 5
)

// pageLimits matches the gateway's limits that a smaller page may pass. A page meets them when its
// events are huge, or when a limit was lowered.
var pageLimits = regexp.MustCompile(`\blimits\.(page_size|query_cost|reply_bytes|memory_bytes)\b`)

// Search hands over the events a page at a time, and tells whether the limit left some out.
func (c *Client) Search(ctx context.Context, s Search, take func([]json.RawMessage) error) (more bool, err error) {
	operation := `query TrailSearch(
		$filter: EventFilter, $first: Int, $after: String, $order: Order, $hints: Boolean!) {
		events(filter: $filter, first: $first, after: $after, order: $order) {
			hints @include(if: $hints) { code message query }
			nodes { ` + s.Fields + ` } pageInfo { hasNextPage endCursor } } }`
	variables := map[string]any{"filter": s.filter(), "order": s.order(), "hints": s.OnHints != nil}
	size := pageSize
	given := 0
	for {
		if s.Limit > 0 {
			size = min(size, s.Limit-given)
		}
		variables["first"] = size
		p, err := c.pageWithRetries(ctx, operation, variables)
		if Code(err) == limitExceeded && size > 1 && pageLimits.MatchString(err.Error()) {
			size /= 2
			continue
		}
		if err != nil {
			return false, err
		}
		if err := take(p.Nodes); err != nil {
			return false, err
		}
		if len(p.Hints) > 0 && s.OnHints != nil {
			s.OnHints(p.Hints)
		}
		variables["hints"] = false
		given += len(p.Nodes)
		if !p.PageInfo.HasNextPage || (s.Limit > 0 && given >= s.Limit) {
			return p.PageInfo.HasNextPage, nil
		}
		variables["after"] = p.PageInfo.EndCursor
	}
}

// Hints gives the gateway's advice on a search, without its events.
func (c *Client) Hints(ctx context.Context, s Search) ([]hint.Hint, error) {
	const operation = `query TrailHints($filter: EventFilter) {
		events(filter: $filter, first: 0) { hints { code message query } } }`
	p, err := c.pageWithRetries(ctx, operation, map[string]any{"filter": s.filter()})
	if err != nil {
		return nil, err
	}
	return p.Hints, nil
}

// pageWithRetries waits out the rate limit, which the same user's other programs count towards.
func (c *Client) pageWithRetries(ctx context.Context, operation string, variables map[string]any) (*page, error) {
	for attempt := 0; ; attempt++ {
		p, err := c.page(ctx, operation, variables)
		if Code(err) != rateLimited || attempt == maxRetries {
			return p, err
		}
		if err := sleep(ctx, 200*time.Millisecond<<attempt); err != nil {
			return nil, err
		}
	}
}

func (c *Client) page(ctx context.Context, operation string, variables map[string]any) (*page, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	response, err := c.post(ctx, "application/json", operation, variables)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if !strings.HasSuffix(mediaType(response), "json") {
		return nil, c.refusal(response)
	}
	var r reply[page]
	if err := json.NewDecoder(response.Body).Decode(&r); err != nil {
		return nil, fmt.Errorf("read the gateway's reply: %w", err)
	}
	return r.events()
}
