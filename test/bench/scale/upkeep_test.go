//go:build benchmark && linux

package scale

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"trailkeep/internal/event/document"
	"trailkeep/internal/store/embedded"
	"trailkeep/internal/store/storetest"
	"trailkeep/test/harness"
)

// probe writes an event and reads a page ten times a second, until the gateway has logged a text.
func probe(t *testing.T, tr *trail, what, until string) {
	key := tr.Store.Token(t, "--ingest", "--organization", "acme")
	var slowestWrite, slowestRead time.Duration
	began, probes := time.Now(), 0
	for ; !strings.Contains(tr.Output(), until); probes++ {
		if strings.Contains(tr.Output(), "[ERROR]") {
			t.Fatal(tr.Output())
		}
		body := append([]byte("{\"create\":{}}\n"), document.Append(nil, storetest.Named(fmt.Sprint("probe ", probes), time.Now()))...)
		request := must(http.NewRequest(http.MethodPost, tr.URL+"/_bulk", bytes.NewReader(append(body, '\n'))))
		request.Header.Set("Authorization", "ApiKey "+key)
		sent := time.Now()
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		reply := must(io.ReadAll(response.Body))
		response.Body.Close()
		if !bytes.Contains(reply, []byte(`"status":201`)) {
			t.Fatalf("%s", reply)
		}
		slowestWrite = max(slowestWrite, time.Since(sent))

		sent = time.Now()
		tr.ask(t, questions[0], "")
		slowestRead = max(slowestRead, time.Since(sent))
		time.Sleep(100 * time.Millisecond)
	}
	fmt.Printf("\n%s took %.0f s, at a peak of %.0f MiB. Of %d writes and pages meanwhile, the slowest took %d and %d ms.\n",
		what, time.Since(began).Seconds(), peakMiB(tr.pid()), probes, slowestWrite.Milliseconds(), slowestRead.Milliseconds())
	if max(slowestWrite, slowestRead) > time.Second {
		t.Errorf("%s held up a write or a read for over a second", what)
	}
}

// measureUpkeep starts a gateway with a shorter retention, which archives all and then deletes.
func measureUpkeep(t *testing.T, s harness.Store, log *eventLog) {
	tr := serve(t, s, "--retention-days", "79")
	probe(t, tr, "Archiving everything and deleting ten days", "deleted from the store")
	tr.Stop(t)
	archived := bytesOf(t, s.DataDir, "") - bytesOf(t, s.DataDir, embedded.FileName)
	fmt.Printf("The archive takes %d bytes an event.\n", archived/int64(log.count))
}

// TestMigration stores a log with the release of format version 1, and kills the migration once.
func TestMigration(t *testing.T) {
	if *released == "" {
		t.Skip("-released names no folder")
	}
	log, s := logs(t)[0], harness.Embedded(t)
	log.warm()
	storeWithRelease(t, s, log)
	before := bytesOf(t, s.DataDir, embedded.FileName)

	killed := serve(t, s)
	killed.Await(t, "migrating the store")
	time.Sleep(2 * time.Second)
	killed.Kill()

	tr := serve(t, s)
	countOf := func() int { return tr.ask(t, question{query: "service:*.amazonaws.com"}, "").count }
	during := countOf()
	probe(t, tr, "The migration", "the store is migrated")
	byOwnKey := tr.ask(t, question{query: "eventSource:*.amazonaws.com"}, "").count
	if after := countOf(); during != after || byOwnKey != after || after < log.count*9/10 {
		t.Errorf("%d events during the migration, %d after it, and %d by their own key", during, after, byOwnKey)
	}
	fmt.Printf("%d events went from %d to %d bytes each.\n", log.count, before/int64(log.count), tr.stop(t)/int64(log.count))
	s.Trail("verify").Succeed(t)
}

func storeWithRelease(t *testing.T, s harness.Store, log *eventLog) {
	old := func(name string, args ...string) *exec.Cmd {
		return exec.CommandContext(t.Context(), filepath.Join(*released, name), args...)
	}
	address := harness.FreeAddress(t)
	gateway := old("trail", "serve", "--data-dir", s.DataDir, "--listen", address)
	if err := gateway.Start(); err != nil {
		t.Fatal(err)
	}
	harness.Eventually(t, func() error {
		response, err := http.Get("http://" + address + "/readyz")
		if err == nil {
			response.Body.Close()
		}
		return err
	})
	key := must(old("trail", "token", "--data-dir", s.DataDir, "--ingest", "--organization", "acme").Output())
	agent := old("trail-agent", "--once", "--url", "http://"+address, "--state-dir", t.TempDir(), "--organization", "acme", log.path)
	agent.Env = []string{"TRAIL_API_KEY=" + strings.TrimSpace(string(key))}
	began := time.Now()
	if output, err := agent.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	fmt.Printf("The release stored the events in %.0f s, with %.0f s of its gateway's CPU.\n",
		time.Since(began).Seconds(), cpuSeconds(gateway.Process.Pid))
	_ = gateway.Process.Signal(syscall.SIGTERM)
	_ = gateway.Wait()
	if output, err := old("trail", "archive", "run", "--data-dir", s.DataDir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}
