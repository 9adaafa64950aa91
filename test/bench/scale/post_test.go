//go:build benchmark && linux

package scale

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"trailkeep/test/harness"
)

const (
	postLines = 1000
	// postsAtOnce is as many as the agent's requests.
	postsAtOnce = 4
)

// TestPosts takes turns between the agent and batched posts, each into an empty store.
func TestPosts(t *testing.T) {
	log := logs(t)[0]
	table := "| store | the agent, events/s | posts, events/s | ratio | the gateway's CPU s, agent and posts | its peak MiB |\n" +
		"|---|---|---|---|---|---|\n"
	stores := map[string]func(testing.TB) harness.Store{"embedded": harness.Embedded, "elasticsearch": harness.Elasticsearch}
	for _, name := range []string{"embedded", "elasticsearch"} {
		t.Run(name, func(t *testing.T) {
			agent, posts := figures{}, figures{}
			// The order cancels out a store that is still warming up.
			for _, byPosts := range []bool{false, true, true, false} {
				tr, once := serve(t, stores[name](t)), figures{}
				into, send := agent, tr.Agent(t, "acme", t.TempDir(), "--once", log.path).Succeed
				log.warm()
				began := time.Now()
				if byPosts {
					into = posts
					postAll(t, tr, log)
				} else {
					send(t)
				}
				noteIngest(began, tr.pid(), once)
				tr.Stop(t)
				for row, value := range once {
					into[row] += value / 2
				}
			}
			count := float64(log.count)
			table += fmt.Sprintf("| %s | %.0f | %.0f | %.2f | %.1f, %.1f | %.0f, %.0f |\n", name, count/agent[wallRow],
				count/posts[wallRow], agent[wallRow]/posts[wallRow], agent[cpuRow], posts[cpuRow], agent[peakRow], posts[peakRow])
		})
	}
	fmt.Print(table)
}

func postAll(t *testing.T, tr *trail, log *eventLog) {
	key := tr.Store.Token(t, "--ingest", "--organization", "acme")
	bodies := make(chan []byte)
	var number, stored atomic.Int64
	var senders sync.WaitGroup
	for range postsAtOnce {
		senders.Go(func() {
			for body := range bodies {
				request := must(http.NewRequest(http.MethodPost, tr.URL+"/events", bytes.NewReader(body)))
				request.Header.Set("Authorization", "Bearer "+key)
				request.Header.Set("Idempotency-Key", strconv.FormatInt(number.Add(1), 10))
				response, err := http.DefaultClient.Do(request)
				if err != nil {
					t.Error(err)
					continue
				}
				var reply struct{ Stored, Late int64 }
				_ = json.NewDecoder(response.Body).Decode(&reply) // The sum shows a failure.
				response.Body.Close()
				stored.Add(reply.Stored + reply.Late)
			}
		})
	}

	file := must(os.Open(log.path))
	defer file.Close()
	lines := bufio.NewReaderSize(file, 1<<20)
	for size, ended := 0, false; !ended; {
		body := make([]byte, 0, size+size/4)
		for i := 0; i < postLines && !ended; i++ {
			line, err := lines.ReadSlice('\n')
			body, ended = append(body, line...), err != nil
		}
		if size = len(body); size > 0 {
			bodies <- body
		}
	}
	close(bodies)
	senders.Wait()
	if stored.Load() != int64(log.count) {
		t.Fatalf("%d of %d events are stored", stored.Load(), log.count)
	}
}
