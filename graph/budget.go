package graph

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/99designs/gqlgen/graphql"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
	"trailkeep/internal/server/errmap"
)

// This file counts the work and the memory of a reply against the caller's share of the gateway.

func (o *Operation) caller() fair.Caller {
	return fair.Caller{Organization: o.who.Organization, Name: o.who.Login}
}

// aroundRootField answers a field of Query, with all that is inside it, in one of the caller's turns.
func aroundRootField(ctx context.Context, next graphql.RootResolver) graphql.Marshaler {
	r := replyStateOf(ctx)
	release, err := r.api.fields.Turn(ctx, r.caller())
	if err != nil {
		// The context has ended, and its cause will replace the whole reply.
		return graphql.Null
	}
	defer release()
	return next(ctx)
}

// compute runs work that never blocks, in one of the caller's turns at the processor.
func (r *replyState) compute(ctx context.Context, work func()) error {
	release, err := r.api.cpu.Turn(ctx, r.caller())
	if err != nil {
		return err
	}
	defer release()
	work()
	return nil
}

// parse is compute for work that parses an event's attributes. It also leases the memory for that.
func (r *replyState) parse(ctx context.Context, e *event.Event, work func()) error {
	var refused error
	err := r.compute(ctx, func() {
		memory := r.memory.Part()
		defer memory.Release()
		refused = memory.Take(e.ParseBytes())
		if refused == nil {
			work()
		}
	})
	return errors.Join(err, refused)
}

// keepMemory counts memory that is held until the reply ends. It takes from the pool in steps, to lock it less often.
func (r *replyState) keepMemory(bytes int) error {
	const step = 64 << 10
	after := r.kept.Add(int64(bytes))
	before := after - int64(bytes)
	steps := after/step - before/step
	if steps == 0 {
		return nil
	}
	return r.memory.Take(int(steps) * step)
}

// What a field and an error add to a reply, beside their texts.
const (
	fieldBytes = 8
	errorBytes = 200
)

// A reply is first a tree with a node for each field. Then it is text, in a buffer that grows by doubling.
const (
	nodeBytes  = 96
	textCopies = 2
)

// aroundField maps each error to one that the caller may see. It also bounds the size of the reply,
// which checkCost cannot do, as it does not know how large the events are.
func aroundField(ctx context.Context, next graphql.Resolver) (any, error) {
	if ctx.Err() != nil {
		return nil, errmap.During(ctx, nil)
	}
	r := replyStateOf(ctx)
	field := graphql.GetFieldContext(ctx)
	value, err := r.resolve(ctx, field, next)
	size := fieldBytes + len(field.Field.Alias) + textBytes(value)
	if err != nil {
		size += errorBytes + len(fieldPath(graphql.GetPath(ctx)))
	}
	if refused := r.countField(size, value, err); refused != nil {
		r.cancel(refused)
	}
	if err != nil || ctx.Err() != nil {
		return nil, errmap.During(ctx, err)
	}
	return value, nil
}

// countField adds a field to the size and the memory of the reply. An error means that the whole reply must stop.
func (r *replyState) countField(size int, value any, fieldErr error) error {
	limit := int64(r.api.limits.replyBytes)
	total := r.bytes.Add(int64(size))
	if total > limit {
		return problem.Limit("reply_bytes", "the reply would be over %d bytes: ask for fewer events or fields", limit)
	}
	if _, pastShare := errors.AsType[*fair.Error](fieldErr); pastShare {
		return fieldErr
	}
	return r.keepMemory(nodeBytes + textCopies*size + attributeBytes(value))
}

// resolve calls a field's resolver, through parse if it has to parse an event.
func (r *replyState) resolve(ctx context.Context, field *graphql.FieldContext, next graphql.Resolver) (any, error) {
	e := parsedFor(field)
	if e == nil {
		return next(ctx)
	}
	var value any
	var failure error
	if err := r.parse(ctx, e, func() { value, failure = next(ctx) }); err != nil {
		return nil, err
	}
	return value, failure
}

// parsedFor gives the event whose attributes a field has to parse, if there is one.
func parsedFor(field *graphql.FieldContext) *event.Event {
	switch name := field.Field.Name; {
	case field.Object == "Resource" && (name == "attributes" || name == "attribute"):
		return field.Parent.Result.(*model.Resource).Of.Stored
	case field.Object == "Event" && name == "partlySearchable":
		return field.Parent.Result.(*model.Event).Stored
	case field.Object == "Event" && name == "alert":
		if e := field.Parent.Result.(*model.Event).Stored; e.IsAlert() {
			return e
		}
	case field.Object == "Event" && name == "resource":
		e := field.Parent.Result.(*model.Event).Stored
		if e.ResourceType == "" && e.ResourceName == "" && e.ResourceID == "" {
			return e
		}
	}
	return nil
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

// attributeBytes is the memory of a list of attributes, which is kept whatever is selected of it.
func attributeBytes(value any) (size int) {
	attributes, _ := value.([]event.Attribute)
	for _, attribute := range attributes {
		size += len(attribute.Key) + len(attribute.Value)
	}
	return size
}
