package gateway_test

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/elasticsearch/estest"
	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/searchable"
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
	outdated := partlyOutdated{subject.Backend}
	subject.Backend = outdated
	if surveyor, ok := outdated.Backend.(store.Surveyor); ok {
		subject.Backend = struct {
			partlyOutdated
			store.Surveyor
		}{outdated, surveyor}
	}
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

// An index of format version 1 holds no effect, so the reads between two changes are not filtered out.
func TestAnIndexThatIsNotRebuiltWarnsAndStillTellsWhatChanged(t *testing.T) {
	const key = "ASIA1"
	onBucket := func(name string, minutes int, more ...any) string {
		more = append(more, "resources", []any{object{"ARN": "arn:aws:s3:::ledger"}})
		return awsCall(name, time.Duration(minutes)*time.Minute, more...)
	}
	lines := []string{
		awsCall("AssumeRole", time.Hour, "responseElements.credentials.accessKeyId", key),
		onBucket("PutBucketPolicy", 50, "requestParameters.bucketPolicy", "A"),
		onBucket("PutBucketPolicy", 1, "requestParameters.bucketPolicy", "B", "userIdentity.accessKeyId", key),
	}
	for i := range 20 {
		lines = append(lines, onBucket("GetBucketPolicy", 10+i, "requestParameters.bucketPolicy", "read"))
	}
	cluster := estest.New(t)
	storetest.InstallVersion1Template(t, cluster)
	for _, r := range records(t, "acme", lines...) {
		e := r.Event
		var keys, terms []string
		for _, value := range searchable.Of(e).Values {
			if !value.Mapped {
				keys, terms = append(keys, value.Key), append(terms, value.Key+event.TermSeparator+value.Text)
			}
		}
		cluster.Do(t, http.MethodPut, "/"+r.Partition().Index(cluster.Prefix)+"/_create/"+r.Key(), object{
			"format_version": 1, "@timestamp": e.Time, "received_at": e.ReceivedAt, "id": e.ID, "organization": "acme", "source": "host",
			"type": "project", "project_id": "p", "name": e.Name, "service": e.Service, "outcome": e.Outcome, "resource_id": e.ResourceID,
			"raw": e.Raw, "mapped": e.Mapped, "attribute_keys": keys, "attribute_terms": terms,
		}, nil)
	}
	cluster.Refresh(t)

	tr := start(t, storetest.Elasticsearch(t, cluster, nil))
	for _, query := range []string{"is:change", "eventSource:s3.amazonaws.com"} {
		got := tr.hints(everyProject, object{"query": query}, "totalCount")
		if len(got) != 1 || got[0].Code != "index-outdated" || !strings.Contains(got[0].Message, "indexed 23 of") {
			t.Errorf("%s: %+v", query, got)
		}
	}
	tr.ask(everyProject, `{ events(first: 2) { nodes { effect issuedBy { name } resource { changes { before after } } } } }`).is(t, `{"events":{"nodes":[
		{"effect":"CHANGE","issuedBy":{"name":"AssumeRole"},"resource":{"changes":[{"before":"A","after":"B"}]}},
		{"effect":"READ","issuedBy":null,"resource":{"changes":[]}}]}}`)
}
