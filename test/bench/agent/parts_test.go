//go:build benchmark && linux

// Package agent measures trail-agent beside other shippers. docs/performance/agent.md has the commands.
package agent

import (
	"bufio"
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/klauspost/compress/s2"

	"trailkeep/internal/event/packed"
	"trailkeep/test/harness"
)

var (
	events     = flag.Int("events", 1_000_000, "how many events to ship")
	eventsFile = flag.String("events-file", "", "absolute path of a plain file with one JSON event a line, which TestNullSink ships in place of its own")
	rounds     = flag.Int("rounds", 3, "how often each shipper runs; the table has the medians")
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// writeEvents makes a log of native events of about 600 bytes, spread over the last hour.
func writeEvents(t *testing.T, count int) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "audit.log")
	file := must(os.Create(path))
	defer file.Close()
	out, random, start := bufio.NewWriterSize(file, 1<<20), rand.New(rand.NewPCG(1, 1)), time.Now().Add(-time.Hour).UTC()
	pick := func(words ...string) string { return words[random.IntN(len(words))] }
	for i := range count {
		user, project, resource := random.Uint64N(5000), random.Uint64N(50), random.Uint64N(200_000)
		const spread = 0x9e3779b97f4a7c15
		fmt.Fprintf(out, `{"event_id":"%08x-%04x-4000-8000-%012x","event_name":"%s","event_source":"%s","event_time":"%s","region":"kr-central-2",`+
			`"user_id":"%016x%016x","user_name":"user-%d@example.com","source_ip_address":"192.0.2.%d","user_agent":"%s",`+
			`"project_name":"project-%d","project_id":"%016x%016x","resource_type":"Instance","resource_name":"web-%d","resource_id":"%08x-0000-4000-8000-%012x",`+
			`"flavor":"%s","tags":{"team":"%s","env":"%s"},"disk_gb":%d}`+"\n",
			random.Uint32(), random.IntN(1<<16), i, pick("Instance Resize", "Instance Start", "Volume Attach", "Get Instance List"), pick("Virtual Machine", "Console", "OpenAPI"),
			start.Add(time.Hour/time.Duration(count)*time.Duration(i)).Format("2006-01-02T15:04:05.000Z"),
			user*spread, user, user, random.IntN(256), pick("Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0", "terraform-provider/1.9.2 (linux; amd64)"),
			project, project*spread, project, resource, uint32(resource*spread), resource,
			pick("m2a.large", "t1i.micro", "r2a.4xlarge"), pick("core", "payments", "data"), pick("prod", "staging"), 10+random.IntN(990))
	}
	// Left unsynced, the file would be written out during the first runs.
	if err := errors.Join(out.Flush(), file.Sync()); err != nil {
		t.Fatal(err)
	}
	return path
}

// nullSinkInput gives the file that -events-file names, or else a new one, and the number of its events.
func nullSinkInput(t *testing.T) (path string, count int) {
	t.Helper()
	if *eventsFile == "" {
		return writeEvents(t, *events), *events
	}
	// A test runs in its package's folder, where a relative path would not mean what was typed.
	if !filepath.IsAbs(*eventsFile) {
		t.Fatalf("-events-file %s: give an absolute path", *eventsFile)
	}
	file, err := os.Open(*eventsFile)
	if err != nil {
		t.Fatalf("-events-file: %v", err)
	}
	defer file.Close()

	lines := bufio.NewScanner(file)
	lines.Buffer(nil, 16<<20)
	for lines.Scan() {
		line := bytes.TrimSpace(lines.Bytes())
		if !bytes.HasPrefix(line, []byte("{")) || !bytes.HasSuffix(line, []byte("}")) {
			t.Fatalf("-events-file: line %d is not one JSON object", count+1)
		}
		count++
	}
	if err := lines.Err(); err != nil {
		t.Fatalf("-events-file: %v", err)
	}
	if count == 0 {
		t.Fatal("-events-file: the file is empty")
	}
	return *eventsFile, count
}

// warm reads a file, so that no shipper pays for what the page cache has dropped.
func warm(path string) {
	file := must(os.Open(path))
	defer file.Close()
	must(io.Copy(io.Discard, file))
}

// sink is a _bulk endpoint that counts documents, and tells each sender that all were created.
type sink struct {
	*httptest.Server
	documents, bytes atomic.Int64
	down             atomic.Bool
	// keep, if set, is given each body.
	keep func([]byte)
	// asGateway offers to take packed records.
	asGateway bool
}

var blocks = sync.Pool{New: func() any { return new([256 << 10]byte) }}

func newSink(t *testing.T, keep func([]byte)) *sink { return startSink(t, &sink{keep: keep}) }

func startSink(t *testing.T, s *sink) *sink {
	s.Server = httptest.NewServer(s)
	t.Cleanup(s.Close)
	return s
}

func (s *sink) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if s.asGateway {
		w.Header().Set("Trailkeep-Retention-Days", "90")
		w.Header().Set(packed.AcceptHeader, packed.MediaType)
	}
	if r.Header.Get("Content-Encoding") == packed.Encoding {
		body, records := must(io.ReadAll(r.Body)), 0
		for _, err := range packed.StreamLines(must(s2.Decode(nil, body))) {
			records += must(1, err)
		}
		s.answer(w, records, len(body))
		return
	}

	var body io.Reader = r.Body
	if s.keep != nil && r.Method == http.MethodPost {
		whole := must(io.ReadAll(body))
		s.keep(whole)
		body = bytes.NewReader(whole)
	}
	block := blocks.Get().(*[256 << 10]byte)
	defer blocks.Put(block)
	lines, size := 0, 0
	for err := error(nil); err == nil; {
		var n int
		n, err = body.Read(block[:])
		lines, size = lines+bytes.Count(block[:n], []byte("\n")), size+n
	}
	s.answer(w, lines/2, size)
}

func (s *sink) answer(w http.ResponseWriter, documents, size int) {
	if s.down.Load() {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	items := strings.TrimSuffix(strings.Repeat(`{"create":{"status":201}},`, documents), ",")
	_, _ = io.WriteString(w, `{"errors":false,"items":[`+items+"]}")
	s.documents.Add(int64(documents))
	s.bytes.Add(int64(size))
}

func (s *sink) await(t *testing.T, documents int) {
	t.Helper()
	for last, moved := int64(0), time.Now(); last < int64(documents); time.Sleep(5 * time.Millisecond) {
		if now := s.documents.Load(); now > last {
			last, moved = now, time.Now()
		} else if time.Since(moved) > time.Minute {
			t.Fatalf("stalled at %d of %d documents", last, documents)
		}
	}
}

// process is a shipper that is measured from outside.
type process struct{ *exec.Cmd }

func start(t *testing.T, command *exec.Cmd) process {
	t.Helper()
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	p := process{command}
	t.Cleanup(p.kill)
	return p
}

func (p process) kill() {
	_ = p.Process.Kill()
	_ = p.Wait()
}

// cpu sums the user and system time of all threads.
func (p process) cpu() time.Duration {
	stat := string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.Process.Pid))))
	fields := strings.Fields(stat[strings.LastIndexByte(stat, ')'):])
	const tick = 10 * time.Millisecond
	return time.Duration(must(strconv.Atoi(fields[12]))+must(strconv.Atoi(fields[13]))) * tick
}

func (p process) peakMiB() float64 {
	status := must(os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid)))
	return must(strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)) / 1024
}

func trailAgent(t *testing.T, url, input string) *exec.Cmd {
	return harness.Agent("--url", url, "--state-dir", t.TempDir(), input).Cmd(t.Context(), t)
}
