package access

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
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

// reservable has the fields by their names in a policy.
var reservable = func() map[string]event.Field {
	all := map[string]event.Field{}
	for _, field := range event.ReservableFields {
		all[field.Definition().Path] = field
	}
	return all
}()

// Policy reserves each field that it names for the listed roles. Other fields are open to all.
type Policy map[string][]Role

// Check names the first field or role that is unknown.
func (p Policy) Check() error {
	for _, field := range slices.Sorted(maps.Keys(p)) {
		path, isAttribute := strings.CutPrefix(field, AttributePrefix)
		switch {
		case isAttribute && (event.KeyTerm(path) != path || len(event.Fold(path)) > format.MaxReservedPathBytes):
			return fmt.Errorf("field policy: %q needs a path of 1 to %d bytes without control characters",
				field, format.MaxReservedPathBytes)
		case !isAttribute && field != Raw && reservable[field] == "":
			return fmt.Errorf("field policy: %q cannot be reserved: use %s, %s or %sPATH",
				field, strings.Join(slices.Sorted(maps.Keys(reservable)), ", "), Raw, AttributePrefix)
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
		if !slices.ContainsFunc(roles, func(role Role) bool { return slices.Contains(p[field], role) }) {
			hidden.add(field)
		}
	}
	// The original text holds every other field.
	if len(hidden.fields) > 0 && !hidden.Field(Raw) {
		hidden.add(Raw)
	}
	return hidden
}
