// Package alerttest has what the tests of alerts share: rules, events, and a model that gives their alerts.
package alerttest

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/alert/ruleset"
	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/search/filter"
)

// RuleFile writes rules into a new file, and gives its path.
func RuleFile(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "rules.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Rules reads rules from their text.
func Rules(t testing.TB, text string) []*rule.Rule {
	t.Helper()
	set, err := ruleset.Load([]string{RuleFile(t, text)})
	if err != nil {
		t.Fatal(err)
	}
	return set.Rules
}

// Event gives a native event with an ID of its own. Keys and values follow in turn.
func Event(organization, name string, at time.Time, more ...any) event.Record {
	line := map[string]any{"event_id": fmt.Sprint(rand.Uint64()), "event_name": name, "event_time": at}
	for i := 0; i < len(more); i += 2 {
		line[more[i].(string)] = more[i+1]
	}
	text, _ := json.Marshal(line) // The values are plain ones.
	reader, err := normalise.New(normalise.Options{Organization: organization, Source: "host"})
	if err != nil {
		panic(err)
	}
	return reader.Read(normalise.Input{Text: text, ReadAt: time.Now()}, new(event.Chain)).Clone()
}

// OrderFreeRules has the kinds whose alerts do not depend on the order of arrival.
const OrderFreeRules = `
- {id: any, title: Any, severity: low, query: "name:Delete", group_by: user, fold: 25m}
- {id: burst, title: Burst, severity: high, query: "name:Login", group_by: user, count: 3, within: 10m, fold: 30m}
- {id: long, title: Long, severity: high, query: "name:*", except: "user:b", count: 14, within: 50m, fold: 5m}
- {id: spread, title: Spread, severity: medium, query: "name:Login", group_by: team,
   count: 3, within: 15m, distinct: region, organization: acme}
`

// RandomEvents gives events in the hours after a start, in no order. Their times are whole minutes, so
// that many tie or lie at the edge of a window.
func RandomEvents(random *rand.Rand, count int, start time.Time, hours int) []event.Record {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	records := make([]event.Record, count)
	for i := range records {
		at := start.Add(time.Duration(random.IntN(60*hours)) * time.Minute)
		if i > 0 && random.IntN(3) > 0 {
			at = records[i-1].Event.Time.Add(time.Duration(random.IntN(3)) * time.Minute)
		}
		records[i] = Event(pick("acme", "acme", "acme", "other"), pick("Login", "Login", "Login", "Delete", "Read"), at,
			"event_id", fmt.Sprint(i), "user_name", pick("a", "A", "b", ""), "project_id", pick("", "", "", "web"),
			"region", pick("north", "NORTH", "north", "south", "east", ""), "team", pick("core", "core", ""))
	}
	random.Shuffle(count, func(i, j int) { records[i], records[j] = records[j], records[i] })
	return records
}

// Label tells an alert by all that its ID follows from, in words.
func Label(r *rule.Rule, a alert.Alert) string {
	var group []string
	for _, v := range a.Group {
		group = append(group, v.Value)
	}
	return label(r, a.Organization, a.Project, group, a.Time)
}

func label(r *rule.Rule, organization, project string, group []string, at time.Time) string {
	period := r.Fold
	if r.Kind == rule.KindCount {
		period = max(period, r.Window)
	}
	number := at.Sub(event.DayOf(at)) / period
	text := fmt.Sprintf("%s %s/%s %q %s #%d", r.ID, organization, project, group, at.Format(time.DateOnly), number)
	return strings.ToLower(text)
}

// Labels gives the sorted Label of each alert.
func Labels(rules []*rule.Rule, alerts []alert.Alert) (labels []string) {
	for _, a := range alerts {
		i := slices.IndexFunc(rules, func(r *rule.Rule) bool { return r.ID == a.Rule })
		labels = append(labels, Label(rules[i], a))
	}
	slices.Sort(labels)
	return labels
}

// Expected gives the sorted labels of the events' alerts. It follows the words of docs/alerts.md, and
// compares every event with every other.
func Expected(rules []*rule.Rule, records []event.Record, end time.Time) (labels []string) {
	for _, r := range rules {
		series := map[string][]*event.Event{}
		for _, record := range records {
			e := record.Event
			group, value := r.Read(e)
			applies := r.Organization == "" || r.Organization == e.Organization
			if applies && filter.Match(r.Where, e) && (r.Value == nil || value != "") {
				key := label(r, e.Organization, e.ProjectID, group, time.Time{})
				series[key] = append(series[key], e)
			}
		}
		for _, events := range series {
			for _, e := range events {
				group, value := r.Read(e)
				at := e.Time
				switch r.Kind {
				case rule.KindFirstSeen:
					group = append(group, value)
				case rule.KindSilence:
					at = at.Add(r.Window)
				}
				if fires(r, e, events, end) {
					labels = append(labels, label(r, e.Organization, e.ProjectID, group, at))
				}
			}
		}
	}
	slices.Sort(labels)
	return slices.Compact(labels)
}

func fires(r *rule.Rule, e *event.Event, series []*event.Event, end time.Time) bool {
	valueOf := func(e *event.Event) string {
		if r.Value == nil {
			return e.ID
		}
		_, value := r.Read(e)
		return strings.ToLower(value)
	}
	inWindow := map[string]bool{}
	var seenBefore, learnt, followed bool
	for _, other := range series {
		age := e.Time.Sub(other.Time)
		if age >= 0 && age < r.Window {
			inWindow[valueOf(other)] = true
		}
		seenBefore = seenBefore || age > 0 && valueOf(other) == valueOf(e)
		learnt = learnt || age >= r.Learn
		followed = followed || age < 0 && -age <= r.Window
	}
	switch r.Kind {
	case rule.KindCount:
		return len(inWindow) >= r.Count
	case rule.KindFirstSeen:
		return learnt && !seenBefore
	case rule.KindSilence:
		return !followed && end.Sub(e.Time) > r.Window
	default:
		return true
	}
}
