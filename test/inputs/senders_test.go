package inputs

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"trailkeep/internal/base/tooltest"
	"trailkeep/test/harness"
)

// sender starts a program that ships a file to an address.
type sender func(t *testing.T, dir, log, address, key string) *exec.Cmd

// exampleFrom gives the manual's block that begins with a comment, for this test's file, address and key.
func exampleFrom(t *testing.T, comment, log, address, key string) string {
	page, err := os.ReadFile(filepath.Join(harness.Root(), "docs", "sending.md"))
	must(t, err)
	_, rest, found := strings.Cut(string(page), comment+"\n")
	if !found {
		t.Fatalf("the manual lacks %q", comment)
	}
	block, _, _ := strings.Cut(rest, "```")
	_, port, _ := net.SplitHostPort(address)
	return strings.NewReplacer("/var/log/myapp/audit.log", log, "8080", port, "INGEST_KEY", key,
		"/var/lib/fluent-bit", filepath.Dir(log)).Replace(block)
}

func rsyslog(t *testing.T, dir, log, address, key string) *exec.Cmd {
	program := tooltest.Need(t, "rsyslogd")
	text := fmt.Sprintf("global(workDirectory=%q)\n", dir) + exampleFrom(t, "# /etc/rsyslog.d/trail.conf", log, address, key)
	config := write(t, filepath.Join(dir, "rsyslog.conf"), text)
	if output, err := exec.Command(program, "-N1", "-f", config).CombinedOutput(); err != nil && os.Getenv("CI") == "" {
		t.Skipf("rsyslog lacks its Elasticsearch module: %s", output)
	}
	return exec.CommandContext(t.Context(), program, "-n", "-i", filepath.Join(dir, "pid"), "-f", config)
}

func fluentBit(t *testing.T, dir, log, address, key string) *exec.Cmd {
	program, err := exec.LookPath("fluent-bit")
	if err != nil {
		t.Skip("fluent-bit is not on PATH")
	}
	text := "[SERVICE]\n    flush 0.2\n    scheduler.base 1\n    scheduler.cap 2\n" + exampleFrom(t, "# fluent-bit.conf", log, address, key)
	return exec.CommandContext(t.Context(), program, "-c", write(t, filepath.Join(dir, "fluent-bit.conf"), text))
}

func startSender(t *testing.T, start sender, s harness.Store, address string) (log string) {
	dir := t.TempDir()
	log = write(t, filepath.Join(dir, "audit.log"), "")
	command := start(t, dir, log, address, s.Token(t, "--ingest", "--name", "web-1"))
	command.Stdout, command.Stderr = t.Output(), t.Output()
	must(t, command.Start())
	t.Cleanup(func() { _ = command.Wait() })
	return log
}

var senders = map[string]sender{"rsyslog": rsyslog, "fluent-bit": fluentBit}

func TestARealSenderThroughAKilledGateway(t *testing.T) {
	for name, start := range senders {
		t.Run(name, func(t *testing.T) {
			harness.OnBothStores(t, func(t *testing.T, s harness.Store) {
				address := harness.FreeAddress(t)
				log := startSender(t, start, s, address)
				g := s.Serve(t, "--listen", address)
				lines, names := numbered("e", 6000, time.Hour)
				// Equal lines are two events.
				lines[1], names[1] = lines[0], names[0]
				harness.Append(t, log, lines[:100]...)
				g.AwaitCount(t, s.Auditor(t, "default"), 100)
				harness.Append(t, log, lines[100:]...)
				harness.Eventually(t, func() error { return acknowledged(g, 101) })
				g.Kill()
				awaitExactly(t, s.Serve(t, "--listen", address), names)
			})
		})
	}
}

// acknowledged asks the metrics, which know of a write before a search does.
func acknowledged(g *harness.Gateway, least int) error {
	response, err := http.Get(g.URL + "/metrics")
	if err != nil {
		return err
	}
	defer response.Body.Close()
	text, _ := httputil.DumpResponse(response, true)
	total := 0
	for _, match := range regexp.MustCompile(`trail_ingest_documents_total{.*} (\d+)`).FindAllSubmatch(text, -1) {
		count, _ := strconv.Atoi(string(match[1]))
		total += count
	}
	if total < least {
		return fmt.Errorf("%d of %d are acknowledged", total, least)
	}
	return nil
}

func TestARealSenderThroughAnOutageOfTheStore(t *testing.T) {
	for name, start := range senders {
		t.Run(name, func(t *testing.T) {
			s := harness.Elasticsearch(t)
			target, err := url.Parse(s.Cluster.URL)
			must(t, err)
			var failing atomic.Bool
			proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Path != "/_bulk" || !failing.Load() {
					httputil.NewSingleHostReverseProxy(target).ServeHTTP(w, r)
					return
				}
				// The documents are stored, and the gateway does not learn of it.
				httputil.NewSingleHostReverseProxy(target).ServeHTTP(httptest.NewRecorder(), r)
				w.WriteHeader(http.StatusServiceUnavailable)
			}))
			defer proxy.Close()
			failing.Store(true)
			g := s.Serve(t, "--elasticsearch", proxy.URL)
			lines, names := numbered("e", 300, time.Hour)
			harness.Append(t, startSender(t, start, s, strings.TrimPrefix(g.URL, "http://")), lines...)
			g.Await(t, "a request failed")
			failing.Store(false)
			harness.Eventually(t, func() error { return acknowledged(g, len(lines)) })
			awaitExactly(t, g, names)
		})
	}
}
