//go:build benchmark

package elastic

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"testing"
	"time"
)

type object = map[string]any

type question struct {
	name string
	// query has %q for the value, which the pattern finds in an event.
	query   string
	pattern *regexp.Regexp
	// field is where a plain term search finds the value. A free word has none.
	field string
}

func valueOf(key string) *regexp.Regexp { return regexp.MustCompile(`"` + key + `":"([^"\\]+)"`) }

var questions = []question{
	{"one request ID", "requestID:%q", valueOf("requestID"), "attributes.requestID"},
	{"one access key", "userIdentity.accessKeyId:%q", valueOf("accessKeyId"), "attributes.userIdentity.accessKeyId"},
	{"one user", "user:%q", valueOf("userName"), "user_login"},
	{"one action", "name:%q", valueOf("eventName"), "name"},
	{"an instance ID as a free word", "%q", regexp.MustCompile(`"(i-[0-9a-f]{8,})"`), ""},
}

// values gives different ones from all over the sample, so that no answer comes from a cache.
func (q question) values(b *testing.B, sample []string, count int) (picked []string) {
	var all []string
	for _, line := range sample {
		if match := q.pattern.FindStringSubmatch(line); match != nil && !slices.Contains(all, match[1]) {
			all = append(all, match[1])
		}
	}
	if len(all) < count {
		b.Fatalf("%s: the events have only %d values for it", q.name, len(all))
	}
	for i := range count {
		picked = append(picked, all[i*len(all)/count])
	}
	return picked
}

const (
	pageFields    = `totalCount nodes { id }`
	consoleFields = pageFields + ` histogram(interval: DAY) { start count }
		service: facet(field: SERVICE) { value count } name: facet(field: NAME) { value count }
		region: facet(field: REGION) { value count } project: facet(field: PROJECT) { value count }
		user: facet(field: USER) { value count }`
)

// ask leaves out the events from until on, which record the benchmark's own reads.
func (tr *trail) ask(b *testing.B, fields, query string, until time.Time) (answer string, took time.Duration) {
	var reply json.RawMessage
	operation := `query($filter: EventFilter) { events(filter: $filter, first: 50) { ` + fields + ` } }`
	began := time.Now()
	tr.gateway.Query(b, tr.token, operation, object{"filter": object{"query": query, "to": until}}, &reply)
	return string(reply), time.Since(began)
}

// askPlainly sends the same page and count straight to the cluster, as one term search.
func (tr *trail) askPlainly(b *testing.B, field, value string) time.Duration {
	body := object{
		"query": object{"term": object{field: value}}, "size": 50, "track_total_hits": true,
		"sort": []object{{"@timestamp": "desc"}, {"id": "desc"}},
	}
	began := time.Now()
	_, err := tr.cluster.Client.Send(b.Context(), http.MethodPost, "/"+tr.cluster.Prefix+"-events-*/_search", body)
	must(b, err)
	return time.Since(began)
}

// timings are the milliseconds of one kind of request.
type timings []float64

func (t *timings) add(took time.Duration) { *t = append(*t, took.Seconds()*1000) }

// median leaves out the first requests, which warm the caches and Java's compiler.
func (t timings) median() float64 {
	if len(t) == 0 {
		return 0
	}
	warm := slices.Sorted(slices.Values(t[warmUps:]))
	return warm[len(warm)/2]
}

const warmUps = 3

// row has the timings of one question.
type row struct{ term, page, console, peerPage, peerConsole timings }

func (q question) measure(b *testing.B, current, peer *trail, sample []string, until time.Time) (r row) {
	for _, value := range q.values(b, sample, warmUps+*repeats) {
		query := fmt.Sprintf(q.query, value)
		compare := func(fields string, own, others *timings) {
			// Otherwise the console would find the matches of its page in the cache.
			current.clearQueryCache(b)
			answer, took := current.ask(b, fields, query, until)
			own.add(took)
			if peer == nil {
				return
			}
			peer.clearQueryCache(b)
			peersAnswer, took := peer.ask(b, fields, query, until)
			others.add(took)
			if answer != peersAnswer {
				b.Errorf("%s: the answers differ:\n%.300s\n%.300s", query, answer, peersAnswer)
			}
		}
		compare(pageFields, &r.page, &r.peerPage)
		compare(consoleFields, &r.console, &r.peerConsole)
		if q.field != "" {
			current.clearQueryCache(b)
			r.term.add(current.askPlainly(b, q.field, value))
		}
	}
	return r
}

func (tr *trail) clearQueryCache(b *testing.B) {
	tr.cluster.Do(b, http.MethodPost, "/"+tr.cluster.Prefix+"-events-*/_cache/clear?query=true", nil, nil)
}
