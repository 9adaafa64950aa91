package alert_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/alerttest"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/search/filter"
)

var evening = time.Date(2026, 3, 1, 21, 0, 0, 0, time.UTC)

func detect(policy access.Policy, rules []*rule.Rule, records []event.Record, end time.Time) []alert.Alert {
	d := alert.NewDetector(policy)
	for _, record := range records {
		for _, r := range rules {
			if (r.Organization == "" || r.Organization == record.Organization()) && filter.Match(r.Where, record.Event) {
				d.Add(r, record.Event)
			}
		}
	}
	return d.Alerts(end)
}

func TestDetectorAgreesWithTheModelInAnyOrder(t *testing.T) {
	rules := alerttest.Rules(t, alerttest.OrderFreeRules+`
- {id: new, title: New, severity: low, query: "name:*", group_by: user, first_seen: region, learn: 20m}
- {id: quiet, title: Quiet, severity: low, query: "name:Login", group_by: team, silence: 8m, fold: 20m}
`)
	fired := map[string]int{}
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 1))
		records := alerttest.RandomEvents(random, 30+random.IntN(500), evening, 1+random.IntN(6))
		end := evening.Add(9 * time.Hour)
		alerts := detect(nil, rules, records, end)
		if diff := cmp.Diff(alerttest.Expected(rules, records, end), alerttest.Labels(rules, alerts)); diff != "" {
			t.Fatalf("seed %d: %s", seed, diff)
		}

		// Replays fill the slots, so that they are thinned.
		again := append(append(records, records...), records...)
		random.Shuffle(len(again), func(i, j int) { again[i], again[j] = again[j], again[i] })
		ids := func(alerts []alert.Alert) map[string]bool {
			all := map[string]bool{}
			for _, a := range alerts {
				all[a.ID] = true
			}
			return all
		}
		if diff := cmp.Diff(ids(alerts), ids(detect(nil, rules, again, end))); diff != "" || len(ids(alerts)) != len(alerts) {
			t.Fatalf("seed %d, in another order: %s", seed, diff)
		}
		for _, a := range alerts {
			fired[a.Rule]++
		}
	}
	if len(fired) != len(rules) {
		t.Errorf("not every rule fired: %v", fired)
	}
}

func TestATimelineKeepsFewOfManyHits(t *testing.T) {
	r := alerttest.Rules(t, `{id: a, title: A, severity: low, query: "*", count: 5, within: 1h, distinct: region}`)[0]
	timeline, kept := alert.NewTimeline(alert.Series{Rule: r}), 0
	for i := range 10_000 {
		kept += timeline.Add(alert.Hit{Time: evening.Add(time.Duration(i) * time.Millisecond), Value: "north"})
	}
	if kept > 20 {
		t.Errorf("%d hits are kept", kept)
	}
}

func TestAnAlertIsAValidEventUnderAnIDThatNoSenderMayUse(t *testing.T) {
	rules := alerttest.Rules(t, `{id: a, title: "Delete failed", author: Someone, severity: low, query: "*", group_by: user}`)
	cause := alerttest.Event("acme", "Login", evening, "project_id", " web ", "user_name", "<kim>")
	a := detect(nil, rules, []event.Record{cause}, evening)[0]
	// Stored alerts have this ID, so a change would store them again.
	if a.ID != "000000000000a1e47a1e47a1cc728a6f3733465c4cfb" {
		t.Errorf("the ID is %s", a.ID)
	}

	record, err := a.Record(time.Now())
	if err != nil {
		t.Fatal(err)
	}
	e := record.Event
	if err := record.Check(event.Limits{}, time.Now()); err != nil || e.ProjectID != cause.Event.ProjectID || e.Outcome != "" {
		t.Errorf("%+v: %v", e, err)
	}
	if back, _ := alert.FromEvent(e); !cmp.Equal(a, back) {
		t.Error(cmp.Diff(a, back))
	}

	e.Source = "host"
	rejected := event.Record{Rejected: &event.Rejected{ID: a.ID, Organization: "acme", Source: "host", ReceivedAt: evening}}
	for _, forged := range []event.Record{record, rejected} {
		if err := forged.Check(event.Limits{}, time.Now()); err == nil || !strings.Contains(err.Error(), "alerts") {
			t.Errorf("a sender may take the ID: %v", err)
		}
	}
	if _, is := alert.FromEvent(e); is {
		t.Error("a sender's event passes for an alert")
	}
}

func TestAnAlertIsHiddenFromThoseWhoMayNotSeeWhatItsRuleReads(t *testing.T) {
	native := alerttest.Event("acme", "Login", time.Now(), "user_name", "kim", "project_id", "web", "tags", map[string]any{"owner": "x"}).Event
	application := eventtest.Read(t, `{"message":"Login","user":"kim","project_id":"web"}`)
	mapped := eventtest.ReadWith(t, normalise.Options{Fields: map[string]string{"user_name": "who"}},
		`{"event_name":"Login","who":"kim","project_id":"web"}`)
	reader := access.Caller{Login: "r", Organization: "acme", Projects: map[string]access.Role{"*": access.ProjectReader}}
	admin := access.Caller{Login: "a", Organization: "acme", Projects: map[string]access.Role{"*": access.ProjectAdmin}}

	for _, c := range []struct {
		reserved, rule string
		e              *event.Event
		shown          bool
	}{
		{"raw", `query: "kim"`, native, true},
		{"sourceIp", `query: "name:Login", group_by: user`, native, true},
		{"sourceIp", `query: "-ip:10.0.0.0/8"`, native, false},
		{"sourceIp", `query: "name:Login", group_by: ip`, native, false},
		{"sourceIp", `query: "kim"`, native, false},
		{"user.login", `query: "name:Login", first_seen: user, learn: 0`, native, false},
		{"user.login", `query: "who:kim"`, mapped, false},
		{"user.login", `query: '"user":kim'`, application, false},
		{"attributes.tags.owner", `query: "tags:*"`, native, false},
		{"attributes.tags.owner", `query: "-tags.team:core"`, native, true},
		{"attributes.message", `query: "name:Login"`, native, true},
		{"attributes.message", `query: "name:Login"`, application, false},
		{"attributes.project_id", `query: "name:Login"`, native, false},
	} {
		policy := access.Policy{c.reserved: {access.ProjectAdmin}}
		rules := alerttest.Rules(t, "{id: a, title: A, severity: low, "+c.rule+"}")
		record, err := detect(policy, rules, []event.Record{{Event: c.e}}, time.Now())[0].Record(time.Now())
		if err != nil {
			t.Fatal(err)
		}
		sees := func(p access.Policy, caller access.Caller) bool {
			_, seen := access.Rules{Retention: 36500 * event.Day, Policy: p}.Scope(caller, time.Now()).Sees(record.Event)
			return seen
		}
		if sees(policy, reader) != c.shown || !sees(policy, admin) {
			t.Errorf("%s, with %s reserved: the reader should see it: %v", c.rule, c.reserved, c.shown)
		}
		if sees(access.Policy{"userAgent": nil}, reader) {
			t.Errorf("%s: it is shown under a policy that it was not judged by", c.rule)
		}
	}
}
