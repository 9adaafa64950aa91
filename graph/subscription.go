package graph

import (
	"context"

	"github.com/99designs/gqlgen/graphql"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
	"trailkeep/internal/server/errmap"
	"trailkeep/internal/server/live"
	"trailkeep/internal/server/readlog"
)

// stream connects a subscriber to gqlgen, which reads events from a channel. Operation.deliver puts in
// one event and runs gqlgen for it at once, so that each event gets a scope and limits of its own.
type stream struct {
	subscriber *live.Subscriber
	events     chan *model.Event
	field      graphql.FieldContext
	// bufferBytes is the size of the buffer that gqlgen reuses for every reply. It never shrinks.
	bufferBytes int
}

type subscriptionResolver struct{}

func (subscriptionResolver) Events(ctx context.Context, input *model.EventFilter) (<-chan *model.Event, error) {
	r := replyStateOf(ctx)
	if err := r.noteRead(ctx, readlog.Subscribe, input); err != nil {
		return nil, err
	}
	where, err := r.compile(ctx, input)
	if err != nil {
		return nil, err
	}
	subscriber, err := r.api.feed.Subscribe(ctx, r.who.Caller, where)
	if err != nil {
		return nil, err
	}
	r.stream = &stream{
		subscriber: subscriber,
		events:     make(chan *model.Event, 1),
		field:      *graphql.GetFieldContext(ctx),
	}
	return r.stream.events, nil
}

// deliver builds the reply for one event. It gives nil for an event that passed the retention while it waited.
func (o *Operation) deliver(
	ctx context.Context, s *stream, answer graphql.ResponseHandler, e *event.Event,
) (*graphql.Response, *problem.Error) {
	release, err := o.api.deliveries.Turn(ctx, o.caller())
	if err != nil {
		return nil, errmap.From(err)
	}
	defer release()
	request := fair.Memory(ctx)
	ctx, r := o.begin(ctx)
	defer r.end()
	r.delivery = true

	pages, err := r.show(ctx, []*event.Event{e})
	if err != nil {
		return nil, errmap.From(err)
	}
	shown := pages[0]
	if len(shown) == 0 {
		return nil, nil
	}

	s.events <- &shown[0]
	s.field.Result = &shown[0]
	// Pass the subscription's own field, or gqlgen leaves it out of the paths of errors.
	reply := answer(graphql.WithFieldContext(graphql.WithOperationContext(ctx, o.context), &s.field))
	if ctx.Err() != nil {
		return nil, errmap.During(ctx, nil)
	}
	r.memory.MoveTo(request, cap(reply.Data)-s.bufferBytes)
	s.bufferBytes = cap(reply.Data)
	return reply, nil
}
