package format_test

import (
	"testing"

	"trailkeep/internal/event"
)

func TestApplicationLogs(t *testing.T) {
	check(t, map[string]example{
		"an application's log": {
			line:       `{"id":5,"ts":1797570000,"action":"invoice.pay","msg":"paid","user":{"id":7,"email":"a@example.com"},"ip":"192.0.2.1:443","status":402,"project":"shop"}`,
			want:       event.Event{Type: event.TypeProject, Name: "invoice.pay", Outcome: event.OutcomeFailure, ProjectID: "shop", UserID: "7", UserLogin: "a@example.com", SourceIP: "192.0.2.1:443"},
			attributes: map[string]string{"id": "5", "msg": `"paid"`, "status": "402"},
		},
	})
}

func init() {
	addSamples("application", []sample{
		{
			about: "an actor beside a user",
			line:  `{"ts":"2026-12-18T05:00:00Z","action":"member.remove","actor":"ann-k","actor_id":11,"user":"bob","user_id":22}`,
			want:  `name=member.remove; effect=change; user_id=11; user_login=ann-k`,
		},
		{
			about: "the login as another family's ID",
			line:  `{"ts":"2026-12-18T05:00:00Z","actor":"ann-k","user_id":"ann-k"}`,
			want:  `user_login=ann-k`,
		},
		{
			about: "Serilog",
			line:  `{"@t":"2026-12-18T05:00:00Z","@mt":"Order {Id} viewed","Id":5}`,
			want:  `name=Order {Id} viewed; effect=read`,
		},
	})
}
