package elastic

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"trailkeep/internal/esconn"
	"trailkeep/internal/event"
	"trailkeep/internal/filter"
	"trailkeep/internal/store"
)

// Backend is one trail in a cluster.
type Backend struct {
	// Retention tells a day that the lifecycle has made read-only from one that an admin has.
	// Set it before the first write.
	Retention time.Duration

	client *esconn.Client
	prefix string

	lastSurvey atomic.Pointer[survey]
	surveying  singleflight.Group
}

var _ store.Backend = (*Backend)(nil)

// New sends nothing. Ready tells whether the cluster is fit for use.
func New(client *esconn.Client, prefix string) *Backend {
	return &Backend{Retention: event.DefaultRetentionDays * event.Day, client: client, prefix: prefix}
}

// Close does nothing: the client is the caller's.
func (b *Backend) Close() error { return nil }

var allKinds = []event.Kind{event.KindEvents, event.KindLate, event.KindRejected}

func (b *Backend) pattern(kind event.Kind) string { return b.prefix + "-" + string(kind) + "-*" }

// indicesOf names all indices of the kinds. A date holds no dash, so the exclusion takes out
// exactly the indices of a longer prefix, such as trail-events-eu.
func (b *Backend) indicesOf(kinds ...event.Kind) string {
	var names []string
	for _, kind := range kinds {
		names = append(names, b.pattern(kind), "-"+b.pattern(kind)+"-*")
	}
	return strings.Join(names, ",")
}

// maxNamedDays is where naming each day stops being quicker than letting every shard say no.
const maxNamedDays = 62

// indicesIn names the events indices that a range of time touches. Each name is a pattern, for
// then a day without an index is no error, while a closed one still is.
func (b *Backend) indicesIn(span filter.Between) string {
	if span.From.Before(firstMoment) || span.To.After(lastMoment) || !span.From.Before(span.To) || span.To.Sub(span.From) > maxNamedDays*event.Day {
		return b.indicesOf(event.KindEvents)
	}
	var names []string
	for day := event.DayOf(span.From); day.Before(span.To); day = day.Add(event.Day) {
		names = append(names, event.Partition{Kind: event.KindEvents, Day: day}.Index(b.prefix)+"*")
	}
	return strings.Join(names, ",")
}

// tooLarge has what Elasticsearch says of a request that passes one of its limits.
var tooLarge = []string{
	"too_many_buckets", "too_many_clauses", "too_many_nested_clauses", "too_complex_to_determinize", "maxClauseCount",
	"max_nested_depth", "max_terms_count", "max_regex_length", "max_result_window", "automaton is too large", "Determinizing",
}

// classify makes any failure one of the store's errors.
func classify(ctx context.Context, err error) error {
	if err == nil || errors.Is(err, store.ErrUnavailable) || errors.Is(err, store.ErrTooLarge) {
		return err
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	for _, sign := range tooLarge {
		if esconn.StatusOf(err) != 0 && strings.Contains(err.Error(), sign) {
			return fmt.Errorf("%w: it passes a limit of Elasticsearch (%s): use fewer, shorter or less nested conditions", store.ErrTooLarge, sign)
		}
	}
	return fmt.Errorf("%w: %w", store.ErrUnavailable, err)
}

func (b *Backend) do(ctx context.Context, method, path string, body, out any) error {
	return classify(ctx, b.client.Do(ctx, method, path, body, out))
}

func unavailablef(format string, args ...any) error {
	return fmt.Errorf("%w: %w", store.ErrUnavailable, fmt.Errorf(format, args...))
}
