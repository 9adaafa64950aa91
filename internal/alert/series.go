package alert

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// Series is the events that a rule takes together: those of one group that the same people may see.
type Series struct {
	Rule         *rule.Rule
	Organization string
	Type         event.Type
	Project      string
	// Group has a value for each of the rule's GroupBy. For a first-seen rule the Value follows.
	Group []string
	// Reserved lists the entries of the field policy that the rule reads in these events, and Independent the rest.
	Reserved, Independent []string
}

// keysOf gives the keys whose values are in a series' Group.
func keysOf(r *rule.Rule) []rule.Key {
	if r.Kind == rule.KindFirstSeen {
		return append(slices.Clip(r.GroupBy), *r.Value)
	}
	return r.GroupBy
}

// Key is the same for two values exactly if they are the same series. Alerts' IDs follow from it, so it must
// not change.
func (s Series) Key() string {
	key := make([]byte, 0, 256)
	parts := []string{s.Organization, s.Rule.ID, string(s.Type), s.Project, rule.Identity(s.Group...)}
	for _, part := range append(parts, s.Reserved...) {
		key = strconv.AppendInt(key, int64(len(part)), 10)
		key = append(append(key, ':'), part...)
	}
	return string(key)
}

// Name is a hash of Key. Stored alerts have it under SeriesKey.
func (s Series) Name() string {
	const hashDigits = 20
	id := event.GatewayID(s.Key())
	return id[len(id)-hashDigits:]
}

// AnyValue gives the series of a first-seen rule's whole group.
func (s Series) AnyValue() Series {
	s.Group = s.Group[:len(s.Rule.GroupBy)]
	return s
}

// Where holds for all of the series' events among those that meet the rule's Condition, and may for others.
func (s Series) Where() filter.Expr {
	parts := []filter.Expr{
		filter.OneOf(event.FieldOrganization, s.Organization),
		filter.OneOf(event.FieldType, string(s.Type)),
	}
	if s.Project != "" {
		parts = append(parts, filter.OneOf(event.FieldProjectID, s.Project))
	} else if s.Type == event.TypeProject {
		parts = append(parts, filter.Negate(filter.Present{Field: event.FieldProjectID}))
	}
	keys := keysOf(s.Rule)
	for i, value := range s.Group {
		parts = append(parts, keys[i].Is(value))
	}
	return filter.AllOf(parts...)
}

// WhereIsExact promises that Where holds for no event of another series. A key of the event may have several
// values, and the policy may reserve it in only some events.
func (s Series) WhereIsExact() bool {
	isPath := func(k rule.Key) bool { return len(k.Paths) > 0 }
	return len(s.Reserved)+len(s.Independent) == 0 && !slices.ContainsFunc(keysOf(s.Rule), isPath)
}

// Condition holds for the events that count for a rule. It may hold a filter.Computed.
func Condition(r *rule.Rule) filter.Expr { return filter.AllOf(r.Where, filter.Negate(access.Alerts)) }

// Hit is one event of a series. It shares no memory with the event.
type Hit struct {
	Series
	Time    time.Time
	EventID string
	// Value is what a rule of different values counts.
	Value string
}

// HitOf takes an event that meets the rule's condition, and what the policy reserves in it. It gives false if
// the event lacks the rule's Value.
func HitOf(r *rule.Rule, e *event.Event, reserved []access.Reservation) (Hit, bool) {
	group, value := r.Read(e)
	if r.Value != nil && value == "" {
		return Hit{}, false
	}
	if r.Kind == rule.KindFirstSeen {
		group = append(group, value)
	}

	s := Series{Rule: r, Organization: strings.Clone(e.Organization), Type: event.TypeOrganization, Group: group}
	if e.Type == event.TypeProject {
		s.Type = event.TypeProject
		s.Project = strings.Clone(e.Term(event.FieldProjectID))
	}
	if len(reserved) > 0 {
		read := s.reads()
		for _, reservation := range reserved {
			if reservation.IsReadBy(read) {
				s.Reserved = append(s.Reserved, reservation.Entry)
			} else {
				s.Independent = append(s.Independent, reservation.Entry)
			}
		}
	}
	return Hit{Series: s, Time: e.Time.UTC(), EventID: strings.Clone(e.ID), Value: value}, true
}

// reads gives a condition that names all that the series' alerts depend on. It is not for matching.
func (s Series) reads() filter.Expr {
	all := filter.And{s.Rule.Where}
	for _, key := range s.Rule.GroupBy {
		all = append(all, key.Is(""))
	}
	if s.Rule.Value != nil {
		all = append(all, s.Rule.Value.Is(""))
	}
	if s.Type == event.TypeProject {
		all = append(all, filter.Present{Field: event.FieldProjectID})
	}
	return all
}

// Period gives the time around t in which a series has at most one alert. No period crosses midnight, so
// that every gateway files the alert under the same day.
func Period(r *rule.Rule, t time.Time) filter.Between {
	length := r.Fold
	if r.Kind == rule.KindCount {
		length = max(length, r.Window)
	}
	day := event.DayOf(t)
	return partOf(filter.Between{From: day, To: day.Add(event.Day)}, length, t)
}

// partOf cuts a span into parts of one length, but for the last, and gives the part that holds t.
func partOf(span filter.Between, length time.Duration, t time.Time) filter.Between {
	from := span.From.Add(t.Sub(span.From).Truncate(length))
	return filter.Between{From: from, To: from.Add(min(length, span.To.Sub(from)))}
}

// Compare orders hits as the stores order events.
func (h Hit) Compare(other Hit) int {
	return cmp.Or(h.Time.Compare(other.Time), strings.Compare(h.EventID, other.EventID))
}

func (h Hit) alertTime() time.Time {
	if h.Rule.Kind == rule.KindSilence {
		return h.Time.Add(h.Rule.Window)
	}
	return h.Time
}

// AlertID is that of Alert.
func (h Hit) AlertID() string {
	return event.GatewayID(h.Key() + "@" + strconv.FormatInt(Period(h.Rule, h.alertTime()).From.UnixMilli(), 10))
}

// Alert gives the alert that the hit sets off. For a silence the hit is the last event before it.
func (h Hit) Alert() Alert {
	r := h.Rule
	at := h.alertTime()
	events := Period(r, at)
	windowStart := at.Add(time.Nanosecond - r.Window)
	if r.Kind == rule.KindSilence {
		events = filter.Between{From: h.Time, To: h.Time.Add(time.Nanosecond)}
	} else if r.Kind == rule.KindCount && windowStart.Before(events.From) {
		events.From = windowStart
	}

	var group []Value
	for i, key := range keysOf(r) {
		group = append(group, Value{Key: key.Name, Value: h.Group[i]})
	}
	return Alert{
		ID:           h.AlertID(),
		Organization: h.Organization,
		Type:         h.Type,
		Project:      h.Project,
		Time:         at,
		Details: Details{
			Rule:          r.ID,
			Title:         r.Title,
			Description:   r.Description,
			Author:        r.Author,
			Severity:      r.Severity,
			Kind:          r.Kind,
			Group:         group,
			Series:        h.Name(),
			EventID:       h.EventID,
			From:          events.From,
			To:            events.To,
			IndependentOf: h.Independent,
		},
	}
}
