//go:build benchmark

// Package freshness measures the time from a line's write until a search finds it.
package freshness

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"trailkeep/test/harness"
)

const lines = 40

func TestFreshness(t *testing.T) {
	var rows string
	for _, route := range []struct {
		name   string
		store  func(testing.TB) harness.Store
		direct bool
	}{
		{"agent, gateway, embedded store", harness.Embedded, false},
		{"agent, gateway, Elasticsearch", harness.Elasticsearch, false},
		{"agent, Elasticsearch", harness.Elasticsearch, true},
	} {
		t.Run(route.name, func(t *testing.T) {
			waits := measure(t, route.store(t), route.direct)
			rows += fmt.Sprintf("| %s | %d ms | %d ms |\n", route.name, waits[len(waits)/2].Milliseconds(), slices.Max(waits).Milliseconds())
		})
	}
	fmt.Print("\n| Route | median | slowest |\n|---|---|---|\n", rows)
}

// measure gives the sorted waits. The first line, which also starts the agent and makes the index, is left out.
func measure(t *testing.T, s harness.Store, direct bool) (waits []time.Duration) {
	dir, g, token := t.TempDir(), s.Serve(t), s.Auditor(t, "acme")
	file, state := filepath.Join(dir, "audit.log"), filepath.Join(dir, "state")
	agent := g.Agent(t, "acme", state, file)
	if c := s.Cluster; direct {
		agent = harness.Agent("--url", c.URL, "--index-prefix", c.Prefix, "--state-dir", state, "--organization", "acme", file).
			With("TRAIL_USERNAME="+c.Username, "TRAIL_PASSWORD="+c.Password)
	}
	agent.Start(t)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range lines + 1 {
		// The pause puts each write at another point of the index's refresh cycle.
		time.Sleep(time.Duration(random.IntN(1000)) * time.Millisecond)
		name, written := fmt.Sprint("line ", i), time.Now()
		harness.Append(t, file, harness.Line(name, 0))
		for len(g.Names(t, token, map[string]any{"names": []string{name}})) == 0 {
			if time.Since(written) > time.Minute {
				t.Fatalf("%s is not found", name)
			}
			time.Sleep(15 * time.Millisecond)
		}
		waits = append(waits, time.Since(written))
	}
	return slices.Sorted(slices.Values(waits[1:]))
}
