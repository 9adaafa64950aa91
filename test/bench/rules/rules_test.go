//go:build benchmark && linux

// Package rules measures what rules cost. docs/rules.md has the command.
package rules

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"trailkeep/internal/alert/match"
	"trailkeep/internal/alert/ruleset"
	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/test/harness"
)

const rounds = 5

func inputs(t *testing.T) (checkout, log string) {
	t.Helper()
	checkout, log = os.Getenv("TRAIL_TEST_SIGMAHQ"), os.Getenv("TRAIL_BENCH_EVENTS")
	if checkout == "" {
		t.Skip("set TRAIL_TEST_SIGMAHQ to a checkout of SigmaHQ/sigma")
	}
	if log == "" {
		log = harness.VariedEvents(t, 300_000)
	}
	return checkout, log
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "rules.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// detect gives the processor's seconds for a run on one core, and what it printed.
func detect(t *testing.T, args ...string) (seconds float64, output string) {
	t.Helper()
	command := harness.Trail(append([]string{"detect"}, args...)...).With("GOMAXPROCS=1").Cmd(t.Context(), t)
	printed, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return (command.ProcessState.UserTime() + command.ProcessState.SystemTime()).Seconds(), string(printed)
}

func TestDetect(t *testing.T) {
	checkout, log := inputs(t)
	// trail detect refuses to run without a rule. This one costs one look-up an event.
	none := write(t, "{id: none, title: None, severity: low, query: 'id:none'}")
	_, summary := detect(t, "--rules", none, "--format", "summary", log)
	count := regexp.MustCompile(`on ([\d,]+) events`).FindStringSubmatch(summary)[1]
	events, _ := strconv.ParseFloat(strings.ReplaceAll(count, ",", ""), 64)

	names := []string{"no rules", "SigmaHQ's CloudTrail rules", "the built-in rules"}
	paths := []string{none, filepath.Join(checkout, "rules/cloud/aws/cloudtrail"), ruleset.Builtin}
	rates, findings := make([][]float64, len(paths)), make([]int, len(paths))
	for range rounds {
		for i, path := range paths {
			seconds, output := detect(t, "--rules", path, log)
			rates[i] = append(rates[i], events/seconds)
			findings[i] = strings.Count(output, "\n")
		}
	}
	for i, name := range names {
		t.Logf("%-28s %7.0f events a second of CPU, %.2f of no rules, %d findings",
			name, median(rates[i]), median(rates[i])/median(rates[0]), findings[i])
	}
	if target := min(100_000, 0.6*median(rates[0])); median(rates[1]) < target {
		t.Errorf("the target is %.0f events a second", target)
	}
}

func processorTime(t *testing.T) time.Duration {
	t.Helper()
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		t.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func firstEvents(t *testing.T, log string, count int) (events []*event.Event) {
	t.Helper()
	file, err := os.Open(log)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	n, err := normalise.New(normalise.Options{Organization: "acme", Source: "bench"})
	if err != nil {
		t.Fatal(err)
	}
	lines := bufio.NewScanner(file)
	for len(events) < count && lines.Scan() {
		record := n.Read(normalise.Input{Text: lines.Bytes(), ReadAt: time.Now()}, new(event.Chain))
		events = append(events, record.Clone().Event)
	}
	return events
}

// TestMatcher measures the server's part: the event is parsed again, and 300 rules are tried.
func TestMatcher(t *testing.T) {
	checkout, log := inputs(t)
	var own strings.Builder
	for i := range 300 {
		fmt.Fprintf(&own, "- {id: r%d, title: R, severity: low, query: 'name:Action%[1]d tags.team:t%[1]d*'}\n", i)
	}
	set, err := ruleset.Load([]string{ruleset.Builtin, filepath.Join(checkout, "rules")})
	more, moreErr := ruleset.Load([]string{write(t, own.String())})
	if err != nil || moreErr != nil {
		t.Fatal(err, moreErr)
	}
	events := firstEvents(t, log, 50_000)
	m := match.New(slices.Concat(set.Rules, more.Rules)[:300])

	var costs []float64
	for range rounds {
		start := processorTime(t)
		for _, e := range events {
			m.Match(e)
		}
		costs = append(costs, float64((processorTime(t)-start).Microseconds())/float64(len(events)))
	}
	t.Logf("300 rules, %d of them built in or SigmaHQ's: %.2f µs of CPU an event", len(set.Rules), median(costs))
}
