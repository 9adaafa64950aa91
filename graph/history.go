package graph

import (
	"context"

	"github.com/99designs/gqlgen/graphql"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/server/readlog"
)

// history identifies the events of one user or one resource. The zero value means that an event has none.
type history struct {
	// field and value are the ID or, where there is no ID, the login or the name.
	field event.Field
	value string
	// These are set for a resource only.
	resourceType, project string
	// sharedName is set for a vendor's event, since a vendor gives a resource's ID in only some of its events.
	sharedName string
}

// userHistory never uses a hidden login, as the list of events that share it would reveal something about it.
func userHistory(e *model.Event) history {
	switch s := e.Stored; {
	case s.UserID != "":
		return history{field: event.FieldUserID, value: s.UserID}
	case s.UserLogin != "" && !e.Hidden.Field(access.UserLogin):
		return history{field: event.FieldUserLogin, value: s.UserLogin}
	default:
		return history{}
	}
}

func resourceHistory(e *model.Event) history {
	s := e.Stored
	h := history{resourceType: s.ResourceType, project: s.ProjectID}
	if s.ResourceName != "" {
		if _, native := format.State(s); !native {
			h.sharedName = s.ResourceName
		}
	}
	switch {
	case s.ResourceID != "":
		h.field, h.value = event.FieldResourceID, s.ResourceID
	case s.ResourceName != "":
		h.field, h.value = event.FieldResourceName, s.ResourceName
	default:
		return history{}
	}
	return h
}

func (h history) where() filter.Expr {
	own := filter.OneOf(h.field, h.value)
	withoutID := exactly(event.FieldResourceID, "")
	switch {
	case h.field == event.FieldResourceID && h.sharedName != "":
		own = filter.AnyOf(own, filter.AllOf(filter.OneOf(event.FieldResourceName, h.sharedName), withoutID))
	case h.field == event.FieldResourceName && h.sharedName == "":
		// A resource that has an ID is another resource, even under the same name.
		own = filter.AllOf(own, withoutID)
	case h.field != event.FieldResourceID && h.field != event.FieldResourceName:
		return own
	}
	return filter.AllOf(own, exactly(event.FieldResourceType, h.resourceType), exactly(event.FieldProjectID, h.project))
}

// exactly matches a value. The empty value matches the events that lack the field.
func exactly(field event.Field, value string) filter.Expr {
	if value == "" {
		return filter.Negate(filter.Present{Field: field})
	}
	return filter.OneOf(field, value)
}

type userResolver struct{}

func (userResolver) Events(
	ctx context.Context, user *model.User, input *model.EventFilter, first *int, after *string,
) (*model.EventConnection, error) {
	return resolveHistory(ctx, user.Of, historyField{of: userHistory, filter: input, first: first, after: after})
}

type resourceResolver struct{}

func (resourceResolver) History(
	ctx context.Context, resource *model.Resource, first *int, after *string,
) (*model.EventConnection, error) {
	return resolveHistory(ctx, resource.Of, historyField{of: resourceHistory, first: first, after: after})
}

// historyField is User.events or Resource.history, with its arguments.
type historyField struct {
	of     func(*model.Event) history
	filter *model.EventFilter
	first  *int
	after  *string
}

// resolveHistory gives an event's history, out of one batch for its whole group.
func resolveHistory(ctx context.Context, e *model.Event, field historyField) (*model.EventConnection, error) {
	// One field of the document has the same arguments for every event, so it can be the key.
	key := graphql.GetFieldContext(ctx).Field.Field
	connections, err := model.LoadOnce(e.Group, key, func() (map[history]*model.EventConnection, error) {
		return replyStateOf(ctx).batchHistories(ctx, e.Group, field)
	})
	return connections[field.of(e)], err
}

// batchHistories prepares one search for each different history in a group.
func (r *replyState) batchHistories(
	ctx context.Context, group *model.Group, field historyField,
) (map[history]*model.EventConnection, error) {
	if err := r.noteRead(ctx, readlog.Search, field.filter); err != nil {
		return nil, err
	}
	narrowed, err := r.compile(ctx, field.filter)
	if err != nil {
		return nil, err
	}
	page, err := r.paging(ctx, field.first, field.after)
	if err != nil {
		return nil, err
	}

	connections := map[history]*model.EventConnection{}
	var where []filter.Expr
	for _, e := range group.Events {
		h := field.of(e)
		if h == (history{}) || connections[h] != nil {
			continue
		}
		connections[h] = &model.EventConnection{Index: len(where), Filter: field.filter}
		where = append(where, filter.AllOf(h.where(), narrowed))
	}

	batch := r.batch(ctx, where, page)
	for _, connection := range connections {
		connection.Batch = batch
	}
	return connections, nil
}
