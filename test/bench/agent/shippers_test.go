//go:build benchmark && linux

package agent

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"trailkeep/test/harness"
)

func rsyslog(t *testing.T, address, file string) *exec.Cmd {
	dir := t.TempDir()
	config := fmt.Sprintf(`global(workDirectory=%q maxMessageSize="64k")
module(load="imfile") module(load="mmjsonparse") module(load="omelasticsearch")
template(name="event" type="list") { property(name="$!all-json") }
ruleset(name="ship" queue.type="FixedArray" queue.size="20000" queue.dequeueBatchSize="2000" queue.workerThreads="2" queue.workerThreadMinimumMessages="2000") {
  action(type="mmjsonparse" cookie="")
  action(type="omelasticsearch" server="127.0.0.1" serverport=%q template="event" searchIndex="trail" bulkmode="on" maxbytes="4m" action.resumeRetryCount="-1")
}
input(type="imfile" file=%q tag="audit" ruleset="ship")
`, dir, must(url.Parse(address)).Port(), file)
	if err := os.WriteFile(filepath.Join(dir, "conf"), []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	return exec.Command("rsyslogd", "-n", "-f", filepath.Join(dir, "conf"), "-i", filepath.Join(dir, "pid"))
}

func fluentBit(t *testing.T, address, file string) *exec.Cmd {
	dir := t.TempDir()
	parsers := filepath.Join(dir, "parsers.conf")
	if err := os.WriteFile(parsers, []byte("[PARSER]\n    Name json\n    Format json\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return exec.Command("fluent-bit", "-f", "0.2", "-R", parsers,
		"-i", "tail", "-p", "path="+file, "-p", "read_from_head=on", "-p", "parser=json", "-p", "db="+filepath.Join(dir, "db"),
		"-p", "buffer_chunk_size=256k", "-p", "buffer_max_size=1m", "-p", "mem_buf_limit=32m",
		"-o", "es", "-m", "*", "-p", "host=127.0.0.1", "-p", "port="+must(url.Parse(address)).Port(), "-p", "suppress_type_name=on", "-p", "buffer_size=false")
}

type shipper struct {
	name      string
	command   func(t *testing.T, url, file string) *exec.Cmd
	toGateway bool
}

// figures have one value for each run.
type figures struct{ rate, cpuPerMillion, peakMiB, bytesPerEvent []float64 }

func (f *figures) ship(t *testing.T, s shipper, file string, count int, outage time.Duration) *figures {
	warm(file)
	store := startSink(t, &sink{asGateway: s.toGateway})
	command := s.command(t, store.URL, file)
	store.down.Store(outage > 0)
	time.AfterFunc(outage, func() { store.down.Store(false) })
	began := time.Now()
	p := start(t, command)
	defer p.kill()
	store.await(t, count)
	n := float64(count)
	f.rate = append(f.rate, n/(time.Since(began)-outage).Seconds())
	f.cpuPerMillion = append(f.cpuPerMillion, p.cpu().Seconds()*1e6/n)
	f.peakMiB = append(f.peakMiB, p.peakMiB())
	f.bytesPerEvent = append(f.bytesPerEvent, float64(store.bytes.Load())/n)
	return f
}

const tableHead = "| | events/s | CPU s a million | peak MiB | bytes sent an event |\n|---|---|---|---|---|\n"

func (f *figures) print(name string) {
	fmt.Printf("| %s | %.0f | %.2f | %.1f | %.0f |\n", name, median(f.rate), median(f.cpuPerMillion), median(f.peakMiB), median(f.bytesPerEvent))
}

var ours = []shipper{{"trail-agent, to a gateway", trailAgent, true}, {"trail-agent, to Elasticsearch", trailAgent, false}}

// TestNullSink times each shipper from its start until the sink has every event.
func TestNullSink(t *testing.T) {
	file, count := nullSinkInput(t)
	shippers := slices.Clone(ours)
	for _, peer := range []shipper{{name: "rsyslogd", command: rsyslog}, {name: "fluent-bit", command: fluentBit}} {
		if _, err := exec.LookPath(peer.name); err == nil {
			shippers = append(shippers, peer)
		} else {
			fmt.Printf("%s is not on PATH, and is left out.\n", peer.name)
		}
	}
	runs := make([]figures, len(shippers))
	for range *rounds {
		for i, s := range shippers {
			runs[i].ship(t, s, file, count, 0)
		}
	}
	fmt.Printf("\n%d events of %d bytes\n\n%s", count, must(os.Stat(file)).Size()/int64(count), tableHead)
	for i, s := range shippers {
		runs[i].print(s.name)
	}
	for peer := len(ours); peer < len(shippers); peer++ {
		for i, s := range ours {
			faster, fasterMargin := ratio(runs[i].rate, runs[peer].rate)
			cheaper, cheaperMargin := ratio(runs[peer].cpuPerMillion, runs[i].cpuPerMillion)
			fmt.Printf("\n%s, beside %s: %.2f ± %.2f times the rate, with 1/(%.2f ± %.2f) of the CPU.\n",
				s.name, shippers[peer].name, faster, fasterMargin, cheaper, cheaperMargin)
		}
	}
	for i, s := range shippers {
		t.Logf("%s, CPU s a million in each run: %.2f", s.name, runs[i].cpuPerMillion)
	}
}

// The bounds that docs/performance/agent.md promises.
const (
	maxPeakMiB     = 40
	maxIdlePercent = 1
)

func atMost(t *testing.T, what string, value, bound float64) {
	t.Helper()
	if value > bound {
		t.Errorf("%s: %.2f, over the bound of %v", what, value, bound)
	}
}

// TestMemory shows that neither the input's size nor an outage moves the peak.
func TestMemory(t *testing.T) {
	fmt.Print("\n" + tableHead)
	for _, c := range []struct {
		name   string
		events int
		outage time.Duration
	}{
		{"after an outage of 30 s", *events, 30 * time.Second},
		{"ten times the input", 10 * *events, 0},
	} {
		f := new(figures).ship(t, ours[0], writeEvents(t, c.events), c.events, c.outage)
		f.print(c.name)
		atMost(t, "peak MiB "+c.name, f.peakMiB[0], maxPeakMiB)
	}
}

// TestMemoryWithManyInputs shows that a hundred inputs, each with events of many shapes, stay within the bound.
func TestMemoryWithManyInputs(t *testing.T) {
	const inputs, lines = 100, 500
	dir, store := t.TempDir(), newSink(t, nil)
	config := filepath.Join(dir, "agent.yml")
	harness.Append(t, config, "inputs:")
	for input := range inputs {
		file, texts := filepath.Join(dir, fmt.Sprintf("service-%d.log", input)), make([]string, lines)
		for i := range texts {
			texts[i] = fmt.Sprintf(`{"a%d":1,"b%d":1,"event_name":"Start","user_id":"u","project_id":"p","resource_id":"r","n":%d}`, i/2%16, i/32, input*lines+i)
		}
		harness.Append(t, file, texts...)
		harness.Append(t, config, fmt.Sprintf("- paths: [%q]", file))
	}
	p := start(t, trailAgent(t, store.URL, "--config="+config))
	store.await(t, inputs*lines)
	fmt.Printf("With %d inputs of varied events: a peak of %.1f MiB.\n", inputs, p.peakMiB())
	atMost(t, "peak MiB", p.peakMiB(), maxPeakMiB)
}

func TestIdle(t *testing.T) {
	fmt.Printf("\nThe stripped program has %.1f MB.\n", float64(must(os.Stat(harness.Binary(t, "trail-agent"))).Size())/1e6)
	for _, files := range []int{1000, 10_000} {
		dir, store := t.TempDir(), newSink(t, nil)
		for i := range files {
			harness.Append(t, filepath.Join(dir, fmt.Sprintf("service-%d.log", i)), harness.Line("Start", 0, "n", i))
		}
		p := start(t, trailAgent(t, store.URL, filepath.Join(dir, "*.log")))
		store.await(t, files)
		time.Sleep(time.Duration(files)*2*time.Millisecond + 10*time.Second)
		const watched = 40 * time.Second
		before := p.cpu()
		time.Sleep(watched)
		percent := 100 * float64(p.cpu()-before) / float64(watched)
		fmt.Printf("Idle on %d files: %.2f%% of a core, at a peak of %.1f MiB.\n", files, percent, p.peakMiB())
		atMost(t, fmt.Sprintf("percent of a core on %d files", files), percent, maxIdlePercent)
		atMost(t, fmt.Sprintf("peak MiB on %d files", files), p.peakMiB(), maxPeakMiB)
		p.kill()
	}
}
