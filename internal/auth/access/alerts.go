package access

import (
	"maps"
	"slices"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/searchable"
	"trailkeep/internal/search/filter"
)

// An alert's mere existence tells something of each value that its rule has read. So it lists the entries of
// the policy that played no part in it, and a caller sees it only if all that is hidden from them is listed.
// An entry that the policy gains later is in no earlier list, and so hides the earlier alerts.

// IndependentOfKey is the attribute of an alert that holds that list.
const IndependentOfKey = "alert.independent_of"

// Alerts holds for the events that are alerts.
var Alerts = filter.AllOf(
	filter.OneOf(event.FieldSource, event.GatewaySource),
	filter.OneOf(event.FieldResourceType, event.AlertResourceType),
)

// showsAlert holds for every event but the alerts that may depend on something hidden.
func (h Hidden) showsAlert() filter.Expr {
	var listed []filter.Expr
	for _, field := range h.fields {
		if field != Raw {
			listed = append(listed, filter.Equals(IndependentOfKey, field))
		}
	}
	return filter.Negate(filter.AllOf(Alerts, filter.Negate(filter.AllOf(listed...))))
}

// Entries lists in order what the policy reserves, but for Raw, which no rule reads.
func (p Policy) Entries() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(p)), func(field string) bool { return field == Raw })
}

// Reservation is what one entry of the policy hides in one event, or would if the event had it.
type Reservation struct {
	Entry  string
	fields []event.Field
	keys   event.Paths
}

// Reservations gives one for each of Entries.
func (p Policy) Reservations(e *event.Event) []Reservation {
	entries := p.Entries()
	if len(entries) == 0 {
		return nil
	}
	values := searchable.Of(e).Values
	behind := format.KeysBehindFields(e)
	all := make([]Reservation, len(entries))
	for i, entry := range entries {
		var h Hidden
		h.add(entry)
		fields, keys := h.inEvent(e)

		// That a field is missing would tell that the reserved key is missing too.
		for _, path := range h.paths {
			fields = append(fields, behind.Fields(path)...)
		}
		if h.Field(UserLogin) {
			fields = append(fields, event.FieldUserID)
		}
		// A fields: map can read a reserved field from a key that no format lists.
		for _, v := range values {
			if v.Guard.Overlaps(h.named) {
				keys = append(keys, event.Fold(v.Key))
			}
		}
		all[i] = Reservation{Entry: entry, fields: fields, keys: keys}
	}
	return all
}

// IsReadBy reports whether any part of a condition looks at something that is hidden.
func (r Reservation) IsReadBy(condition filter.Expr) bool {
	switch c := condition.(type) {
	case filter.And:
		return slices.ContainsFunc(c, r.IsReadBy)
	case filter.Or:
		return slices.ContainsFunc(c, r.IsReadBy)
	case filter.Not:
		return r.IsReadBy(c.Expr)
	case filter.Between, filter.Before:
		return false
	case filter.Provenance:
		return !c.AsksOnlyFormat()
	case filter.In:
		return r.hidesField(c.Field)
	case filter.Like:
		return r.hidesField(c.Field)
	case filter.Present:
		return r.hidesField(c.Field)
	case filter.Network:
		return r.hidesField(event.FieldSourceIP)
	default:
		return r.isReadByAttribute(condition)
	}
}

func (r Reservation) isReadByAttribute(condition filter.Expr) bool {
	switch c := condition.(type) {
	case filter.AttributeEquals:
		return r.hidesKey(c.Key)
	case filter.AttributePrefix:
		return r.hidesKey(c.Key)
	case filter.AttributeLike:
		return r.hidesKey(c.Key)
	case filter.AttributeRange:
		return r.hidesKey(c.Key)
	case filter.AttributeExists:
		return r.hidesKey(c.Key)
	case filter.Computed:
		return r.hidesKey(c.Key) || c.Other != "" && r.hidesKey(c.Other)
	default:
		// A free word reads every key, and a new kind of condition may.
		return true
	}
}

func (r Reservation) hidesField(field event.Field) bool {
	if field == event.FieldUser {
		return r.hidesField(event.FieldUserLogin) || r.hidesField(event.FieldUserID)
	}
	return slices.Contains(r.fields, field)
}

// hidesKey also counts the keys below.
func (r Reservation) hidesKey(key string) bool { return len(r.keys.Below(key)) > 0 }
