//go:build benchmark

// Package elastic measures a trail on Elasticsearch beside an earlier release, and beside a plain term search.
package elastic

import (
	"bufio"
	"flag"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/elasticsearch/estest"
	"trailkeep/test/harness"
)

var (
	eventsFile = flag.String("events", "", "a file of CloudTrail events, one a line (default: made-up ones)")
	eventCount = flag.Int("lines", 500_000, "how many of the events to store")
	release    = flag.String("release", "", "a folder with an earlier trail and trail-agent, as the peer")
	repeats    = flag.Int("repeats", 9, "how often each question is asked, each time for another value")
)

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// prepareEvents gives a file with the events to store, and a sample of its lines.
func prepareEvents(b *testing.B) (path string, count int, sample []string) {
	source := *eventsFile
	if source == "" {
		source = harness.VariedEvents(b, *eventCount)
	}
	in, err := os.Open(source)
	must(b, err)
	defer in.Close()
	out, err := os.Create(filepath.Join(b.TempDir(), "events.jsonl"))
	must(b, err)
	defer out.Close()

	lines := bufio.NewScanner(in)
	lines.Buffer(nil, 1<<20)
	writer := bufio.NewWriter(out)
	for ; count < *eventCount && lines.Scan(); count++ {
		_, _ = writer.WriteString(lines.Text() + "\n") // Flush reports a failure.
		if count%(*eventCount/5000+1) == 0 {
			sample = append(sample, lines.Text())
		}
	}
	must(b, lines.Err())
	must(b, writer.Flush())
	return out.Name(), count, sample
}

// trail is the events as one release has stored them.
type trail struct {
	cluster estest.Cluster
	gateway *harness.Gateway
	token   string

	ingest, ingestCPU time.Duration
	bytes             int64
}

// load sets a trail up with the programs in a folder, and has the agent write straight to the cluster.
func load(b *testing.B, folder, events string) *trail {
	tr := &trail{cluster: estest.New(b)}
	c := tr.cluster
	s := harness.Store{DataDir: filepath.Join(b.TempDir(), "data"), Cluster: &c}
	run := func(args ...string) string {
		return strings.TrimSpace(s.Trail(args...).From(folder).Succeed(b).Stdout)
	}
	key := run("setup", "--snapshot-path", c.SnapshotPath, "--create-key", "agent")
	agent := harness.Agent("--once", "--url", c.URL, "--index-prefix", c.Prefix, "--state-dir", b.TempDir(), events)
	agent = agent.With("TRAIL_API_KEY=" + key).From(folder)
	if folder == "" {
		harness.Binary(b, agent.Name)
	}

	began, cpu := time.Now(), tr.clusterCPU(b)
	agent.Succeed(b)
	c.Refresh(b)
	tr.ingest = time.Since(began)
	tr.bytes = tr.settledBytes(b)
	tr.ingestCPU = tr.clusterCPU(b) - cpu

	tr.token = run("token", "--user", "auditor", "--org-role", "admin", "--project", "*=admin")
	tr.gateway = harness.StartGateway(b, s.Trail("serve").From(folder))
	return tr
}

// clusterCPU is the processor time that the nodes have used.
func (tr *trail) clusterCPU(b *testing.B) (total time.Duration) {
	var stats struct {
		Nodes map[string]struct {
			Process struct {
				CPU struct {
					Millis int64 `json:"total_in_millis"`
				}
			}
		}
	}
	tr.cluster.Do(b, http.MethodGet, "/_nodes/stats/process", nil, &stats)
	for _, node := range stats.Nodes {
		total += time.Duration(node.Process.CPU.Millis) * time.Millisecond
	}
	return total
}

// settledBytes waits for the merges that are under way, and forces none.
func (tr *trail) settledBytes(b *testing.B) int64 {
	var stats struct {
		All struct {
			Primaries struct {
				Merges struct{ Current int }
				Store  struct {
					Bytes int64 `json:"size_in_bytes"`
				}
			}
		} `json:"_all"`
	}
	indices := "/" + tr.cluster.Prefix + "-events-*"
	for settled := false; !settled; {
		time.Sleep(time.Second)
		tr.cluster.Do(b, http.MethodPost, indices+"/_flush", nil, nil)
		last := stats.All.Primaries.Store.Bytes
		tr.cluster.Do(b, http.MethodGet, indices+"/_stats/store,merge", nil, &stats)
		settled = stats.All.Primaries.Merges.Current == 0 && stats.All.Primaries.Store.Bytes == last
	}
	return stats.All.Primaries.Store.Bytes
}
