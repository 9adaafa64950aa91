package access

import (
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
)

// Hidden is what a caller may not see of an event. It depends only on the roles, the policy and the
// event's format, so it reveals nothing about the event's values.
//
// A field is a view of the key that it was read from, so reserving either name hides both.
type Hidden struct {
	// fields has all that is reserved, as the policy names it.
	fields []string
	// paths has the reserved attributes among them, folded.
	paths event.Paths
	// named has the reserved event fields among them.
	named event.Guard
	// keys has the hidden attributes: paths, and the other names that the reserved event fields have in every format.
	keys event.Paths
	// keysOfEvent, if set, is keys with the other names that the fields have in one event's format.
	keysOfEvent event.Paths
}

func (h *Hidden) add(field string) {
	h.fields = append(h.fields, field)
	if path, ok := strings.CutPrefix(field, AttributePrefix); ok {
		h.paths = append(h.paths, event.Fold(path))
		h.keys = append(h.keys, event.Fold(path))
		return
	}
	guard := event.GuardOf(reservable[field])
	h.named |= guard
	h.keys = append(h.keys, format.OtherNamesEverywhere(guard)...)
}

// Fields lists all that is hidden, as the policy names it.
func (h Hidden) Fields() []string { return slices.Clone(h.fields) }

// Field reports whether SourceIP, UserAgent, UserLogin or Raw is hidden.
func (h Hidden) Field(name string) bool { return slices.Contains(h.fields, name) }

// Key reports whether an attribute is hidden in events of every format.
func (h Hidden) Key(key string) bool { return h.keys.Cover(key) }

// Paths gives the hidden attributes. It is complete for a Hidden from Scope.Show.
func (h Hidden) Paths() event.Paths {
	if h.keysOfEvent != nil {
		return h.keysOfEvent
	}
	return h.keys
}

// Keys says what a list of keys must leave out: what the paths cover, and each key whose guard overlaps.
func (h Hidden) Keys() (event.Paths, event.Guard) { return h.paths, h.named }

// Column reports whether a searchable field is hidden in every event.
func (h Hidden) Column(field event.Field) bool {
	if field == event.FieldUser {
		field = event.FieldUserLogin
	}
	return h.named.Overlaps(event.GuardOf(field, field.Definition().ReservedWith))
}

// ShowsField gives the condition for the events in which a field may be seen.
func (h Hidden) ShowsField(field event.Field) filter.Expr {
	switch {
	case h.Column(field):
		return filter.Nothing()
	case field == event.FieldUser:
		hasLogin := filter.Present{Field: event.FieldUserLogin}
		loginOrVisibleID := filter.AnyOf(hasLogin, h.ShowsField(event.FieldUserID))
		return filter.AllOf(h.ShowsField(event.FieldUserLogin), loginOrVisibleID)
	case !slices.Contains(format.ReadFields, field):
		return filter.Everything()
	}

	// The field is hidden where it was read from a reserved attribute, or may have been.
	var hiding []filter.Expr
	if terms := format.ReadFrom(field, h.paths); len(terms) > 0 {
		hiding = append(hiding, filter.Provenance{Terms: terms})
	}
	if format.MayReadFrom(field, h.paths) {
		hiding = append(hiding, filter.Untraced)
	}

	// Some formats put the login inside the user's ID.
	if field == event.FieldUserID && h.Field(UserLogin) {
		hiding = append(hiding, filter.Provenance{Terms: []string{format.LoginInUserID}})
		for _, mark := range format.SessionMarks() {
			hasSession := filter.Like{Field: field, Pattern: filter.NewPattern("", mark, "")}
			hiding = append(hiding, filter.AllOf(filter.Untraced, hasSession))
		}
	}
	return filter.Negate(filter.AnyOf(hiding...))
}

// ShowsKey gives a condition that holds for each event with a visible value under the key, and for
// none with a hidden one.
func (h Hidden) ShowsKey(key string) filter.Expr {
	switch {
	case h.Key(key):
		return filter.Nothing()
	case h.named != 0:
		return filter.AttributePrefix{Key: key, Hide: h.named}
	default:
		return filter.Everything()
	}
}

// apply takes the hidden fields out of an event, and says what else is hidden in it.
func (h Hidden) apply(e *event.Event) (*event.Event, Hidden) {
	if len(h.keys) == 0 {
		return e, h
	}
	hidden, keys := h.inEvent(e)
	h.keysOfEvent = keys
	return e.Without(hidden...), h
}

// inEvent lists the fields and the attributes that are hidden in one event.
func (h Hidden) inEvent(e *event.Event) ([]event.Field, event.Paths) {
	provenance, otherNames := format.Reserved(e, h.named)
	var hidden []event.Field
	for _, field := range format.ReadFields {
		readFromReserved := filter.Provenance{Terms: format.ReadFrom(field, h.paths)}
		if h.Column(field) || readFromReserved.Fits(provenance) {
			hidden = append(hidden, field)
		}
	}
	if h.Field(UserLogin) && slices.Contains(provenance, format.LoginInUserID) {
		hidden = append(hidden, event.FieldUserID)
	}
	return hidden, slices.Concat(h.paths, otherNames)
}

// HidesCondition reports whether a single condition is about something that is hidden in every event.
func (h Hidden) HidesCondition(condition filter.Expr) bool {
	return filter.IsNothing(h.maskCondition(condition))
}

// mask makes a filter answer as if the hidden values were missing.
func (h Hidden) mask(e filter.Expr) filter.Expr { return filter.Rewrite(e, h.maskCondition) }

func (h Hidden) maskCondition(condition filter.Expr) filter.Expr {
	if len(h.fields) == 0 {
		return condition
	}
	switch c := condition.(type) {
	case filter.Between, filter.Before:
		return c
	case filter.In:
		return filter.AllOf(c, h.ShowsField(c.Field))
	case filter.Like:
		return filter.AllOf(c, h.ShowsField(c.Field))
	case filter.Present:
		return filter.AllOf(c, h.ShowsField(c.Field))
	case filter.Network:
		return filter.AllOf(c, h.ShowsField(event.FieldSourceIP))
	case filter.Provenance:
		// An event's format is no secret. The keys that its fields came from may be.
		if c.AsksOnlyFormat() {
			return c
		}
		return filter.Nothing()
	default:
		return h.maskAttribute(condition)
	}
}

func (h Hidden) maskAttribute(condition filter.Expr) filter.Expr {
	switch c := condition.(type) {
	case filter.AttributeEquals:
		c.Hide |= h.named
		return h.unlessHidden(c.Key, c)
	case filter.AttributePrefix:
		c.Hide |= h.named
		return h.unlessHidden(c.Key, c)
	case filter.AttributeLike:
		c.Hide |= h.named
		return h.unlessHidden(c.Key, c)
	case filter.AttributeRange:
		c.Hide |= h.named
		return h.unlessHidden(c.Key, c)
	case filter.AttributeExists:
		c.Hide |= h.named
		c.Except = slices.Concat(c.Except, h.paths.Below(c.Key))
		return h.unlessHidden(c.Key, c)
	case filter.AnyAttribute:
		c.Hide |= h.named
		c.Except = slices.Concat(c.Except, h.paths)
		return c
	default:
		// A new kind of condition matches nothing until it is listed here, so it cannot leak a hidden value.
		return filter.Nothing()
	}
}

func (h Hidden) unlessHidden(key string, condition filter.Expr) filter.Expr {
	if h.Key(key) {
		return filter.Nothing()
	}
	return condition
}
