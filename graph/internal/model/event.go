//nolint:revive // The schema describes the field behind each method.
package model

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
)

// Event is a stored event as one caller sees it. Its fields are methods that take no context,
// which gqlgen calls without starting a goroutine. The reservable directive guards them.
type Event struct {
	Stored *event.Event
	Hidden access.Hidden
	Group  *Group
}

// Optional gives nil for a missing value.
func Optional[T ~string](value T) *T {
	if value == "" {
		return nil
	}
	return &value
}

// Enum gives the schema's name for a stored value, and nil where the schema has none.
func Enum[T interface {
	~string
	IsValid() bool
}, S ~string](stored S) *T {
	if value := T(strings.ToUpper(string(stored))); value.IsValid() {
		return &value
	}
	return nil
}

func (e *Event) ID() string            { return e.Stored.ID }
func (e *Event) SourceID() *string     { return Optional(e.Stored.SourceID) }
func (e *Event) Source() string        { return e.Stored.Source }
func (e *Event) Name() *string         { return Optional(e.Stored.Name) }
func (e *Event) Time() time.Time       { return e.Stored.Time }
func (e *Event) TimeEstimated() bool   { return e.Stored.TimeEstimated }
func (e *Event) ReceivedAt() time.Time { return e.Stored.ReceivedAt }
func (e *Event) Service() *string      { return Optional(e.Stored.Service) }
func (e *Event) Channel() *Channel     { return Enum[Channel](e.Stored.Channel) }
func (e *Event) Outcome() *Outcome     { return Enum[Outcome](e.Stored.Outcome) }
func (e *Event) Region() *string       { return Optional(e.Stored.Region) }
func (e *Event) SourceIP() *string     { return Optional(e.Stored.SourceIP) }
func (e *Event) UserAgent() *string    { return Optional(e.Stored.UserAgent) }
func (e *Event) Raw() *string          { return Optional(e.Stored.Original()) }
func (e *Event) Title() *string        { return Optional(e.Stored.Title) }
func (e *Event) Effect() *Effect       { return Enum[Effect](e.Stored.Effect) }

func (e *Event) PartlySearchable() bool { return e.Stored.PartlySearchable(e.Hidden.Paths()) }

func (e *Event) ReservedFields() []string { return e.Hidden.Fields() }

func (e *Event) Type() EventType {
	if e.Stored.Type == event.TypeProject {
		return EventTypeProject
	}
	return EventTypeOrganization
}

func (e *Event) Project() *Project {
	if e.Stored.ProjectID == "" {
		return nil
	}
	return &Project{ID: e.Stored.ProjectID, Name: Optional(e.Stored.ProjectName)}
}

// User is never null while the login is hidden, as null would reveal that the event has no login.
func (e *Event) User() *User {
	s := e.Stored
	if s.UserID == "" && s.UserLogin == "" && s.UserAlias == "" && !e.Hidden.Field(access.UserLogin) {
		return nil
	}
	return &User{Of: e}
}

// Resource is never null while an attribute is hidden, as null would reveal that the event lacks it.
func (e *Event) Resource() *Resource {
	s := e.Stored
	named := s.ResourceType != "" || s.ResourceName != "" || s.ResourceID != ""
	if !named && len(e.Hidden.Paths()) == 0 && len(s.Attributes(nil)) == 0 {
		return nil
	}
	return &Resource{Of: e}
}

// User is the actor of one event.
type User struct{ Of *Event }

func (u *User) ID() *string    { return Optional(u.Of.Stored.UserID) }
func (u *User) Login() *string { return Optional(u.Of.Stored.UserLogin) }
func (u *User) Alias() *string { return Optional(u.Of.Stored.UserAlias) }

// Resource is the target of one event.
type Resource struct{ Of *Event }

func (r *Resource) Type() *string { return Optional(r.Of.Stored.ResourceType) }
func (r *Resource) Name() *string { return Optional(r.Of.Stored.ResourceName) }
func (r *Resource) ID() *string   { return Optional(r.Of.Stored.ResourceID) }

// maxKeys bounds the copies of an event that one field makes, as one path may lie below another.
const maxKeys = 20

func (r *Resource) Attributes(prefix *string, keys []string) ([]event.Attribute, error) {
	var attributes []event.Attribute
	switch {
	case len(keys) > maxKeys:
		return nil, problem.New(problem.LimitExceeded, "keys: %d is over the limit of %d", len(keys), maxKeys)
	case len(keys) > 0:
		attributes = r.attributesAt(keys)
	default:
		attributes = r.Of.Stored.Attributes(r.Of.Hidden.Paths())
	}
	if prefix == nil {
		return attributes, nil
	}
	lacksPrefix := func(a event.Attribute) bool { return !strings.HasPrefix(a.Key, *prefix) }
	return slices.DeleteFunc(attributes, lacksPrefix), nil
}

func (r *Resource) attributesAt(keys []string) (attributes []event.Attribute) {
	index := r.Of.Stored.IndexAttributes(r.Of.Hidden.Paths())
	for _, key := range keys {
		if value := index.Value(key); value != nil {
			attributes = append(attributes, event.Attribute{Key: key, Value: value})
		}
	}
	return attributes
}

func (r *Resource) Attribute(key string) json.RawMessage {
	return r.Of.Stored.Attribute(key, r.Of.Hidden.Paths())
}

// RejectedRecord is a rejected text as an admin sees it.
type RejectedRecord struct {
	*event.Rejected
	Hidden access.Hidden
}
