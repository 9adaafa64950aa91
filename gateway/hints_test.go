package gateway_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

type hint struct{ Code, Message, Query string }

func (tr *trail) hints(caller access.Caller, f object, beside string) []hint {
	tr.t.Helper()
	var got struct{ Events struct{ Hints []hint } }
	tr.ask(caller, `query($f: EventFilter) { events(filter: $f) { hints { code message query } `+beside+` } }`, object{"f": f}).into(tr.t, &got)
	return got.Events.Hints
}

func TestAnEmptyResultSaysWhy(t *testing.T) {
	onBoth(t, func(t *testing.T, tr *trail) {
		tr.put(
			line("open", time.Hour, "project_id", "p", "user_name", `CORP\tom baker`, "event_source", "Vault", "status", 503,
				"id", 42, "name", "web", "tags", object{"team": "core"}),
			line("old", 40*event.Day, "project_id", "p", "rare", true),
			line("elsewhere", time.Hour, "project_id", "q", "launch_code", 1))
		kim := member(roles{"p": access.ProjectReader})
		for query, want := range map[string]hint{
			"team:core -x":                     {"unknown-key", `has the key "team". Did you mean tags.team?`, "tags.team:core -x"},
			"tags.taem:(a OR core)":            {"unknown-key", "tags.team", "tags.team:(a OR core)"},
			"eventSourc:a OR eventSourc:vault": {"unknown-key", "event_source", "event_source:a OR event_source:vault"},
			"servce:vault":                     {"unknown-key", "service", "service:vault"},
			"statu >= 500":                     {"unknown-key", "status", "status >= 500"},
			"effect:read":                      {"unknown-key", "is:read", "is:read"},
			"is:write":                         {"unknown-key", "is:change", ""},
			"launch_code:1":                    {"unknown-key", "No event that you may see", ""},
			"launchcod:1":                      {"unknown-key", "No event that you may see", ""},
			"id:42":                            {"field-shadows-key", "in quotes", `"id":42`},
			"name:db":                          {"field-shadows-key", "in quotes", `"name":db`},
			"status>=500":                      {"comparison-as-text", "status:>=500", "status:>=500"},
			`user:"CORP\tom baker"`:            {"escape-in-quotes", `\t is a tab`, `user:"CORP\\tom baker"`},
			"tags.team:other":                  {},
			"rare:true since:1h":               {},
			"name:open status:200":             {},
			"service:other is:change":          {},
			"status:503 OR nosuchkey:1":        {},
		} {
			for _, beside := range []string{"", "totalCount"} {
				got := tr.hints(kim, object{"query": query}, beside)
				if want.Code == "" && len(got) == 0 {
					continue
				}
				if len(got) != 1 || got[0].Code != want.Code || got[0].Query != want.Query || !strings.Contains(got[0].Message, want.Message) {
					t.Errorf("%s: got %+v, want %+v", query, got, want)
				}
			}
		}
		got := tr.hints(kim, object{"attributes": []any{object{"key": "Tags.Team"}}, "any": []any{object{"query": "status>1"}}}, "")
		if len(got) != 2 || got[0].Query != "" || !strings.Contains(got[1].Message, `"tags.team"?`) {
			t.Errorf("a structured filter: %+v", got)
		}
		tr.ask(kim, `{ events { searchableKeys(prefix: "event_s") { value count } } }`).
			is(t, `{"events":{"searchableKeys":[{"value":"event_source","count":1}]}}`)
	})
}

func TestHintsAreCharged(t *testing.T) {
	embedded(t).ask(auditor, `{ events { nodes { user { events { hints { code } } } } } }`).fails(t, "LIMIT_EXCEEDED", "query_cost")
}

// oldSource marks the events that partlyOutdated counts as indexed by an earlier release.
const oldSource = "old"

type partlyOutdated struct{ store.Backend }

func withOutdated(subject storetest.Subject) storetest.Subject {
	subject.Backend = partlyOutdated{subject.Backend}
	return subject
}

func (b partlyOutdated) Count(ctx context.Context, filters []filter.Expr) ([]int64, error) {
	filters = slices.Clone(filters)
	for i := range filters {
		filters[i] = filter.Rewrite(filters[i], func(condition filter.Expr) filter.Expr {
			if c, ok := condition.(filter.Provenance); ok && slices.Contains(c.Terms, format.Traced) {
				return filter.Negate(filter.OneOf(event.FieldSource, oldSource))
			}
			return condition
		})
	}
	return b.Backend.Count(ctx, filters)
}

func TestASearchThatMayMissOutdatedEventsSaysSo(t *testing.T) {
	storetest.OnBoth(t, func(t *testing.T, subject storetest.Subject) {
		// Under a policy, the access rules take a provenance out of a caller's filter.
		tr := start(t, withOutdated(subject), policy(access.Policy{"userAgent": nil}))
		old := records(t, "acme", line("a", 3*event.Day, "project_id", "p"), line("b", time.Hour, "project_id", "q"))
		for _, r := range old {
			r.Event.Source = oldSource
		}
		tr.backend.MustWrite(t, store.Stored, old...)
		tr.put(line("new", time.Hour, "project_id", "p", "size", 5, "event_source", "Vault"))
		kim := member(roles{"p": access.ProjectReader})
		remedy := map[string]string{"embedded": "by itself", "elasticsearch": "trail setup --rebuild"}[subject.Info().Kind]
		for query, way := range map[string]string{
			"size:>1": "numbers", "-is:read": "read or change", "user:ann": "alias", `name:"create pods"`: "title",
			"event_source:vault": "became a field", "nosuchkey:1": "became a field", "ip:10.0.0.1": "forwarded", "οδος": "ASCII",
			"size:5": "", "service:vault": "", "vault": "", "size:>1 since:1d": "",
		} {
			got := tr.hints(kim, object{"query": query}, "")
			warns := len(got) > 0 && got[0].Code == "index-outdated"
			if warns != (way != "") {
				t.Errorf("%s: %+v", query, got)
			}
			for _, part := range []string{way, remedy, "indexed 1 of"} {
				if warns && !strings.Contains(got[0].Message, part) {
					t.Errorf("%s: no %q in %q", query, part, got[0].Message)
				}
			}
		}
		if got := tr.hints(kim, nil, "facet(field: EFFECT) { count }"); len(got) != 1 {
			t.Errorf("beside the facet of effects: %+v", got)
		}
	})
}
