package format_test

import (
	"testing"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/normalise"
)

func TestNative(t *testing.T) {
	check(t, map[string]example{
		"native": {
			line: `{"event_id":"e1","event_name":"Instance Stop","event_source":"Console","event_time":` + at + `,"region":"r","user_id":"u1",
				"user_name":"a@example.com","source_ip_address":"192.0.2.1","user_agent":"curl","project_id":"p","project_name":"P",
				"resource_type":"Instance","resource_name":"web","resource_id":"i1","ip":"10.0.0.5","status":"ACTIVE","tags":{"team":"core"}}`,
			want: event.Event{Type: event.TypeProject, SourceID: "e1", Name: "Instance Stop", Effect: event.EffectChange, Service: "Console", Channel: event.ChannelConsole, Region: "r",
				UserID: "u1", UserLogin: "a@example.com", SourceIP: "192.0.2.1", UserAgent: "curl", ProjectID: "p", ProjectName: "P",
				ResourceType: "Instance", ResourceName: "web", ResourceID: "i1"},
			attributes: map[string]string{"ip": `"10.0.0.5"`, "status": `"ACTIVE"`, "tags.team": `"core"`},
		},
		"other spellings, and numbers for strings": {
			line: `{"eventName":"X","EVENT_SOURCE":"OpenAPI","Event Time":` + at + `,"projectId":9223372036854775808,"resource-id":1.10,"region":null}`,
			want: event.Event{Type: event.TypeProject, Name: "X", Service: "OpenAPI", Channel: event.ChannelOpenAPI, ProjectID: "9223372036854775808", ResourceID: "1.10"},
		},
		"the exact spelling wins, then the last": {
			line:       `{"event_name":"X","event_time":` + at + `,"project_id":"first","project_id":"last","ProjectId":"other"}`,
			want:       event.Event{Type: event.TypeProject, Name: "X", ProjectID: "last"},
			attributes: map[string]string{"project_id": `"first"`, "ProjectId": `"other"`},
		},
		"an e-mail in user_id is the login": {
			line:       `{"event_name":"Console Login Fail","event_time":` + at + `,"user_id":"a@example.com","user_name":"A"}`,
			want:       event.Event{Type: event.TypeOrganization, Name: "Console Login Fail", UserLogin: "a@example.com", Outcome: event.OutcomeFailure},
			attributes: map[string]string{"user_name": `"A"`},
		},
		"the text cannot choose its organization": {
			line:       `{"event_name":"X","event_time":` + at + `,"organization":"other"}`,
			want:       event.Event{Type: event.TypeOrganization, Name: "X"},
			attributes: map[string]string{"organization": `"other"`},
		},
	})
}

func TestPaddedWordsAndFloatStatusesAreUnderstood(t *testing.T) {
	records := eventtest.ReadAll(t, normalise.Options{}, "f", `{"event_name":"a","event_source":" Console ","status":403.0}`, `{"event_name":"a","event_source":"Billing ","project_id":"p"}`)
	if e := records[0].Event; e.Channel != event.ChannelConsole || e.Outcome != event.OutcomeFailure {
		t.Errorf("%+v", e)
	}
	if e := records[1].Event; e.Type != event.TypeOrganization {
		t.Errorf("%+v", e)
	}
}

func init() {
	addSamples("native", []sample{
		{
			about: "a verb last",
			line:  `{"event_name":"Invoice Project View","event_time":"2026-12-18T05:00:00Z","user_name":"ann-k","result":334}`,
			want:  `name=Invoice Project View; effect=read; user_login=ann-k`,
		},
	})
}
