package access

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/filter"
)

// The fields that a policy can reserve, besides attribute paths.
const (
	SourceIP  = "sourceIp"
	UserAgent = "userAgent"
	UserLogin = "user.login"
	Raw       = "raw"
	// AttributePrefix begins a reserved attribute path: attributes.tags.owner.
	AttributePrefix = "attributes."
)

var reservable = map[string]event.Field{SourceIP: event.FieldSourceIP, UserAgent: event.FieldUserAgent, UserLogin: event.FieldUserLogin}

// Policy reserves each field that it names for the listed roles. Other fields are open to all.
type Policy map[string][]Role

// Check names the first field or role that is unknown.
func (p Policy) Check() error {
	for _, field := range slices.Sorted(maps.Keys(p)) {
		path, isAttribute := strings.CutPrefix(field, AttributePrefix)
		switch {
		case isAttribute && (event.KeyTerm(path) != path || len(path) > event.MaxKeyBytes/2):
			return fmt.Errorf("field policy: %q needs a path of 1 to %d bytes without control characters", field, event.MaxKeyBytes/2)
		case !isAttribute && field != Raw && reservable[field] == "":
			return fmt.Errorf("field policy: %q cannot be reserved: use %s, %s, %s, %s or %sPATH",
				field, SourceIP, UserAgent, UserLogin, Raw, AttributePrefix)
		}
		for _, role := range p[field] {
			if !role.inOrganization() && !role.inProject() {
				return fmt.Errorf("field policy: %s: unknown role %q: use %s, %s, %s, %s or %s",
					field, role, OrganizationAdmin, OrganizationViewer, ProjectAdmin, ProjectMember, ProjectReader)
			}
		}
	}
	return nil
}

// hiddenFrom gives what none of the roles may see.
func (p Policy) hiddenFrom(roles ...Role) Hidden {
	var hidden Hidden
	for _, field := range slices.Sorted(maps.Keys(p)) {
		if slices.ContainsFunc(roles, func(role Role) bool { return slices.Contains(p[field], role) }) {
			continue
		}
		hidden.fields = append(hidden.fields, field)
		if path, ok := strings.CutPrefix(field, AttributePrefix); ok {
			hidden.paths = append(hidden.paths, strings.ToLower(path))
		} else {
			hidden.paths = append(hidden.paths, event.Echoes(reservable[field])...)
		}
	}
	// The original text holds every other field.
	if len(hidden.fields) > 0 && !hidden.Field(Raw) {
		hidden.fields = append(hidden.fields, Raw)
	}
	return hidden
}

// Hidden is what a caller may not see of an event. It follows from roles and the policy alone,
// so it tells nothing of what the event holds.
type Hidden struct {
	fields []string
	paths  event.Paths
}

// Fields lists all that is hidden, as the policy names it.
func (h Hidden) Fields() []string { return slices.Clone(h.fields) }

// Field reports whether SourceIP, UserAgent, UserLogin or Raw is hidden.
func (h Hidden) Field(name string) bool { return slices.Contains(h.fields, name) }

// Paths gives the hidden attribute paths.
func (h Hidden) Paths() event.Paths { return h.paths }

// Column reports whether a searchable field is hidden.
func (h Hidden) Column(field event.Field) bool {
	switch field {
	case event.FieldSourceIP:
		return h.Field(SourceIP)
	case event.FieldUserAgent:
		return h.Field(UserAgent)
	case event.FieldUserLogin, event.FieldUser:
		return h.Field(UserLogin)
	default:
		return false
	}
}

// Blinds reports whether a single condition asks about something hidden and nothing else.
func (h Hidden) Blinds(condition filter.Expr) bool {
	switch c := condition.(type) {
	case filter.Between, filter.Before, filter.AnyAttribute:
		return false
	case filter.In:
		return h.Column(c.Field)
	case filter.Like:
		return h.Column(c.Field)
	case filter.Present:
		return h.Column(c.Field)
	case filter.Network:
		return h.Field(SourceIP)
	case filter.AttributeEquals:
		return h.paths.Cover(c.Key)
	case filter.AttributePrefix:
		return h.paths.Cover(c.Key)
	case filter.AttributeLike:
		return h.paths.Cover(c.Key)
	case filter.AttributeExists:
		return h.paths.Cover(c.Key)
	default:
		// A new kind of condition learns nothing until it is listed here.
		return len(h.fields) > 0
	}
}

// mask makes a filter answer as if the hidden values were missing.
func (h Hidden) mask(e filter.Expr) filter.Expr {
	return filter.Rewrite(e, func(condition filter.Expr) filter.Expr {
		if h.Blinds(condition) {
			return filter.Nothing()
		}
		switch c := condition.(type) {
		case filter.AnyAttribute:
			c.Except = slices.Concat(c.Except, h.paths)
			return c
		case filter.AttributeExists:
			c.Except = slices.Concat(c.Except, h.paths)
			return c
		default:
			return condition
		}
	})
}
