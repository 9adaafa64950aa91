// Package eventtest reads lines into records, for the tests of the packages around it.
package eventtest

import (
	"testing"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/event/searchable"
)

// ReadAt is when every line is read.
var ReadAt = time.Date(2026, 12, 18, 6, 0, 0, 0, time.UTC)

// ReadAll reads the lines as one file.
func ReadAll(t testing.TB, o normalise.Options, file string, lines ...string) []event.Record {
	t.Helper()
	if o.Organization == "" {
		o.Organization = "acme"
	}
	if o.Source == "" {
		o.Source = "host"
	}
	n, err := normalise.New(o)
	if err != nil {
		t.Fatal(err)
	}
	chain := event.NewChain(o.Organization, o.Source)
	var records []event.Record
	for _, line := range lines {
		in := normalise.Input{Text: []byte(line), File: file, ReadAt: ReadAt}
		records = append(records, n.Read(in, &chain).Clone())
	}
	return records
}

// ReadWith reads one line, which must be an event.
func ReadWith(t testing.TB, o normalise.Options, line string) *event.Event {
	t.Helper()
	record := ReadAll(t, o, "audit.log", line)[0]
	if record.Event == nil {
		t.Fatalf("rejected: %s", record.Rejected.Reason)
	}
	return record.Event
}

// Read is ReadWith without options.
func Read(t testing.TB, line string) *event.Event {
	t.Helper()
	return ReadWith(t, normalise.Options{}, line)
}

// Attributes gives the JSON of each attribute by its key.
func Attributes(e *event.Event, hidden ...string) map[string]string {
	attributes := map[string]string{}
	for _, a := range e.Attributes(hidden) {
		attributes[a.Key] = string(a.Value)
	}
	return attributes
}

// TypicalLine is a native event with every field.
const TypicalLine = `{"event_id":"7c1d2f0e-5b7a-4c39-9d55-0a1b2c3d4e5f","event_name":"Instance Resize",` +
	`"event_source":"Virtual Machine","event_time":"2026-12-18T05:21:06.963Z","region":"kr-central-2",` +
	`"user_id":"0f3a9c1e77b24d0c8a5e6b7c8d9e0f1a","user_name":"user-17@example.com",` +
	`"source_ip_address":"192.0.2.89","user_agent":"Mozilla/5.0 (X11; Linux x86_64)",` +
	`"project_name":"checkout","project_id":"9b8c7d6e5f4a3b2c1d0e9f8a7b6c5d4e","resource_type":"Instance",` +
	`"resource_name":"web-17","resource_id":"a1b2c3d4-0000-4000-8000-000000000017","flavor":"m2a.large",` +
	`"tags":{"team":"core","env":"prod"},"disk_gb":50}`

// VersionOneLines made document/testdata/documents-v1.jsonl, which must never be written again.
var VersionOneLines = []string{
	TypicalLine,
	`{"time": "2026-12-18T05:00:00Z", "action": "a\u0000b", "n": [1, {"m": null}]}`,
	`{"time":"2020-01-01T00:00:00Z"}`,
	"{\"a\":\"\xff\"}",
	"broken \xff",
}

// Searchable is the searchable values under one key.
type Searchable struct {
	Key    string
	Values []string
}

// SearchableAttributes lists the keys that became no field, each once, in the event's order.
func SearchableAttributes(e *event.Event) (all []Searchable) {
	position := map[string]int{}
	for _, v := range searchable.Of(e).Values {
		if v.Mapped {
			continue
		}
		if _, known := position[v.Key]; !known {
			position[v.Key] = len(all)
			all = append(all, Searchable{Key: v.Key, Values: []string{}})
		}
		if under := &all[position[v.Key]]; !v.Empty {
			under.Values = append(under.Values, v.Text)
		}
	}
	return all
}
