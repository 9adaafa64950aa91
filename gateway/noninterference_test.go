package gateway_test

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/elasticsearch/estest"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

var worlds = flag.Int("worlds", 10, "random worlds for the non-interference test; Elasticsearch gets a quarter as many")

const eventFields = allFields + ` resource { tags: attribute(key: "tags") owner: attribute(key: "tags.owner") secret: attribute(key: "secret")
	user: attribute(key: "user") ip: attribute(key: "ip") some: attributes(keys: ["tags", "secret", "userIdentity"]) { key value } }
	effect title partlySearchable user { alias }`

var everyRoute = []string{
	`events(filter: $f) { totalCount edges { cursor node { ` + eventFields + ` } } }`,
	`events(filter: $f, first: 3, order: OLDEST_FIRST) { nodes { id } pageInfo { hasNextPage startCursor endCursor } }`,
	`events(first: 8) { nodes { user { events(filter: $f, first: 3) { totalCount nodes { id } pageInfo { hasNextPage } } } } }`,
	`events(filter: $f, first: 8) { nodes { resource { changes { key before after } history(first: 3) { totalCount nodes { id sourceIp } } } } }`,
	`events(filter: $f) { hints { code message query } effect: facet(field: EFFECT) { value count } searchableKeys(first: 200) { value count } }`,
	`events(filter: $f) { nodes { resource { changes { key before after } } issuedBy { id user { login } issuedBy { id } } } }`,
	`events(filter: $f) { user: facet(field: USER) { ...b } ip: facet(field: SOURCE_IP, first: 1) { ...b } project: facet(field: PROJECT) { ...b }
		name: facet(field: NAME) { ...b } service: facet(field: SERVICE) { ...b } outcome: facet(field: OUTCOME) { ...b }
		channel: facet(field: CHANNEL) { ...b } address: attributeFacet(key: "ip") { ...b } login: attributeFacet(key: "user.name") { ...b }
		owner: attributeFacet(key: "tags.owner") { ...b } upper: attributeFacet(key: "Tags.OWNER") { ...b } secret: attributeFacet(key: "secret") { ...b }
		attributeKeys { ...b } few: attributeKeys(prefix: "tags", first: 1) { ...b } } } fragment b on Bucket { value count listMayMissValues`,
	`events(filter: {any: [$f], from: START, to: END}) { histogram(interval: DAY, by: USER, groups: 2) { start count groups { value count } }
		ip: histogram(interval: WEEK, by: SOURCE_IP) { count groups { value count } }
		name: histogram(interval: WEEK, by: NAME) { count groups { value count } } }`,
}

// probingQueries ask for keys that may be hidden: by name, by a near name, by range, and through a field.
var probingQueries = strings.Fields(`secret:none secre:x secret.inner:none inner:x ownr:x tags.owner:none tags.ownr:x
	user_nam:x "user_name":none userIdentity.arn:none arn:x accessKeyId:x client_ip:none clientip:x sourceIPAddres:x
	unseen:x unsen:x ip:none user:none service:none service:console "service":red message:* actio:x
	status:>=500 secret:1..5 size:<3 eventName:red userIdentity.userName:red sourceIPs:* verb:*
	is:read is:change -is:change name:*pods* name:*exec user:red user:kim@example.com`)

// One store holds only what the caller may see. The other holds the same and all that the caller
// may not: other projects, organizations and ages, and the reserved values. No answer may differ.
func TestNoRouteTellsOfWhatIsHidden(t *testing.T) {
	t.Run("embedded", func(t *testing.T) {
		t.Parallel()
		compareWorlds(t, *worlds, storetest.Embedded(t, t.TempDir()), storetest.Embedded(t, t.TempDir()))
	})
	t.Run("elasticsearch", func(t *testing.T) {
		t.Parallel()
		compareWorlds(t, *worlds/4, storetest.Elasticsearch(t, estest.New(t), nil), storetest.Elasticsearch(t, estest.New(t), nil))
	})
}

