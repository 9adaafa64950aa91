//go:build benchmark && linux

// Package scale measures the embedded store beside VictoriaLogs, on CloudTrail's events.
// docs/performance/embedded.md has the commands.
package scale

import (
	"flag"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
)

var (
	eventFiles = flag.String("events-file", "", "absolute paths of files with one CloudTrail event a line, with commas between them; the first is the base of the growth")
	eventCount = flag.Int("events", 1_000_000, "how many events to make up if no file is named")
	rounds     = flag.Int("rounds", 15, "how often each question is asked; the table has the medians")
	withUpkeep = flag.Bool("upkeep", false, "also archive everything and delete ten days, while events are written and read")
	released   = flag.String("released", "", "folder with the trail and trail-agent of format version 1, for TestMigration")
)

// contender is a running store that has been given a log.
type contender interface {
	ask(t *testing.T, q question, value string) answer
	// stop ends the server, and gives the bytes of its files.
	stop(t *testing.T) int64
}

// figures are those of one contender on one log, by the row of the table.
type figures map[string]float64

const (
	wallRow   = "ingest, wall s, with the sender"
	cpuRow    = "ingest, the server's CPU s"
	bytesRow  = "bytes an event, on disk"
	peakRow   = "peak MiB in ingest"
	finalPeak = "peak MiB after all questions"
)

func TestBesideVictoriaLogs(t *testing.T) {
	_, missing := exec.LookPath("victoria-logs")
	if missing != nil {
		fmt.Println("victoria-logs is not on PATH, and is left out.")
	}
	var base figures
	for _, log := range logs(t) {
		ours, theirs := figures{}, figures{}
		trail := startTrail(t, log, ours)
		answers := askAll(t, trail, log, ours)
		ours[finalPeak] = peakMiB(trail.pid())
		ours[bytesRow] = float64(trail.stop(t)) / float64(log.count)

		if missing == nil {
			peer := startVictoriaLogs(t, log, theirs)
			for asked, got := range askAll(t, peer, log, theirs) {
				if want := answers[asked]; !got.equal(want) {
					t.Errorf("%v: VictoriaLogs gives %.300v, and Trailkeep %.300v", asked, got, want)
				}
			}
			theirs[finalPeak] = peakMiB(peer.pid())
			theirs[bytesRow] = float64(peer.stop(t)) / float64(log.count)
		}
		printTable(log, ours, theirs, base)
		if base == nil {
			base = ours
		}
		if *withUpkeep {
			measureUpkeep(t, trail.Store, log)
		}
	}
}

// asked is a question with its value.
type asked struct{ question, value string }

// askAll asks for another value in each round, where a question has one. So no cache of answers can help.
func askAll(t *testing.T, c contender, log *eventLog, into figures) map[asked]answer {
	answers := map[asked]answer{}
	for _, q := range questions {
		if _, isPeer := c.(*victoriaLogs); isPeer && q.logsQL == "" {
			continue
		}
		var times []float64
		for _, value := range q.values(t, c, log) {
			began := time.Now()
			got := c.ask(t, q, value)
			times = append(times, time.Since(began).Seconds()*1000)
			if got.count == 0 {
				t.Errorf("%s finds nothing for %q", q.name, value)
			}
			answers[asked{q.name, value}] = got
		}
		into[q.name+firstTime] = times[0]
		slices.Sort(times)
		into[q.name] = times[len(times)/2]
	}
	return answers
}

const firstTime = ", the first time"

func printTable(log *eventLog, ours, theirs, base figures) {
	fmt.Printf("\n%d events of %d bytes\n\n", log.count, log.size/int64(log.count))
	fmt.Print("| | Trailkeep | VictoriaLogs | ratio | growth | first time, each |\n|---|---|---|---|---|---|\n")
	rows := []string{wallRow, cpuRow, bytesRow, peakRow, finalPeak}
	for _, q := range questions {
		rows = append(rows, q.name)
	}
	cell := func(value float64) string {
		switch {
		case value == 0 || value > 1e12:
			return ""
		case value >= 100:
			return fmt.Sprintf("%.0f", value)
		default:
			return fmt.Sprintf("%.3g", value)
		}
	}
	for _, row := range rows {
		first := strings.Trim(cell(ours[row+firstTime])+"; "+cell(theirs[row+firstTime]), "; ")
		fmt.Printf("| %s | %s | %s | %s | %s | %s |\n",
			row, cell(ours[row]), cell(theirs[row]), cell(ours[row]/theirs[row]), cell(ours[row]/base[row]), first)
	}
}
