package graph

import (
	"context"
	"encoding/json"
	"sync"
	"sync/atomic"
	"time"

	"github.com/99designs/gqlgen/graphql"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/server/errmap"
	"trailkeep/internal/server/readlog"
	"trailkeep/internal/store"
)

// replyState is what the resolvers share while they build one reply: a query's, or that for one event
// of a subscription.
type replyState struct {
	*Operation
	store *store.Store
	now   time.Time
	scope access.Scope

	// cancel stops the work, and its cause replaces the whole reply.
	cancel    context.CancelCauseFunc
	stopTimer func() bool
	// bytes is about the size of the reply so far.
	bytes atomic.Int64
	// memory covers all the work on the reply. kept counts the bytes that the reply itself holds.
	memory *fair.Lease
	kept   atomic.Int64
	// delivery is set for an event of a subscription. Its reads are not recorded, because each record
	// would be one more event to deliver.
	delivery bool

	alertLookup alertLookup

	mutex  sync.Mutex
	reads  []readlog.Read
	stream *stream
}

type replyStateKey struct{}

func replyStateOf(ctx context.Context) *replyState { return ctx.Value(replyStateKey{}).(*replyState) }

// begin starts a reply, with a fresh scope and timeout. The caller must call end.
func (o *Operation) begin(ctx context.Context) (context.Context, *replyState) {
	now := time.Now()
	r := &replyState{
		Operation: o,
		store:     o.api.store,
		now:       now,
		scope:     o.api.rules().Scope(o.who.Caller, now),
		memory:    fair.Memory(ctx).Part(),
	}
	ctx = fair.WithMemory(context.WithValue(store.WithMemo(ctx), replyStateKey{}, r), r.memory)
	ctx, r.cancel = context.WithCancelCause(ctx)

	timeout := o.api.limits.queryTimeout
	r.stopTimer = time.AfterFunc(timeout, func() {
		r.cancel(problem.Limit("query_timeout",
			"there was no answer within %v: narrow the search, or see whether the store is well", timeout))
	}).Stop
	return ctx, r
}

func (r *replyState) end() {
	r.stopTimer()
	r.cancel(nil)
	r.memory.Release()
}

// failIfCancelled replaces a reply that was cut off with one error, as its nulls would mislead.
func (r *replyState) failIfCancelled(ctx context.Context, reply *graphql.Response) *graphql.Response {
	if ctx.Err() != nil {
		return &graphql.Response{Data: json.RawMessage("null"), Errors: errmap.During(ctx, nil).List()}
	}
	return reply
}

// noteRead keeps a read, to be recorded once its outcome is known. If the read log has no room for
// it, the whole operation is refused.
func (r *replyState) noteRead(ctx context.Context, name string, input any) error {
	if r.delivery {
		return nil
	}
	read := readlog.Read{Name: name, Filter: input, Path: fieldPath(graphql.GetPath(ctx))}
	if reserve := r.api.reserve; reserve != nil {
		if err := reserve(r.caller(), &read); err != nil {
			return err
		}
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.reads = append(r.reads, read)
	return nil
}