func compareWorlds(t *testing.T, count int, bareStore, fullStore storetest.Subject) {
	for seed := range uint64(count) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := newWorld(seed)
			bare, full := w.events(t, 60)
			filters := []object{{}}
			for range 6 {
				filters = append(filters, w.filter(2))
			}
			// Much of the time goes to waiting for a store or its poll, so both are asked at once.
			var want, got map[string][]string
			var sides sync.WaitGroup
			ask := func(name string, subject storetest.Subject, stored []event.Record, result *map[string][]string) {
				sides.Go(func() {
					t.Run(name, func(t *testing.T) {
						*result = answers(start(t, withOutdated(subject), policy(w.policy)), w, stored, full, filters)
					})
				})
			}
			ask("bare", bareStore, bare, &want)
			ask("full", fullStore, full, &got)
			sides.Wait()
			if want == nil || got == nil {
				t.Fatal("one of the stores gave no answers")
			}
			for question := range want {
				if diff := cmp.Diff(want[question], got[question]); diff != "" {
					t.Fatalf("%+v under %v\n%s\n%s", w.caller, w.policy, question, diff)
				}
			}
			// Hiding everything would pass too.
			if all := want[everyRoute[0]+"{}"]; len(bare) == 0 || !strings.Contains(all[0], fmt.Sprintf(`"totalCount":%d,`, len(bare))) {
				t.Errorf("the caller should see %d events: %.200s", len(bare), all)
			}
		})
	}
}

// answers stores the records and asks everything, also for the events of the other store by ID.
func answers(tr *trail, w *world, stored, all []event.Record, filters []object) map[string][]string {
	// The record of each read would differ by its time.
	tr.backend.setHook(func(_ context.Context, method string) error {
		if method == "Write" {
			return errDown
		}
		return nil
	})
	token, got := tr.token(w.caller), map[string][]string{}
	const last = "the last event"
	var streams []*stream
	for _, f := range filters {
		streams = append(streams, tr.subscribe(token, `subscription($f: EventFilter!) { events(filter: {any: [$f, {names: "`+last+`"}]}) { `+eventFields+` } }`, object{"f": f}))
	}
	tr.backend.MustWrite(tr.t, store.Stored, stored...)
	tr.backend.Settle()

	span := strings.NewReplacer("START", encode(w.start.Add(-event.Day)), "END", encode(w.start.Add(2*event.Day)))
	for i, f := range filters {
		for _, route := range everyRoute {
			got[route+encode(f)] = tr.ask(w.caller, `query($f: EventFilter!) { `+span.Replace(route)+` }`, object{"f": f}).comparable(tr.t)
		}
		for _, format := range []string{"jsonl", "csv"} {
			got[format+encode(f)] = []string{tr.do(http.MethodGet, "/export?format="+format+"&filter="+url.QueryEscape(encode(f)), token, "").text}
		}
		if exported := got["jsonl"+encode(f)][0]; strings.HasPrefix(exported, `{"errors"`) {
			got[fmt.Sprint("live ", i)], streams[i] = streams[i].next().comparable(tr.t), nil
		} else {
			for range strings.Count(exported, "\n") {
				got[fmt.Sprint("live ", i)] = append(got[fmt.Sprint("live ", i)], fmt.Sprint(streams[i].next().comparable(tr.t)))
			}
			slices.Sort(got[fmt.Sprint("live ", i)])
		}
	}
	for _, query := range probingQueries {
		got[query] = tr.ask(w.caller, `query($q: String) { events(filter: {query: $q}) { totalCount hints { code message query } } }`, object{"q": query}).comparable(tr.t)
	}
	var byID string
	for i, r := range all {
		byID += fmt.Sprintf(`e%d: event(id: %q) { sourceIp } `, i, r.ID())
	}
	got["by ID"] = tr.ask(w.caller, "{"+byID+"}").comparable(tr.t)

	tr.backend.MustWrite(tr.t, store.Stored, records(tr.t, w.caller.Organization, line(last, 0, "event_time", w.start.Add(47*time.Hour), "project_id", "p"))...)
	for i, s := range streams {
		if s != nil && !strings.Contains(s.next().text, last) {
			tr.t.Errorf("the subscription to %v gave more than the search", filters[i])
		}
	}
	return got
}

// comparable gives the data, and the errors in a fixed order.
func (r reply) comparable(t *testing.T) []string {
	var mistakes []string
	for _, e := range r.Errors {
		if mistakes = append(mistakes, fmt.Sprint(e)); e.Extensions.Code != "FORBIDDEN" {
			t.Fatalf("%+v", e)
		}
	}
	slices.Sort(mistakes)
	return append([]string{string(r.Data)}, mistakes...)
}
