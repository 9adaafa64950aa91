package gateway_test

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/alerttest"
	"trailkeep/internal/alert/match"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/elasticsearch/estest"
	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

// alertsOf gives the alerts that an engine would store, and makes the gateway know the rules.
func (tr *trail) alertsOf(rules []*rule.Rule, p access.Policy, events []event.Record, now time.Time) (records []event.Record) {
	tr.rules.Store(&rules)
	matcher, detector := match.New(rules), alert.NewDetector(p)
	for _, record := range events {
		for _, r := range matcher.Match(record.Event) {
			detector.Add(r, record.Event)
		}
	}
	for _, a := range detector.Alerts(now) {
		record, err := a.Record(now)
		must(tr.t, err)
		records = append(records, record)
	}
	return records
}

func (tr *trail) rule(id string) *rule.Rule {
	if rules := tr.rules.Load(); rules != nil {
		if i := slices.IndexFunc(*rules, func(r *rule.Rule) bool { return r.ID == id }); i >= 0 {
			return (*rules)[i]
		}
	}
	return nil
}

func TestAnAlertLeadsToItsEvents(t *testing.T) {
	onBoth(t, func(t *testing.T, tr *trail) {
		start := event.DayOf(time.Now()).Add(-event.Day)
		login := func(minutes time.Duration, user, project string) string {
			return line("Login", 0, "event_time", start.Add(minutes*time.Minute), "user_name", user, "project_id", project, "n", minutes)
		}
		cloudTrail := func(name string) string {
			return encode(object{"eventVersion": "1.08", "eventSource": "s3.amazonaws.com", "eventName": name, "eventTime": start,
				"awsRegion": "r", "userIdentity": object{}, "recipientAccountId": "web"})
		}
		events := records(t, "acme", login(-30, "kim", "web"), login(-2, "kim", "web"), login(1, "KIM", "web"), login(2, "kim", "web"),
			login(2, "kim", "shop"), login(3, "lee", "web"), login(70, "kim", "web"), cloudTrail("Put12"), cloudTrail("Put34"), cloudTrail("PutXY"))
		rules := alerttest.Rules(t, `
{id: burst, title: Burst, author: Someone, severity: high, query: "name:Login", group_by: user, count: 3, within: 10m}
---
title: Digits
id: digits
level: low
logsource: {product: aws, service: cloudtrail}
detection: {selection: {eventName|re: '^Put\d+$'}, condition: selection}
`)
		alerts := tr.alertsOf(rules, nil, events, time.Now())
		tr.backend.MustWrite(t, store.Stored, append(events, alerts...)...)
		// This one comes after the alert, and is folded into it.
		tr.put(login(40, "kim", "web"))
		id := alerts[1].ID()

		expect := func(caller access.Caller, query, want string) {
			t.Helper()
			if got := tr.ask(caller, strings.ReplaceAll(query, "ID", encode(id))); !strings.Contains(got.text, want) {
				t.Errorf("%s\ngave %s\nwant %s", query, got.text, want)
			}
		}
		expect(everyProject, `{ events(filter: {alerts: {severities: [HIGH]}}) { nodes { project { id } alert { rule title author severity
			values { key value } events { totalCount nodes { resource { attribute(key: "n") } } } } } } }`,
			`[{"project":{"id":"web"},"alert":{"rule":"burst","title":"Burst","author":"Someone","severity":"HIGH","values":[{"key":"user","value":"kim"}],`+
				`"events":{"totalCount":4,"nodes":[{"resource":{"attribute":40}},{"resource":{"attribute":2}},{"resource":{"attribute":1}},{"resource":{"attribute":-2}}]}}}]`)
		expect(auditor, `{ events(filter: {alerts: {rules: ["digits"]}}, first: 1) { nodes { alert { events { facet(field: NAME) { value } } } } } }`,
			`"facet":[{"value":"Put12"},{"value":"Put34"}]`)
		expect(auditor, `{ events(filter: {alerts: {}}) { totalCount } }`, `"totalCount":2`)
		expect(auditor, `{ events(filter: {names: "Login"}, first: 1) { nodes { alert { rule } } } }`, `"alert":null`)
		expect(everyProject, `{ events(filter: {ofAlert: ID, query: "n:>1"}) { totalCount } }`, `"totalCount":2`)
		expect(member(roles{"shop": access.ProjectAdmin}), `{ events(filter: {ofAlert: ID}) { totalCount } }`, `"totalCount":0`)
		expect(auditor, `{ events(filter: {not: {ofAlert: ID}}) { totalCount } }`, "BAD_USER_INPUT")
		expect(auditor, `{ a: events(filter: {ofAlert: ID}) { totalCount } b: events(filter: {ofAlert: "x"}) { totalCount } }`, "LIMIT_EXCEEDED")
		expect(auditor, `{ events(first: 200) { nodes { alert { events { totalCount } } } } }`, "query_cost")
		exported := tr.do(http.MethodGet, "/export?filter="+url.QueryEscape(encode(object{"ofAlert": id})), tr.token(everyProject), "")
		if strings.Count(exported.text, "\n") != 4 {
			t.Error(exported.text)
		}

		tr.rules.Store(nil)
		expect(auditor, `{ event(id: ID) { alert { events { nodes { resource { attribute(key: "n") } } } } } }`, `"nodes":[{"resource":{"attribute":2}}]`)
	})
}

