//go:build benchmark && linux

// Package alerts measures what rules cost a server. docs/performance/alerts.md has the command.
package alerts

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/alert/alerttest"
	"trailkeep/internal/alert/ruleset"
	"trailkeep/test/harness"
)

var (
	rounds = flag.Int("rounds", 15, "how often each ingest runs; the table has the medians")
	groups = flag.Int("groups", 1_000_000, "the largest number of groups for TestMemory")
)

const markRule = `- {id: mark, title: Mark, severity: critical, query: "name:Mark", group_by: n}` + "\n"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// server is a trail serve whose webhook gets the alerts of markRule.
type server struct {
	*harness.Gateway
	receiver *alerttest.Receiver
}

func serve(t *testing.T, s harness.Store, rules ...string) server {
	receiver := alerttest.NewReceiver(t)
	config := fmt.Sprintf(`alerts: {destinations: [{name: a, organization: "*", min_severity: critical, webhook: {url: %q, secret_file: %q}}]}`,
		receiver.URL, receiver.SecretFile)
	flags := []string{"--config", alerttest.RuleFile(t, config)}
	for _, path := range rules {
		flags = append(flags, "--rules", path)
	}
	return server{s.Serve(t, flags...), receiver}
}

func (s server) awaitMarks(t *testing.T, count int) {
	isOther := func(m alerttest.Message) bool { return m.Data.Rule != "mark" }
	for began := time.Now(); len(slices.DeleteFunc(s.receiver.Taken(), isOther)) < count; time.Sleep(5 * time.Millisecond) {
		if time.Since(began) > 5*time.Minute {
			t.Fatal("no alert has come")
		}
	}
}

// ship gives the seconds that the agent took, by the clock and of the processor.
func (s server) ship(t *testing.T, log string) (wall, processor float64) {
	agent := s.Agent(t, "acme", t.TempDir(), "--once", log).Cmd(t.Context(), t)
	began := time.Now()
	if output, err := agent.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return time.Since(began).Seconds(), (agent.ProcessState.UserTime() + agent.ProcessState.SystemTime()).Seconds()
}

// catchUp gives the seconds until an event that is stored now has set off its alert.
func (s server) catchUp(t *testing.T) float64 {
	began := time.Now()
	s.Ship(t, "acme", harness.Line("Mark", 0))
	s.awaitMarks(t, 1)
	return time.Since(began).Seconds()
}

func (s server) procFile(name string) string {
	return string(must(os.ReadFile(fmt.Sprintf("/proc/%d/%s", s.Cmd.Process.Pid, name))))
}

func (s server) processorSeconds() float64 {
	const ticksPerSecond = 100
	fields := strings.Fields(s.procFile("stat"))
	return float64(must(strconv.Atoi(fields[13]))+must(strconv.Atoi(fields[14]))) / ticksPerSecond
}

func (s server) peakMiB() int {
	return must(strconv.Atoi(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindStringSubmatch(s.procFile("status"))[1])) / 1024
}

// threeHundredRules has the built-in ones, SigmaHQ's if a checkout is named, and made-up ones for the rest.
func threeHundredRules(t *testing.T) []string {
	paths := []string{ruleset.Builtin}
	if checkout := os.Getenv("TRAIL_TEST_SIGMAHQ"); checkout != "" {
		paths = append(paths, filepath.Join(checkout, "rules"))
	}
	known := len(must(ruleset.Load(paths)).Rules)
	own := markRule
	for i := known + 1; i < 300; i++ {
		own += fmt.Sprintf("- {id: r%d, title: R, severity: low, query: 'name:Action%[1]d tags.team:t%[1]d*'}\n", i)
	}
	t.Logf("%d rules are built in or SigmaHQ's", known)
	return append(paths, alerttest.RuleFile(t, own))
}

