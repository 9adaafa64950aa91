package e2e

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"trailkeep/test/harness"
)

func TestAKillInMidFileLosesAndDoublesNothing(t *testing.T) {
	const count = 12000
	var lines, names []string
	for i := range count {
		// Every third has a producer's ID, and the others rest on the running hash. Some are equal.
		name := fmt.Sprint("event ", i-i%3/2)
		line := harness.Line(name, time.Duration(i%3)*30*time.Hour, "padding", strings.Repeat("x", 400))
		switch i % 3 {
		case 0:
			line = harness.Line(name, 0, "event_id", name)
		case 2:
			line = lines[i-1]
		}
		lines, names = append(lines, line), append(names, name)
	}
	slices.Sort(names)
	for _, victim := range []string{"agent", "gateway"} {
		t.Run(victim, func(t *testing.T) {
			harness.OnBothStores(t, func(t *testing.T, s harness.Store) {
				dir, address, token := t.TempDir(), harness.FreeAddress(t), s.Auditor(t, "acme")
				file, state := filepath.Join(dir, "audit.log"), filepath.Join(dir, "state")
				g, gate := s.Serve(t, "--listen", address), newCrashGate(t, address)
				harness.Append(t, file, lines...)
				shipping := harness.Agent("--url", gate.url, "--state-dir", state, "--organization", "acme", file).
					With("TRAIL_API_KEY=" + s.Token(t, "--ingest", "--organization", "acme"))
				agent := shipping.Start(t)
				gate.awaitLostReply(t)
				if victim == "agent" {
					agent.Kill()
				} else {
					g.Kill()
					g = s.Serve(t, "--listen", address)
				}
				if g.AwaitCount(t, token, 1) == count {
					t.Fatal("the kill came after the end of the file, and shows nothing")
				}
				gate.open()
				if victim == "agent" {
					agent = shipping.Start(t)
				}
				g.AwaitCount(t, token, count)
				agent.Stop(t)
				// Whatever the agent would still send again arrives before the comparison.
				g.Agent(t, "acme", state, "--once", file).Succeed(t)
				if s.Cluster != nil {
					s.Cluster.Refresh(t)
				}
				if got := g.Names(t, token, nil); !slices.Equal(got, names) {
					t.Errorf("%d events are stored, and they are not the %d written", len(got), count)
				}
			})
		})
	}
}

// crashGate stands between agent and gateway, and fixes the moment of the kill: the second batch
// is stored but not acknowledged, the third is under way, and the rest wait.
type crashGate struct {
	url  string
	lost chan struct{}
	open func()
}

func newCrashGate(t *testing.T, address string) *crashGate {
	opened := make(chan struct{})
	gate := &crashGate{lost: make(chan struct{}), open: sync.OnceFunc(func() { close(opened) })}
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch requests.Add(1) {
		case 1, 3:
			proxy.ServeHTTP(w, r)
		case 2:
			proxy.ServeHTTP(httptest.NewRecorder(), r)
			close(gate.lost)
			<-opened
			w.WriteHeader(http.StatusBadGateway)
		default:
			<-opened
			proxy.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(func() { gate.open(); server.Close() })
	gate.url = server.URL
	return gate
}

func (g *crashGate) awaitLostReply(t *testing.T) {
	select {
	case <-g.lost:
	case <-time.After(2 * time.Minute):
		t.Fatal("no second batch came")
	}
}
