//go:build benchmark && linux

package scale

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"trailkeep/test/harness"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// eventLog is a file with one event a line.
type eventLog struct {
	path  string
	size  int64
	count int
}

func logs(t *testing.T) (all []*eventLog) {
	paths := strings.Split(*eventFiles, ",")
	if *eventFiles == "" {
		paths = []string{harness.VariedEvents(t, *eventCount)}
	}
	for _, path := range paths {
		// A test runs in its package's folder, where a relative path would not mean what was typed.
		info, err := os.Stat(path)
		if err != nil || !filepath.IsAbs(path) || info.Size() == 0 {
			t.Fatalf("-events-file %s: give the absolute path of a file with events (%v)", path, err)
		}
		all = append(all, &eventLog{path: path, size: info.Size()})
	}
	return all
}

// warm counts the events, which also brings the file into the page cache before each contender.
func (l *eventLog) warm() {
	file := must(os.Open(l.path))
	defer file.Close()
	l.count = 0
	for buffer := make([]byte, 1<<20); ; {
		n, err := file.Read(buffer)
		l.count += bytes.Count(buffer[:n], []byte("\n"))
		if err != nil {
			return
		}
	}
}

// sample gives the pattern's first group for one event of each round, from all over the file.
func (l *eventLog) sample(t *testing.T, pattern string) (values []string) {
	wanted := regexp.MustCompile(pattern)
	file := must(os.Open(l.path))
	defer file.Close()
	for round := range *rounds {
		// A prime step visits the places out of order.
		place := int64(round * 7919 % *rounds)
		lines := bufio.NewScanner(io.NewSectionReader(file, l.size/int64(*rounds)*place, l.size))
		lines.Buffer(nil, 16<<20)
		lines.Scan()
		for len(values) == round && lines.Scan() {
			if match := wanted.FindStringSubmatch(lines.Text()); match != nil && !slices.Contains(values, match[1]) {
				values = append(values, match[1])
			}
		}
		if len(values) == round {
			t.Fatalf("%s has too few values for %s: ask for fewer -rounds", l.path, pattern)
		}
	}
	return values
}

// cpuSeconds sums the user and system time of all threads.
func cpuSeconds(pid int) float64 {
	stat := string(must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))))
	fields := strings.Fields(stat[strings.LastIndexByte(stat, ')'):])
	const ticksASecond = 100
	return float64(must(strconv.Atoi(fields[12]))+must(strconv.Atoi(fields[13]))) / ticksASecond
}

func peakMiB(pid int) float64 {
	status := must(os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)))
	return must(strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)) / 1024
}

// noteIngest takes the wall time now, and the rest once the server has done what the ingest left it to do.
func noteIngest(began time.Time, pid int, into figures) {
	into[wallRow] = time.Since(began).Seconds()
	for last := -1.0; cpuSeconds(pid)-last > 0.1; time.Sleep(2 * time.Second) {
		last = cpuSeconds(pid)
	}
	into[cpuRow], into[peakRow] = cpuSeconds(pid), peakMiB(pid)
}

// bytesOf sums the files in a folder whose names begin so.
func bytesOf(t *testing.T, folder, prefix string) (total int64) {
	err := filepath.WalkDir(folder, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && strings.HasPrefix(entry.Name(), prefix) {
			total += must(entry.Info()).Size()
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return total
}
