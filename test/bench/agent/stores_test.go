//go:build benchmark && linux

package agent

import (
	"bytes"
	"flag"
	"fmt"
	"net/http"
	"sync"
	"testing"
	"time"

	"trailkeep/internal/elasticsearch/esconn"
	"trailkeep/test/harness"
)

var storedEvents = flag.Int("stored-events", 200_000, "how many events to ship into a real store")

func rate(t *testing.T, command harness.Command) float64 {
	harness.Binary(t, command.Name)
	began := time.Now()
	result := command.Succeed(t)
	if want := fmt.Sprintf("stored=%d ", *storedEvents); !bytes.Contains([]byte(result.Stderr), []byte(want)) {
		t.Fatalf("the agent printed %s", result.Stderr)
	}
	return float64(*storedEvents) / time.Since(began).Seconds()
}

func direct(t *testing.T, s harness.Store, url, file string) harness.Command {
	return harness.Agent("--url", url, "--index-prefix", s.Cluster.Prefix, "--state-dir", t.TempDir(), "--once", file).
		With("TRAIL_USERNAME="+s.Cluster.Username, "TRAIL_PASSWORD="+s.Cluster.Password)
}

// record gives the bodies that the agent makes for this store.
func record(t *testing.T, s harness.Store, file string) <-chan []byte {
	bodies := make(chan []byte, *storedEvents)
	direct(t, s, newSink(t, func(body []byte) { bodies <- body }).URL, file).Succeed(t)
	close(bodies)
	return bodies
}

// readyMade times the sending of bodies from memory, four at a time.
func readyMade(t *testing.T, s harness.Store, bodies <-chan []byte, replyFilter string) float64 {
	began := time.Now()
	var senders sync.WaitGroup
	for range 4 {
		senders.Go(func() {
			for body := range bodies {
				reply, err := s.Cluster.Client.Send(t.Context(), http.MethodPost, "/_bulk?filter_path="+replyFilter, esconn.Lines(body))
				if err != nil || !bytes.Contains(reply, []byte(`"errors":false`)) {
					t.Errorf("got %.200s, %v", reply, err)
				}
			}
		})
	}
	senders.Wait()
	return float64(*storedEvents) / time.Since(began).Seconds()
}

// TestElasticsearch takes turns, each into an empty index, after a round that warms the server up.
func TestElasticsearch(t *testing.T) {
	file := writeEvents(t, *storedEvents)
	contenders := []struct {
		name, replyFilter string
		rates             []float64
	}{
		{name: "the agent"},
		{name: "ready-made, with the agent's reply", replyFilter: "errors,items.*.status,items.*.error.type,items.*.error.reason"},
		{name: "ready-made, with no item in the reply", replyFilter: "errors"},
	}
	for round := range 1 + *rounds {
		for turn := range contenders {
			c := &contenders[(round+turn)%len(contenders)]
			t.Run(c.name, func(t *testing.T) {
				s := harness.Elasticsearch(t)
				// Also before the agent's turn, so that the server has the same rest before each.
				if bodies := record(t, s, file); c.replyFilter == "" {
					c.rates = append(c.rates, rate(t, direct(t, s, s.Cluster.URL, file)))
				} else {
					c.rates = append(c.rates, readyMade(t, s, bodies, c.replyFilter))
				}
			})
		}
	}
	if t.Failed() || *rounds < 2 {
		return
	}
	fmt.Print("\n| Into Elasticsearch | events/s | the agent's share | runs |\n|---|---|---|---|\n")
	for _, c := range contenders {
		mean, margin := ratio(contenders[0].rates[1:], c.rates[1:])
		fmt.Printf("| %s | %.0f | %.1f%% ± %.1f | %.0f |\n", c.name, median(c.rates[1:]), 100*mean, 100*margin, c.rates[1:])
	}
}
