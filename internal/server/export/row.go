package export

import (
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
)

// row is an event as access.Scope.Show gave it.
type row struct {
	event  *event.Event
	hidden access.Hidden
}

var fieldAt = func() map[string]*event.Definition {
	all := map[string]*event.Definition{}
	for i, d := range event.Definitions {
		all[d.Path] = &event.Definitions[i]
	}
	return all
}()

// value gives the value at one of the columns, or nil if it is missing or hidden.
func (r row) value(path string) any {
	e := r.event
	switch path {
	case "time":
		return e.Time.UTC().Format(time.RFC3339Nano)
	case "receivedAt":
		return e.ReceivedAt.UTC().Format(time.RFC3339Nano)
	case "timeEstimated":
		return e.TimeEstimated
	case partlySearchable:
		return e.PartlySearchable(r.hidden.Paths())
	case "reservedFields":
		if reserved := r.hidden.Fields(); len(reserved) > 0 {
			return reserved
		}
	case "resource.attributes":
		if attributes := e.Attributes(r.hidden.Paths()); len(attributes) > 0 {
			return event.AttributeObject(attributes)
		}
	case "raw":
		if e.Raw != "" && !r.hidden.Field(access.Raw) {
			return e.Original()
		}
	default:
		if field := fieldAt[path]; *field.Value(e) != "" {
			return field.Show(*field.Value(e))
		}
	}
	return nil
}
