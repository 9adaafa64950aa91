package access

import (
	"maps"
	"reflect"
	"slices"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// Rules are the settings that decide what callers see.
type Rules struct {
	Retention time.Duration
	Policy    Policy
}

// Scope is what one caller may see at one moment. Its zero value sees nothing.
type Scope struct {
	organization string
	since        time.Time
	admin        bool
	custodian    bool
	audiences    []Audience
}

// Audience is a part of a scope's events, in all of which the same fields are hidden.
// No event belongs to two audiences.
type Audience struct {
	Where  filter.Expr
	Hidden Hidden
}

// Custodian gives the unrestricted scope, which sees every record of every organization and age.
// It is for the server's own work: archiving, status, and reading new events for subscriptions.
// What is read with it must pass through a caller's own scope before that caller sees it.
func Custodian() Scope {
	return Scope{custodian: true, audiences: []Audience{{Where: filter.Everything()}}}
}

// Scope gives what the caller may see now. A caller who fails Check sees nothing.
func (r Rules) Scope(caller Caller, now time.Time) Scope {
	if caller.Check() != nil {
		return Scope{}
	}
	s := Scope{
		organization: caller.Organization,
		since:        now.Add(-r.Retention).UTC(),
		admin:        caller.OrganizationRole == OrganizationAdmin,
	}
	if caller.OrganizationRole != "" {
		s.addAudience(ofType(event.TypeOrganization), r.Policy.hiddenFrom(caller.OrganizationRole))
	}
	s.addProjects(caller.Projects, r.Policy)
	// A caller who sees all events with the same fields hidden needs no condition on type or project.
	if len(s.audiences) == 1 && caller.OrganizationRole != "" && caller.Projects[EveryProject] != "" {
		s.audiences[0].Where = filter.Everything()
	}
	for i, audience := range s.audiences {
		s.audiences[i].Where = filter.AllOf(audience.Where, audience.Hidden.showsAlert())
	}
	return s
}

func ofType(t event.Type) filter.Expr { return filter.OneOf(event.FieldType, string(t)) }

// addProjects adds the project events. A project with a role of its own also has the role for *.
func (s *Scope) addProjects(projects map[string]Role, policy Policy) {
	wildcardRole := projects[EveryProject]
	hiddenElsewhere := policy.hiddenFrom(wildcardRole)
	byRole := map[Role][]string{}
	for _, id := range slices.Sorted(maps.Keys(projects)) {
		if id != EveryProject {
			byRole[projects[id]] = append(byRole[projects[id]], id)
		}
	}

	// The named projects, except those where the role for * shows just as much.
	var named []string
	for _, role := range slices.Sorted(maps.Keys(byRole)) {
		hidden := policy.hiddenFrom(role, wildcardRole)
		if wildcardRole != "" && slices.Equal(hidden.fields, hiddenElsewhere.fields) {
			continue
		}
		named = append(named, byRole[role]...)
		inProjects := filter.OneOf(event.FieldProjectID, byRole[role]...)
		s.addAudience(filter.AllOf(ofType(event.TypeProject), inProjects), hidden)
	}

	// All other projects.
	if wildcardRole != "" {
		elsewhere := filter.Negate(filter.OneOf(event.FieldProjectID, named...))
		s.addAudience(filter.AllOf(ofType(event.TypeProject), elsewhere), hiddenElsewhere)
	}
}

// addAudience adds events to the scope. They join an audience that hides the same fields, if there is one.
func (s *Scope) addAudience(where filter.Expr, hidden Hidden) {
	for i, audience := range s.audiences {
		if slices.Equal(audience.Hidden.fields, hidden.fields) {
			s.audiences[i].Where = filter.AnyOf(audience.Where, where)
			return
		}
	}
	s.audiences = append(s.audiences, Audience{Where: where, Hidden: hidden})
}

// Organization is the caller's, and is empty for the scope from Custodian.
func (s Scope) Organization() string { return s.organization }

// Since is the time of the oldest event that may be seen.
func (s Scope) Since() time.Time { return s.since }

// IsCustodian reports whether this is the unrestricted scope from Custodian.
func (s Scope) IsCustodian() bool { return s.custodian }

// Administers reports whether the scope may read its organization's rejected records and health.
func (s Scope) Administers() bool { return s.admin || s.custodian }

// outerBounds is the condition that all audiences share: the organization and the retention.
func (s Scope) outerBounds() filter.Expr {
	if s.custodian {
		return filter.Everything()
	}
	return filter.AllOf(filter.OneOf(event.FieldOrganization, s.organization), filter.Between{From: s.since})
}

// Confine narrows a filter to the events in scope, and makes it treat hidden values as missing.
// A nil filter asks for everything.
func (s Scope) Confine(asked filter.Expr) filter.Expr {
	return s.ConfineShowing(asked, func(Hidden) filter.Expr { return filter.Everything() })
}

// ConfineShowing is Confine with one more condition for each audience. A count by a field uses it to
// take in only the events in which that field is shown.
func (s Scope) ConfineShowing(asked filter.Expr, shows func(Hidden) filter.Expr) filter.Expr {
	// For each audience: its events, the filter as it may be applied to them, and the two together.
	var events, masked, both []filter.Expr
	for _, audience := range s.audiences {
		shown := shows(audience.Hidden)
		if filter.IsNothing(shown) {
			continue
		}
		mask := filter.AllOf(shown, audience.Hidden.mask(filter.AllOf(asked)))
		events = append(events, audience.Where)
		masked = append(masked, mask)
		both = append(both, filter.AllOf(audience.Where, mask))
	}
	if len(masked) == 0 {
		return filter.Nothing()
	}

	// If the filter is the same for all audiences, state it once, so that a store can choose an index by it.
	differs := func(m filter.Expr) bool { return !reflect.DeepEqual(m, masked[0]) }
	if !slices.ContainsFunc(masked[1:], differs) {
		return filter.AllOf(s.outerBounds(), filter.AnyOf(events...), masked[0])
	}
	return filter.AllOf(s.outerBounds(), filter.AnyOf(both...))
}

// Audiences is Confine, split into parts. Each part hides the same fields in all of its events.
func (s Scope) Audiences(asked filter.Expr) []Audience {
	var split []Audience
	for _, a := range s.audiences {
		where := filter.AllOf(s.outerBounds(), a.Where, a.Hidden.mask(filter.AllOf(asked)))
		split = append(split, Audience{Where: where, Hidden: a.Hidden})
	}
	return split
}

// Sees reports whether the event is in scope and, if so, what the policy reserves in it.
func (s Scope) Sees(e *event.Event) (Hidden, bool) {
	matches, done := filter.Matcher(e)
	defer done()
	if matches(s.outerBounds()) {
		for _, audience := range s.audiences {
			if matches(audience.Where) {
				return audience.Hidden, true
			}
		}
	}
	return Hidden{}, false
}

// Show gives the event without the fields that are hidden in it, or nil if it is out of scope.
// Raw is still whole: Hidden says which attributes to leave out, and whether Raw may be shown.
func (s Scope) Show(e *event.Event) (*event.Event, Hidden) {
	hidden, seen := s.Sees(e)
	if !seen {
		return nil, Hidden{}
	}
	return hidden.apply(e)
}