func TestNoSenderCanForgeOrPreEmptAnAlert(t *testing.T) {
	tr := embedded(t)
	key, err := tr.signer.IngestKey("acme", time.Hour)
	must(t, err)
	rules := alerttest.Rules(t, `{id: a, title: A, severity: low, query: "*"}`)
	forged := tr.alertsOf(rules, nil, records(t, "acme", line("Login", 0)), time.Now())[0]
	for source, want := range map[string]string{event.GatewaySource: `"status":403`, "host": "keeps for its alerts"} {
		forged.Event.Source = source
		body := `{"create":{}}` + "\n" + string(document.Append(nil, forged)) + "\n"
		if got := tr.do(http.MethodPost, "/_bulk", key, body); !strings.Contains(got.text, want) {
			t.Errorf("from %s: %s", source, got.text)
		}
	}
}

// alertRules draws rules of each kind, which read what may be hidden in all the ways that a rule can.
func (w *world) alertRules(t *testing.T) []*rule.Rule {
	var text strings.Builder
	for i := range 14 {
		key := func() string {
			return pick(w, "user", "ip", "name", "service", "open", "tags.team", "secret", pick(w, keys...))
		}
		query := pick(w, "*", "*", "open:*", "size:>1", "name:*", "tags:*", "outcome:success", "ip:10.0.0.0/24", pick(w, words...), key()+":"+pick(w, words...))
		fmt.Fprintf(&text, "- {id: r%d, title: T%[1]d, severity: %s, fold: 12h, query: %q%s%s}\n", i, pick(w, rule.Severities...), query,
			pick(w, "", "", ", group_by: "+key(), ", except: "+pick(w, "open", "secret", "tags.owner", "ip")+":"+pick(w, words...)),
			pick(w, "", "", ", count: 2, within: 6h", ", count: 2, within: 12h, distinct: "+key(), ", learn: 1h, first_seen: "+key(), ", silence: 9h"))
	}
	return alerttest.Rules(t, text.String())
}

const alertFields = eventFields + ` alert { rule title severity values { key value } from to events(first: 3) { totalCount nodes { id } } }`

