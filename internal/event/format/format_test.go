package format_test

import (
	"testing"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/normalise"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

var mappedFieldsOnly = cmpopts.IgnoreFields(event.Event{}, "Format", "ID", "Organization", "Source", "Time", "ReceivedAt", "Raw", "Mapped")

// at is the time of every example.
const at = `"2026-12-18T05:00:00Z"`

// example is a line, with the fields and attributes that it must give.
type example struct {
	options    normalise.Options
	line       string
	want       event.Event
	attributes map[string]string
}

func check(t *testing.T, examples map[string]example) {
	for name, c := range examples {
		t.Run(name, func(t *testing.T) {
			e := eventtest.ReadWith(t, c.options, c.line)
			if diff := cmp.Diff(&c.want, e, mappedFieldsOnly); diff != "" {
				t.Error(diff)
			}
			if diff := cmp.Diff(c.attributes, eventtest.Attributes(e), cmpopts.EquateEmpty()); diff != "" {
				t.Error(diff)
			}
			if got := e.Time.Format(`"2006-01-02T15:04:05Z"`); got != at || e.Raw != c.line || e.Organization != "acme" {
				t.Errorf("time %s, organization %s, raw %s", got, e.Organization, e.Raw)
			}
		})
	}
}
