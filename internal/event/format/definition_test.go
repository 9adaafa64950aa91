package format_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/event/searchable"
)

var shop = normalise.Options{Definition: &format.Definition{
	Name:  "shop",
	Marks: []string{"kind=audit"},
	Time:  "at",
	Fields: map[string]string{
		"event_name": "op", "user_name": "who.login | robot", "user_id": "who.id | robot_id",
		"source_ip_address": "note[from]", "resource_type": "order>order", "resource_id": "order",
	},
	Defaults:   map[string]string{"event_source": "Shop & Co"},
	Title:      "event_name thing",
	Alias:      "who.as",
	Outcome:    format.OutcomeRules{Failure: "fault", Otherwise: "success"},
	Effect:     format.EffectRules{Change: "op=refund"},
	State:      "after !after.seen",
	Credential: format.Credential{Used: "ticket", Issued: "new.ticket"},
	Repeats:    map[string]string{"user_name": "greeting"},
}}

const shopLine = `{"kind":"audit","at":` + at + `,"op":"refund","thing":"order","order":7,"who":{"login":"ann-k","as":"bob-m"},
	"robot_id":"r1","greeting":"hello ann-k","note":"from=192.0.2.1 via=x","ticket":"t1"}`

func init() {
	addSamples("shop", []sample{{
		about: "a defined format", options: shop, line: shopLine,
		want: `name=refund; title=refund order; service=Shop & Co; outcome=success; effect=change
			user_login=ann-k; user_alias=bob-m; source_ip=192.0.2.1; resource_type=order; resource_id=7`,
	}})
	addSamples("application", []sample{{
		about: "an event without the marks of a defined format", options: shop,
		line: `{"kind":"debug","time":` + at + `,"op":"refund","msg":"slow"}`, want: "name=slow",
	}})
	addSamples("okta", []sample{{
		about: "a named format needs no marks", options: normalise.Options{Format: "okta"},
		line: `{"published":` + at + `,"actor":{"alternateId":"ann-k"}}`, want: "service=Okta; user_login=ann-k",
	}})
}

func TestADefinedFormatWorksFromTheRecordAlone(t *testing.T) {
	e := eventtest.ReadWith(t, shop, shopLine)
	describes, allEvents := format.State(e)
	if allEvents || !describes("after.total") || describes("after.seen") || describes("greeting") {
		t.Error("the state is not the definition's")
	}
	if key, value, issued := format.Issuer(e); key != "ticket" || value != "t1" || !slices.Equal(issued, []string{"new.ticket"}) {
		t.Errorf("the issuer is %s=%s under %q", key, value, issued)
	}
	// Success tells that the event has no fault.
	if terms := searchable.Of(e).Tracer.Terms; !slices.Contains(terms, "outcome=fault") {
		t.Errorf("the provenance is %q", terms)
	}
}

func TestAnUnreadableFormatHidesEveryKeyWithAReservedField(t *testing.T) {
	good := eventtest.ReadWith(t, shop, shopLine)
	for _, definition := range []string{
		"", "{", `{"name":"shop","later_term":1}`, `{"name":"shop","time":"a["}`, `{"name":"\""}`,
		`{"name":"shop","marks":[` + strings.Repeat(`"a",`, 70) + `"a"]}`,
	} {
		e := *good
		e.FormatDefinition = definition
		checkReserved(t, &e, event.FieldUserLogin, e.UserLogin)
		checkReserved(t, &e, event.FieldSourceIP, e.SourceIP)
		terms := searchable.Of(&e).Tracer.Terms
		for _, want := range []string{"name=op", "title=thing", "source_ip=note", "user_alias=who.as"} {
			if !slices.Contains(terms, want) {
				t.Errorf("%s: no %s in %q", definition, want, terms)
			}
		}
	}
}

func TestMoreDefinitionsThanAreCachedAllWork(t *testing.T) {
	for i := range 300 {
		e := &event.Event{Raw: "{}", Format: "f", FormatDefinition: fmt.Sprintf(`{"name":"f","state":"k%d"}`, i)}
		if describes, _ := format.State(e); !describes(fmt.Sprint("k", i)) || describes("other") {
			t.Fatalf("definition %d", i)
		}
	}
}

func TestAMistakeInADefinitionIsNamed(t *testing.T) {
	fields := func(name, keys string) map[string]string { return map[string]string{name: keys} }
	for want, d := range map[string]format.Definition{
		`name: "okta" is a built-in`:            {Name: "okta"},
		"name: use 1 to 64":                     {Name: "My Log"},
		`fields.actor: unknown field`:           {Name: "f", Fields: fields("actor", "a")},
		`fields.user_id: "a[": the [ has no ]`:  {Name: "f", Fields: fields("user_id", "a[")},
		`fields.user_id: "a[2].b": use []`:      {Name: "f", Fields: fields("user_id", "a[2].b")},
		`fields.user_id: "a,b": a path cannot`:  {Name: "f", Fields: fields("user_id", "a,b")},
		`fields.event_id: "a": >WORD`:           {Name: "f", Fields: fields("event_id", "a>same")},
		`defaults.event_id: unknown field`:      {Name: "f", Defaults: fields("event_id", "same")},
		`defaults.region: use 1 to 128 bytes`:   {Name: "f", Defaults: fields("region", `a"b`)},
		`repeats.region: unknown field`:         {Name: "f", Repeats: fields("region", "a")},
		`marks[1]: name at least one key`:       {Name: "f", Marks: []string{"a", " "}},
		`outcome.otherwise: "ok": use success`:  {Name: "f", Outcome: format.OutcomeRules{Otherwise: "ok"}},
		`effect.read: "a=": the = has no value`: {Name: "f", Effect: format.EffectRules{Read: "a="}},
		`credential: give both`:                 {Name: "f", Credential: format.Credential{Used: "a"}},
		`: the definition has 300 keys`:         {Name: "f", Time: strings.Repeat("a ", 300)},
		`: the definition takes`:                {Name: "f", State: strings.Repeat("a ", 5000)},
	} {
		problems := d.Check()
		if len(problems) != 1 || !strings.HasPrefix(problems[0].Member+": "+problems[0].Err.Error(), want) {
			t.Errorf("got %v, want %s", problems, want)
		}
	}
}

// FuzzDefinition stands for a stranger who writes both the definition and the event.
func FuzzDefinition(f *testing.F) {
	f.Add(eventtest.ReadWith(f, shop, shopLine).FormatDefinition, shopLine)
	f.Add(`{"name":"f","within":"d","title":"a,b /c?!d=#*","fields":{"user_name":"l[k=v].x | m[n]"}}`, `{"l":[{"k":"v","x":1}],"m":"n='"}`)
	f.Fuzz(func(t *testing.T, definition, raw string) {
		e := &event.Event{Format: "f", FormatDefinition: definition, Raw: raw, UserLogin: "u", Title: "t"}
		describes, _ := format.State(e)
		describes(raw)
		format.Issuer(e)
		if provenance, _ := format.Reserved(e, event.AllGuards); provenance[0] != format.Traced {
			t.Errorf("the provenance is %q", provenance)
		}
	})
}