func TestIngest(t *testing.T) {
	log := os.Getenv("TRAIL_BENCH_EVENTS")
	if log == "" {
		log = harness.VariedEvents(t, 300_000)
	}
	sets := [][]string{nil, threeHundredRules(t)}
	var walls, processors, lags [2][]float64
	var reply struct{ Events struct{ TotalCount int } }
	for range *rounds {
		for i, rules := range sets {
			s := serve(t, harness.Embedded(t), rules...)
			before := s.processorSeconds()
			wall, agent := s.ship(t, log)
			lag := 0.0
			if rules != nil {
				lag = s.catchUp(t)
			}
			walls[i], lags[i] = append(walls[i], wall), append(lags[i], lag)
			processors[i] = append(processors[i], agent+s.processorSeconds()-before)
			s.Query(t, s.Store.Auditor(t, "acme"), `{ events(filter: {alerts: {}}) { totalCount } }`, nil, &reply)
			s.Kill()
			_ = os.RemoveAll(s.Store.DataDir)
		}
	}
	fmt.Print("\n| Rules | Ingest | Processor, until the last alert | The last alert, after the ingest |\n|---|---|---|---|\n")
	fmt.Printf("| none | %.2f s | %.2f s | |\n", median(walls[0]), median(processors[0]))
	slower := func(values [2][]float64) float64 { return 100 * (median(values[1])/median(values[0]) - 1) }
	fmt.Printf("| 300, with %d alerts | %.2f s (%+.0f%%) | %.2f s (%+.0f%%) | %.2f s |\n", reply.Events.TotalCount,
		median(walls[1]), slower(walls), median(processors[1]), slower(processors), median(lags[1]))
	if slower(walls) >= 15 {
		t.Error("the target is under 15%")
	}
}

// Each event has a user of its own, and all lie within one window.
func TestMemory(t *testing.T) {
	rules := alerttest.RuleFile(t, markRule+`- {id: a, title: A, severity: low, query: "name:Login", group_by: user, count: 5, within: 1h}`)
	fmt.Print("\n| Groups | Peak without rules | Peak with the rule | The last alert, after the ingest |\n|---|---|---|---|\n")
	for _, count := range []int{*groups / 4, *groups} {
		log, start := filepath.Join(t.TempDir(), "audit.log"), time.Now().Add(-time.Hour)
		var text strings.Builder
		for i := range count {
			at := start.Add(time.Hour / time.Duration(count) * time.Duration(i)).Format(time.RFC3339Nano)
			fmt.Fprintf(&text, `{"event_name":"Login","event_time":%q,"user_name":"user-%d@example.com"}`+"\n", at, i)
		}
		harness.Append(t, log, strings.TrimSpace(text.String()))

		without := serve(t, harness.Embedded(t))
		without.ship(t, log)
		base := without.peakMiB()
		without.Kill()
		with := serve(t, harness.Embedded(t), rules)
		with.ship(t, log)
		lag := with.catchUp(t)
		fmt.Printf("| %d | %d MiB | %d MiB | %.1f s |\n", count, base, with.peakMiB(), lag)
		with.Kill()
	}
}

func TestFromALineToTheWebhook(t *testing.T) {
	rows := "\n| Store | median | slowest |\n|---|---|---|\n"
	harness.OnBothStores(t, func(t *testing.T, store harness.Store) {
		s, log := serve(t, store, threeHundredRules(t)...), filepath.Join(t.TempDir(), "audit.log")
		s.Agent(t, "acme", t.TempDir(), log).Start(t)
		random := rand.New(rand.NewPCG(1, 1))
		var waits []float64
		for i := range 21 {
			time.Sleep(time.Duration(random.IntN(500)) * time.Millisecond)
			began := time.Now()
			harness.Append(t, log, harness.Line("Mark", 0, "n", i))
			s.awaitMarks(t, i+1)
			waits = append(waits, float64(time.Since(began).Milliseconds()))
		}
		// The first line also starts the agent and makes the index.
		slowest := slices.Max(waits[1:])
		rows += fmt.Sprintf("| %s | %.0f ms | %.0f ms |\n", filepath.Base(t.Name()), median(waits[1:]), slowest)
		if slowest >= 3000 {
			t.Error("the target is under 3 s")
		}
	})
	fmt.Print(rows)
}
