// Package alert says what an alert is, and which alerts a set of events gives. It reads no store and no clock.
// docs/alerts.md describes it.
package alert

import (
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"time"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/search/filter"
)

// The attributes by which alerts are found.
const (
	RuleKey     = "alert.rule"
	SeverityKey = "alert.severity"
	SeriesKey   = "alert.series"
)

// Alert says that a rule fired for one series in one period. Its JSON is a stored format.
type Alert struct {
	ID           string     `json:"id"`
	Organization string     `json:"organization"`
	Type         event.Type `json:"type"`
	// Project is empty in an alert about organization events.
	Project string `json:"project,omitempty"`
	// Time is when the rule's condition was met, by the events' own time.
	Time time.Time `json:"time"`
	Details
}

// Details are the attributes of an alert's event, below the key alert.
type Details struct {
	Rule        string        `json:"rule"`
	Title       string        `json:"title"`
	Description string        `json:"description,omitempty"`
	Author      string        `json:"author,omitempty"`
	Severity    rule.Severity `json:"severity"`
	Kind        rule.Kind     `json:"kind"`
	// Group has the rule's keys in order. That of a first-seen rule ends with the new value.
	Group []Value `json:"group,omitempty"`
	// Series is the same in the alerts that differ only in their period.
	Series string `json:"series"`
	// EventID names the event that set the alert off, or the last one before a silence.
	EventID string `json:"event"`
	// The alert's events lie from From up to, but not at, To.
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
	// IndependentOf is for the access rules: see access.IndependentOfKey.
	IndependentOf []string `json:"independent_of,omitempty"`
	// Sender is the gateway that is to deliver the alert, and empty if none is.
	Sender string `json:"sender,omitempty"`
}

// Value is a group's value for one key. It is empty for the events that lack the key.
type Value struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// Record gives the alert as an event that is stored now.
func (a Alert) Record(now time.Time) (event.Record, error) {
	line := map[string]any{
		"event_name":    a.Title,
		"resource_type": event.AlertResourceType,
		"resource_name": a.Rule,
		"alert":         a.Details,
	}
	if a.Project != "" {
		line["project_id"] = a.Project
	}
	record, err := GatewayRecord(a.Organization, a.ID, a.Time, now, line)
	if err != nil {
		return record, fmt.Errorf("the alert of the rule %s: %w", a.Rule, err)
	}
	// The audience must be exactly that of the events.
	record.Event.Type = a.Type
	record.Event.ProjectID = a.Project
	return record, nil
}

var readers = sync.Pool{New: func() any {
	// These options are valid.
	reader, _ := normalise.New(normalise.Options{
		Organization: event.DefaultOrganization,
		Source:       event.GatewaySource,
		Type:         event.TypeOrganization,
		Format:       "native",
	})
	return reader
}}

// GatewayRecord makes an organization event of native keys, under an ID from event.GatewayID. Its time counts
// as estimated, because two gateways may find different times for one ID. They must agree on the day.
func GatewayRecord(organization, id string, at, now time.Time, line map[string]any) (event.Record, error) {
	line["event_id"] = id
	line["event_source"] = "Trailkeep"
	line["event_time"] = at.UTC()
	text, err := json.Marshal(line)
	if err != nil {
		return event.Record{}, err
	}
	if err := event.CheckOrganization(organization); err != nil {
		return event.Record{}, err
	}
	reader := readers.Get().(*normalise.Normaliser)
	defer readers.Put(reader)
	read := reader.Read(normalise.Input{Text: text, ReadAt: now}, new(event.Chain))
	if read.Event == nil {
		return event.Record{}, fmt.Errorf("it is no event: %s", read.Rejected.Reason)
	}

	// The words of a title, such as "failed" or "delete", say nothing of this event.
	e := read.Clone().Event.Without(event.FieldOutcome, event.FieldEffect)
	e.ID = id
	e.Organization = organization
	e.Time = at.UTC()
	e.TimeEstimated = true
	return event.Record{Event: e}, nil
}

// FromEvent is the reverse of Record. It gives false for any other event.
func FromEvent(e *event.Event) (Alert, bool) {
	if !e.IsAlert() {
		return Alert{}, false
	}
	var line struct {
		Project string  `json:"project_id"`
		Alert   Details `json:"alert"`
	}
	if json.Unmarshal([]byte(e.Raw), &line) != nil || line.Alert.Severity.Rank() < 0 {
		return Alert{}, false
	}
	return Alert{
		ID:           strings.Clone(e.ID),
		Organization: strings.Clone(e.Organization),
		Type:         event.Type(strings.Clone(string(e.Type))),
		Project:      line.Project,
		Time:         e.Time,
		Details:      line.Alert,
	}, true
}

// Events gives the condition for an alert's events under the rule as it is now. It gives false if the rule is
// nil, or its keys have changed. The condition may hold a filter.Computed.
func (a Alert) Events(r *rule.Rule) (filter.Expr, bool) {
	if r == nil {
		return nil, false
	}
	keys := keysOf(r)
	if len(keys) != len(a.Group) || r.Organization != "" && r.Organization != a.Organization {
		return nil, false
	}
	s := Series{Rule: r, Organization: a.Organization, Type: a.Type, Project: a.Project}
	for i, key := range keys {
		if key.Name != a.Group[i].Key {
			return nil, false
		}
		s.Group = append(s.Group, a.Group[i].Value)
	}
	return filter.AllOf(Condition(r), s.Where(), filter.Between{From: a.From, To: a.To}), true
}