// The rules run on both worlds of TestNoRouteTellsOfWhatIsHidden. The full one gives more alerts, and yet no
// answer may differ.
func TestNoAlertTellsOfWhatIsHidden(t *testing.T) {
	t.Run("embedded", func(t *testing.T) {
		compareAlerts(t, *worlds, storetest.Embedded(t, t.TempDir()), storetest.Embedded(t, t.TempDir()))
	})
	t.Run("elasticsearch", func(t *testing.T) {
		compareAlerts(t, *worlds/4, storetest.Elasticsearch(t, estest.New(t), nil), storetest.Elasticsearch(t, estest.New(t), nil))
	})
}

func compareAlerts(t *testing.T, count int, bareStore, fullStore storetest.Subject) {
	shown := 0
	for seed := range uint64(count) {
		w := newWorld(seed)
		bare, full := w.events(t, 40)
		// What a first-seen rule knows from beyond the retention is a stated limit.
		full = slices.DeleteFunc(full, func(r event.Record) bool { return r.Event.Time.Before(w.start) })
		rules, now := w.alertRules(t), w.start.Add(2*event.Day)
		bareTrail, fullTrail := start(t, bareStore, policy(w.policy)), start(t, fullStore, policy(w.policy))
		bareAlerts, fullAlerts := bareTrail.alertsOf(rules, w.policy, bare, now), fullTrail.alertsOf(rules, w.policy, full, now)
		all := slices.Concat(bareAlerts, fullAlerts)

		want := alertAnswers(bareTrail, w, append(bare, bareAlerts...), all)
		got := alertAnswers(fullTrail, w, append(full, fullAlerts...), all)
		for question := range want {
			if diff := cmp.Diff(want[question], got[question]); diff != "" {
				t.Fatalf("seed %d: %+v under %v\n%s\n%.3000s", seed, w.caller, w.policy, question, diff)
			}
		}
		shown += len(got["live"])
	}
	// Hiding every alert would pass too.
	if shown < 5*count {
		t.Errorf("the callers saw only %d alerts", shown)
	}
}

func alertAnswers(tr *trail, w *world, stored, alerts []event.Record) map[string][]string {
	defer tr.stop()
	tr.backend.setHook(func(_ context.Context, method string) error {
		if method == "Write" {
			return errDown
		}
		return nil
	})
	token, got := tr.token(w.caller), map[string][]string{}
	live := tr.subscribe(token, `subscription { events(filter: {any: [{alerts: {}}, {names: "last"}]}) { id name } }`, nil)
	tr.backend.MustWrite(tr.t, store.Stored, stored...)
	tr.backend.Settle()

	for _, question := range []string{
		`events(filter: {alerts: {}}, first: 80) { totalCount nodes { ` + alertFields + ` } }`,
		`events { totalCount name: facet(field: NAME, first: 99) { value count } project: facet(field: PROJECT) { value count }
			attributeFacet(key: "alert.group.value") { value count } attributeKeys(prefix: "alert") { value count } }`,
		`events(filter: {alerts: {severities: [LOW, HIGH]}, query: "red OR kim OR 10.0"}) { totalCount }`,
	} {
		got[question] = tr.ask(w.caller, "{"+question+"}").comparable(tr.t)
	}
	for i := 0; i < len(alerts); i += 1 + len(alerts)/12 {
		question := fmt.Sprintf(`{ event(id: %q) { id } events(filter: {ofAlert: %[1]q}) { nodes { id } } }`, alerts[i].ID())
		got[question] = tr.ask(w.caller, question).comparable(tr.t)
	}
	got["export"] = strings.Split(tr.do(http.MethodGet, "/export?filter="+url.QueryEscape(`{"alerts":{}}`), token, "").text, "\n")

	for range len(got["export"]) - 1 {
		got["live"] = append(got["live"], live.next().text)
	}
	slices.Sort(got["live"])
	tr.backend.MustWrite(tr.t, store.Stored, records(tr.t, w.caller.Organization, line("last", 0, "project_id", "p"))...)
	if next := live.next().text; !strings.Contains(next, "last") {
		tr.t.Errorf("the subscription gave more than the search: %s", next)
	}
	return got
}
