//nolint:revive // The schema describes the field behind each method.
package model

import (
	"time"

	"trailkeep/internal/alert"
)

// Alert is what an event holds if it is an alert. Whoever sees the event may see all of it.
type Alert struct {
	Stored alert.Alert
	Group  *Group
}

func (e *Event) Alert() *Alert {
	stored, isAlert := alert.FromEvent(e.Stored)
	if !isAlert {
		return nil
	}
	return &Alert{Stored: stored, Group: e.Group}
}

func (a *Alert) Rule() string            { return a.Stored.Rule }
func (a *Alert) Title() string           { return a.Stored.Title }
func (a *Alert) Description() *string    { return Optional(a.Stored.Description) }
func (a *Alert) Author() *string         { return Optional(a.Stored.Author) }
func (a *Alert) Severity() AlertSeverity { return *Enum[AlertSeverity](a.Stored.Severity) }
func (a *Alert) From() time.Time         { return a.Stored.From }
func (a *Alert) To() time.Time           { return a.Stored.To }

func (a *Alert) Values() []AlertValue {
	values := make([]AlertValue, len(a.Stored.Group))
	for i, v := range a.Stored.Group {
		values[i] = AlertValue{Key: v.Key, Value: Optional(v.Value)}
	}
	return values
}
