package cluster_test

import (
	"strings"
	"sync/atomic"
	"testing"

	"trailkeep/test/harness"
)

func TestOneRequestEvaluatesItsFilterOnce(t *testing.T) {
	tr := newTrail(t)
	var evaluations atomic.Int32
	proxy := tr.proxy(func(path, body string) (int, string) {
		if strings.HasSuffix(path, "search") {
			evaluations.Add(int32(strings.Count(body, "needle")))
		}
		return 0, ""
	})
	g := harness.StartGateway(t, tr.Trail("serve").With(proxy))
	g.Store = tr.Store
	g.Ship(t, "acme", harness.Line("a", 0, "note", "a needle"), harness.Line("b", 0, "note", "hay"))

	type bucket struct {
		Value string
		Count int
	}
	var reply struct {
		Events struct {
			TotalCount   int
			Nodes        []struct{ Name string }
			Names, Notes []bucket
			Histogram    []struct{ Groups []bucket }
		}
	}
	g.Query(t, tr.Auditor(t, "acme"), `query($first: Int, $by: FacetField) {
		events(filter: {query: "needle"}) { nodes { name } totalCount ...Counts } }
		fragment Counts on EventConnection {
			names: facet(field: NAME, first: $first) { value count }
			facet(field: USER, first: null) { value }
			notes: attributeFacet(key: "note") { value count }
			histogram(interval: DAY, timeZone: "Asia/Seoul", by: $by) { groups { value count } }
		}`, object{"first": 3, "by": "NAME"}, &reply)
	got := reply.Events
	var groups []bucket
	for _, day := range got.Histogram {
		groups = append(groups, day.Groups...)
	}
	one := func(buckets []bucket, value string) bool { return len(buckets) == 1 && buckets[0] == bucket{value, 1} }
	if got.TotalCount != 1 || len(got.Nodes) != 1 || !one(got.Names, "a") || !one(got.Notes, "a needle") || !one(groups, "a") {
		t.Errorf("got %+v", got)
	}
	if evaluations.Load() != 1 {
		t.Errorf("the word went to the cluster %d times", evaluations.Load())
	}
}
