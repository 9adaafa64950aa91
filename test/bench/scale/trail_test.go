//go:build benchmark && linux

package scale

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/store/embedded"
	"trailkeep/test/harness"
)

type trail struct {
	*harness.Gateway
	token string
}

func serve(t *testing.T, s harness.Store, args ...string) *trail {
	// The benchmark asks faster than a person may.
	config := filepath.Join(t.TempDir(), "trail.yaml")
	harness.Append(t, config, "limits: {operations_per_second: 10000}")
	return &trail{Gateway: s.Serve(t, append(args, "--config", config)...), token: s.Auditor(t, "acme")}
}

func (tr *trail) pid() int { return tr.Cmd.Process.Pid }

func startTrail(t *testing.T, log *eventLog, into figures) *trail {
	tr := serve(t, harness.Embedded(t))
	agent := tr.Agent(t, "acme", t.TempDir(), "--once", log.path).Cmd(t.Context(), t)
	log.warm()
	began := time.Now()
	if output, err := agent.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	noteIngest(began, tr.pid(), into)
	return tr
}

func (tr *trail) stop(t *testing.T) int64 {
	tr.Stop(t)
	return bytesOf(t, tr.Store.DataDir, embedded.FileName)
}

const (
	pageFields    = `nodes { id time name service outcome user { id login } project { id } resource { type name id } }`
	consoleFields = `histogram(interval: DAY) { start count } a: facet(field: NAME) { count } b: facet(field: SERVICE) { count }
		c: facet(field: PROJECT) { count } d: facet(field: REGION) { count } e: facet(field: SOURCE_IP) { count }`
)

func (tr *trail) ask(t *testing.T, q question, value string) (got answer) {
	fields := pageFields
	if !q.pageOnly {
		fields += " totalCount"
	}
	if q.console {
		fields += " " + consoleFields
	}
	type bucket struct {
		Start time.Time
		Count int
	}
	var data struct {
		Events struct {
			Nodes                    []struct{ Time time.Time }
			TotalCount               int
			Histogram, A, B, C, D, E []bucket
		}
	}
	filter := harness.Shipped(map[string]any{"query": strings.ReplaceAll(q.query, "VALUE", value)})
	tr.Query(t, tr.token, `query($f: EventFilter) { events(filter: $f) { `+fields+` } }`, map[string]any{"f": filter}, &data)

	found := data.Events
	got.count, got.days = found.TotalCount, map[string]int{}
	if q.pageOnly {
		got.count = len(found.Nodes)
	}
	for _, node := range found.Nodes {
		got.page = append(got.page, node.Time)
	}
	for _, day := range found.Histogram {
		if day.Count > 0 {
			got.days[day.Start.Format(time.DateOnly)] = day.Count
		}
	}
	for i, facet := range [][]bucket{found.A, found.B, found.C, found.D, found.E} {
		for _, b := range facet {
			got.facets[i] = append(got.facets[i], b.Count)
		}
	}
	return got
}

// idsOf gives Trailkeep's ID for each of the producer's.
func (tr *trail) idsOf(t *testing.T, sourceIDs []string) (ids []string) {
	for _, sourceID := range sourceIDs {
		found, _ := tr.Find(t, tr.token, map[string]any{"query": "event_id:" + sourceID})
		ids = append(ids, found[0].ID)
	}
	return ids
}
