package rule_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/alert/yamltree"
	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/query"
	"trailkeep/internal/store/storetest"
)

const head = "id: a\ntitle: A\nseverity: High\n"

func parse(text string) (*rule.Rule, error) {
	documents, err := yamltree.Parse("r.yaml", text)
	if err != nil {
		return nil, err
	}
	return rule.Parse(documents[0])
}

func mustParse(t *testing.T, text string) *rule.Rule {
	t.Helper()
	r, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestKinds(t *testing.T) {
	region := &rule.Key{Name: "region", Fields: []event.Field{event.FieldRegion}}
	for text, want := range map[string]rule.Rule{
		"":                     {Kind: rule.KindMatch},
		"count: 3\nwithin: 2w": {Kind: rule.KindCount, Count: 3, Window: 14 * event.Day},
		"count: 3\nwithin: 90s\ndistinct: region": {Kind: rule.KindCount, Count: 3, Window: 90 * time.Second, Value: region},
		"first_seen: region":                      {Kind: rule.KindFirstSeen, Value: region, Learn: 7 * event.Day},
		"first_seen: region\nlearn: 0":            {Kind: rule.KindFirstSeen, Value: region},
		"silence: 1h\ngroup_by: [region, Tags.Team, '\"name\"']": {Kind: rule.KindSilence, Window: time.Hour, GroupBy: []rule.Key{
			*region, {Name: "Tags.Team", Paths: []string{"tags.team"}}, {Name: `"name"`, Paths: []string{"name"}},
		}},
		"author: Ann\ndescription: B\norganization: acme\ndestinations: pager": {
			Kind: rule.KindMatch, Author: "Ann", Description: "B", Organization: "acme", Destinations: []string{"pager"},
		},
	} {
		got := mustParse(t, head+"query: x\n"+text)
		want.ID, want.Title, want.Severity, want.Fold = "a", "A", "high", time.Hour
		want.File, want.Line, want.Query, want.Where = "r.yaml", 1, "x", got.Where
		if diff := cmp.Diff(want, *got); diff != "" {
			t.Errorf("%s:\n%s", text, diff)
		}
	}
}

func TestExceptionsAreFoldedIn(t *testing.T) {
	r := mustParse(t, head+"query: name:a OR name:b\nexcept:\n  - user:bot OR user:cron\n  - region:test")
	for line, want := range map[string]bool{
		`{"event_name":"a","user_name":"ann"}`:  true,
		`{"event_name":"a","user_name":"cron"}`: false,
		`{"event_name":"b","region":"test"}`:    false,
	} {
		if filter.Match(r.Where, eventtest.Read(t, line)) != want {
			t.Errorf("want %t for %s", want, line)
		}
	}
	if again, err := query.Parse(r.Query, time.Now()); err != nil || !reflect.DeepEqual(again, r.Where) {
		t.Errorf("%s is not the condition: %v", r.Query, err)
	}
}

func TestMistakesNameTheirLines(t *testing.T) {
	const valid = head + "query: x\n"
	for text, want := range map[string]string{
		head:                                    "r.yaml:1: the rule has no query",
		head + "query:":                         "r.yaml:4: query: the value is missing",
		head + "query: outcome:failed":          "r.yaml:4: query: at position 9: expected success or failure",
		head + "query: x since:24h":             "r.yaml:4: query: a rule has no now",
		head + "query: [a, b]":                  "r.yaml:4: query: use a single value",
		head + "query: *Delete":                 "r.yaml:4: put quotes around a value that begins with *",
		head + "query: !user x":                 "r.yaml:4: put quotes around a value that begins with !",
		head + "query: \"a":                     "r.yaml:4:",
		head + "query: a\nquery: b":             "r.yaml:5:",
		"id: a b\ntitle: A\nseverity: low":      "r.yaml:1: id: use up to 128",
		"id: a\ntitle: A\nseverity: grave":      "r.yaml:3: severity: use informational,",
		"# a\r\n# b\r\nid: a\r\nseverity: x":    "r.yaml:4: severity:",
		"text":                                  "r.yaml:1: a rule is a set of keys",
		valid + "except:\n  - a\n  - (b":        "r.yaml:7: at position 3: expected a closing bracket",
		valid + "group-by: user":                "r.yaml:5: group-by: unknown key: did you mean group_by?",
		valid + "webhook: x":                    "r.yaml:5: webhook: unknown key: a rule has id,",
		valid + "group_by: user, ip":            "r.yaml:5: group_by: write one key",
		valid + "group_by: time":                "r.yaml:5: group_by: the time cannot be a key",
		valid + "group_by: [a,b,c,d,e,f,g,h,i]": "r.yaml:5: group_by: use at most 8",
		valid + "count: 5":                      "r.yaml:5: count: it needs within",
		valid + "distinct: ip":                  "r.yaml:5: distinct: it needs count",
		valid + "count: 1.5\nwithin: 1m":        "r.yaml:5: count: use a whole number",
		valid + "count: 5\nwithin: 10":          "r.yaml:6: within: use a whole number and one unit",
		valid + "silence: 99999999999999w":      "r.yaml:5: silence: use a whole number and one unit",
		valid + "silence: 1h\nfirst_seen: ip":   "r.yaml:6: first_seen: a rule has only one of",
		valid + "fold: 2d":                      "r.yaml:5: fold: use at most 24h",
		valid + "organization: a/b":             "r.yaml:5: organization:",
		valid + "author: &a [*a]":               "r.yaml:5: its values are nested too deeply",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
}

func TestReadGivesAGroupsValues(t *testing.T) {
	r := mustParse(t, head+"query: x\ngroup_by: [user, ip, tags.team, absent]\nfirst_seen: resource")
	group, value := r.Read(eventtest.Read(t,
		`{"event_name":"a","user_id":"U1","source_ip_address":"192.0.2.1:80","Tags":{"team":[null,"Core","b"]},"resource_id":"r"}`))
	if want := []string{"U1", "192.0.2.1", "Core", ""}; !reflect.DeepEqual(group, want) || value != "r" {
		t.Errorf("got %q and %q", group, value)
	}
	if rule.Identity("Kim", "") != rule.Identity("kIM", "") || rule.Identity("ab", "") == rule.Identity("a", "b") {
		t.Error("Identity confuses groups")
	}
}

func TestAGroupsFilterFindsItsEvents(t *testing.T) {
	records := storetest.NewRandom(1).More(120)
	for name, exact := range map[string]bool{"user": true, "ip": true, "resource": true, "name": true, "region": true, `'"event_name"'`: false} {
		r := mustParse(t, head+"query: x\ngroup_by: "+name)
		for _, first := range records[:30] {
			for _, other := range records {
				if first.Event == nil || other.Event == nil {
					continue
				}
				group, _ := r.Read(first.Event)
				otherGroup, _ := r.Read(other.Event)
				same := rule.Identity(group...) == rule.Identity(otherGroup...)
				if found := filter.Match(r.InGroup(group), other.Event); found != same && (same || exact) {
					t.Fatalf("by %s, the filter of %q gives %t for %q", name, group, found, otherGroup)
				}
			}
		}
	}
}
