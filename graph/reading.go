package graph

import (
	"context"
	"encoding/json"
	"sync"
	"sync/atomic"
	"time"

	"github.com/99designs/gqlgen/graphql"

	"trailkeep/internal/access"
	"trailkeep/internal/problem"
	"trailkeep/internal/readlog"
	"trailkeep/internal/store"
)

// reading is the making of one reply: a query's, or that for one event of a subscription.
type reading struct {
	*Operation
	store *store.Store
	now   time.Time
	scope access.Scope

	cut       context.CancelCauseFunc
	stopTimer func() bool
	// bytes is about the size of the reply so far.
	bytes atomic.Int64

	mutex  sync.Mutex
	reads  []readlog.Read
	stream *stream
}

type readingKey struct{}

func readingOf(ctx context.Context) *reading { return ctx.Value(readingKey{}).(*reading) }

func (o *Operation) begin(ctx context.Context) (context.Context, *reading) {
	now, timeout := time.Now(), o.api.limits.QueryTimeout
	r := &reading{Operation: o, store: o.api.options.Store, now: now, scope: o.api.options.Settings.Rules().Scope(o.who.Caller, now)}
	ctx, r.cut = context.WithCancelCause(context.WithValue(ctx, readingKey{}, r))
	r.stopTimer = time.AfterFunc(timeout, func() {
		r.cut(problem.Limit("query_timeout", "there was no answer within %v: narrow the search, or see whether the store is well", timeout))
	}).Stop
	return ctx, r
}

func (r *reading) end() {
	r.stopTimer()
	r.cut(nil)
}

// whole puts one error in the place of a reply that was cut off, and whose nulls would mislead.
func (r *reading) whole(ctx context.Context, reply *graphql.Response) *graphql.Response {
	if ctx.Err() != nil {
		return &graphql.Response{Data: json.RawMessage("null"), Errors: problem.During(ctx, nil).List()}
	}
	return reply
}

// note keeps a read for the log. Its outcome is known once the reply is.
func (r *reading) note(ctx context.Context, name string, asked any) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.reads = append(r.reads, readlog.Read{Name: name, Filter: asked, Path: fieldPath(graphql.GetPath(ctx))})
}

// What a field and an error add to a reply, beside their texts.
const (
	fieldBytes = 8
	errorBytes = 200
)

// aroundField makes each error fit to be shown, and bounds the reply: the cost of an operation
// cannot know how large the events are.
func aroundField(ctx context.Context, next graphql.Resolver) (any, error) {
	r := readingOf(ctx)
	value, err := next(ctx)
	size := fieldBytes + len(graphql.GetFieldContext(ctx).Field.Alias) + textBytes(value)
	if err != nil {
		size, err = size+errorBytes+len(fieldPath(graphql.GetPath(ctx))), problem.During(ctx, err)
	}
	if limit := int64(r.api.limits.ReplyBytes); r.bytes.Add(int64(size)) > limit {
		tooLarge := problem.Limit("reply_bytes", "the reply would be over %d bytes: ask for fewer events or fields", limit)
		r.cut(tooLarge)
		return nil, tooLarge
	}
	return value, err
}

func textBytes(value any) int {
	switch value := value.(type) {
	case string:
		return len(value)
	case json.RawMessage:
		return len(value)
	case *string:
		if value != nil {
			return len(*value)
		}
	}
	return 0
}
