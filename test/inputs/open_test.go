package inputs

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"trailkeep/test/harness"
)

const day = 24 * time.Hour

// open waits until all is loaded.
func open(t *testing.T, command harness.Command) *harness.Gateway {
	t.Helper()
	store := harness.Embedded(t)
	command.Args = append(command.Args, "--data-dir", store.DataDir)
	g := harness.StartGateway(t, command)
	g.Store = store
	g.Await(t, `/#open=\w{26}\n(?s:.*)Loaded\. Events`)
	return g
}

func fingerprint(t *testing.T, dir string) (all []string) {
	must(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		all = append(all, path+info.ModTime().String())
		return err
	}))
	return all
}

func TestOpenLoadsLogsOfAnyAge(t *testing.T) {
	dir := t.TempDir()
	old, oldNames := numbered("old", 300, 1200*day)
	recent, recentNames := numbered("recent", 200, time.Hour)
	write(t, filepath.Join(dir, "a", "b", "old.gz"), gzipped(joined(old)))
	write(t, filepath.Join(dir, "recent"), joined(recent)+"junk\n"+`{"event_name":"first","event_time":"1970-01-01T00:00:01Z"}`)
	write(t, filepath.Join(dir, "packed.xz"), "\xfd7zXZ\x00")
	before := fingerprint(t, dir)

	g := open(t, harness.Trail("open", dir, filepath.Join(dir, "**", "*.gz")))
	awaitExactly(t, g, oldNames, recentNames, []string{"first"})
	g.Await(t, `(?s)packed.xz.*with xz.*Events: 501, from 1970-01-01.*no JSON event.*: 1\. .*could not be read to their end: 1\.`)
	var reply struct {
		Events struct{ TotalCount int }
		Health struct{ Findings []struct{ Code string } }
	}
	g.Query(t, g.Store.Auditor(t, "default"), `{ events { totalCount } health { findings { code } } }`, nil, &reply)
	if code := g.Stop(t); code != 0 || reply.Events.TotalCount != 501 || !slices.Equal(fingerprint(t, dir), before) {
		t.Errorf("exit %d, %+v, or the sources have changed", code, reply)
	}
	if fmt.Sprint(reply.Health.Findings) != "[{rejected-records}]" {
		t.Errorf("findings: %v", reply.Health.Findings)
	}

	// The store can be opened again, with or without its sources.
	for _, paths := range [][]string{nil, {dir}} {
		again := harness.StartGateway(t, harness.Trail(append([]string{"open", "--data-dir", g.Store.DataDir}, paths...)...))
		again.Await(t, `Events: 501,`)
		again.Stop(t)
	}
	awaitExactly(t, open(t, harness.Trail("open", dir, "--from", "2000d", "--to", "1000d")), oldNames)
}

func TestOpenLeavesNothingBehind(t *testing.T) {
	temporary := t.TempDir()
	log := write(t, filepath.Join(t.TempDir(), "log"), harness.Line("one", 0))
	g := harness.StartGateway(t, harness.Trail("open", log).With("TMPDIR="+temporary))
	g.Await(t, "Loaded")
	during, _ := os.ReadDir(temporary)
	g.Stop(t)
	if after, _ := os.ReadDir(temporary); len(during) != 1 || len(after) != 0 {
		t.Errorf("%v, and then %v", during, after)
	}
}

func TestOpenNamesAMistake(t *testing.T) {
	trail := harness.Embedded(t)
	trail.Serve(t).Stop(t)
	text := write(t, filepath.Join(t.TempDir(), "notes.txt"), "no event\n")
	for words, args := range map[string][]string{
		"name what to open":       {},
		"no such file":            {text + "x"},
		"holds no file":           {t.TempDir()},
		"found no event":          {text},
		"--to is before":          {text, "--from", "2025", "--to", "2024"},
		"--time-zone":             {text, "--time-zone", "Seoul"},
		"a --data-dir of its own": {text, "--data-dir", trail.DataDir},
	} {
		wantFailure(t, harness.Trail(append([]string{"open", "--listen", "127.0.0.1:0"}, args...)...), words)
	}
}

func TestOpenReadsABucketAndAnArchive(t *testing.T) {
	bucket := newS3(t)
	today := time.Now().UTC().Format("2006/01/02")
	delivered := bucket.deliver(t, today, 20)
	bucket.deliver(t, "2020/01/01", 5)
	awaitExactly(t, open(t, bucket.as("READER", harness.Trail("open", "s3://logs/trail", "--from", "3d"))), delivered)
	if len(bucket.reads) != 20 {
		t.Errorf("%d objects were read", len(bucket.reads))
	}
	awaitExactly(t, open(t, bucket.as("READER", harness.Trail("open", "s3://logs/trail/"+today+"/000 é+.json.gz"))), delivered[:3])

	trail := harness.Embedded(t)
	old, oldNames := numbered("old", 20, 400*day)
	recent, recentNames := numbered("recent", 20, day)
	g := trail.Serve(t)
	g.Ship(t, "default", slices.Concat(old, recent)...)
	g.Ship(t, "other", harness.Line("other", day))
	g.Stop(t)
	trail.Trail("archive", "run").Succeed(t)
	// Of a data folder only the archive is read.
	whole := open(t, harness.Trail("open", trail.DataDir))
	awaitExactly(t, whole, oldNames, recentNames)
	whole.Await(t, `Events of default: 40(?s:.*)Events of other: 1,.*UTC\.\n$`)
	wantFailure(t, harness.Trail("open", trail.DataDir+"/archive/default"), "is a part of an archive")

	bucket.as("WRITER", trail.Trail("archive", "run", "--archive", "s3://logs/kept", "--recopy")).Succeed(t)
	awaitExactly(t, open(t, bucket.as("READER", harness.Trail("open", "s3://logs/kept", "--to", "100d"))), oldNames)
	fresh := harness.Embedded(t)
	wantOutput(t, bucket.as("READER", fresh.Trail("archive", "load", "s3://logs/kept")), "Events loaded: 21.")
}
