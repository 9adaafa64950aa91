package inputs

import (
	"bufio"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/test/harness"
)

// archived is an archive that outlives its store.
type archived struct {
	folder, keyFile, publicKey, config string
}

func newArchived(t *testing.T) archived {
	dir := t.TempDir()
	a := archived{folder: filepath.Join(dir, "archive"), keyFile: filepath.Join(dir, "key")}
	a.config = write(t, filepath.Join(dir, "trail.yaml"), "archive:\n  destination: "+a.folder+"\n  key_file: "+a.keyFile+"\n")
	a.publicKey = write(t, filepath.Join(dir, "key.pub"), harness.Trail("archive", "key", "--create", "--config", a.config).Succeed(t).Stdout)
	return a
}

func (a archived) on(s harness.Store, args ...string) harness.Command {
	return s.Trail(args...).With("TRAIL_CONFIG="+a.config, "TRAIL_ARCHIVE_PUBLIC_KEY="+a.publicKey)
}

func (a archived) load(s harness.Store, more ...string) harness.Command {
	return a.on(s, append([]string{"archive", "load", a.folder}, more...)...)
}

func (a archived) verify(t *testing.T, s harness.Store, words string) {
	t.Helper()
	if s.Cluster != nil {
		s.Cluster.Refresh(t)
	}
	wantOutput(t, a.on(s, "verify"), words)
}

// fill ships lines into a store, and archives them. It gives what a search finds.
func (a archived) fill(t *testing.T, s harness.Store, lines ...string) []harness.Found {
	g := s.Serve(t)
	g.Ship(t, "default", lines...)
	found, _ := g.Find(t, s.Auditor(t, "default"), nil)
	g.Stop(t)
	a.on(s, "archive", "run").Succeed(t)
	return found
}

func overDays(days, perDay int) (lines []string) {
	for d := range days {
		some, _ := numbered("e", perDay, time.Duration(d)*day+time.Minute, "pad", strings.Repeat("x", 500))
		lines = append(lines, some...)
	}
	return lines
}

// subscribe gives the names of the shipped events as they arrive.
func subscribe(t *testing.T, g *harness.Gateway) *bufio.Scanner {
	const body = `{"query":"subscription { events(filter: {not: {services: [\"Trailkeep\"]}}) { name } }"}`
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, g.URL+"/graphql", strings.NewReader(body))
	must(t, err)
	request.Header = http.Header{
		"Content-Type": {"application/json"}, "Accept": {"text/event-stream"}, "Authorization": {"Bearer " + g.Store.Auditor(t, "default")},
	}
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	return bufio.NewScanner(response.Body)
}

func TestALostStoreComesBackFromItsArchive(t *testing.T) {
	harness.OnBothStores(t, func(t *testing.T, s harness.Store) {
		a, lost := newArchived(t), harness.Embedded(t)
		odd := []string{`{"event_name":"undated"}`, "junk", harness.Line("late", 200*day)}
		want := a.fill(t, lost, append(overDays(6, 1500), odd...)...)
		before := strings.Split(a.on(lost, "verify").Succeed(t).Stdout, "\n")[0]
		must(t, os.RemoveAll(lost.DataDir))

		g := s.Serve(t)
		token, arrivals := s.Auditor(t, "default"), subscribe(t, g)
		loading := a.load(s).Start(t)
		harness.Eventually(t, func() error {
			if !strings.Contains(s.Trail("status", "--json").Run(t).Stdout, time.Now().Add(-day).UTC().Format("2006-01-02")) {
				return errors.New("nothing is loaded yet")
			}
			return nil
		})
		loading.Kill()
		a.load(s).Succeed(t)
		wantOutput(t, a.load(s), "Events loaded: 0.")
		wantOutput(t, a.load(s), "older than the retention of 90 days: 1.")
		g.AwaitCount(t, token, len(want))
		if got, _ := g.Find(t, token, nil); !slices.Equal(got, want) {
			t.Errorf("%d events, and not the %d from before", len(got), len(want))
		}
		if got := g.Ask(t, token, `{ rejected { nodes { text } } }`, nil).Data; string(got) != `{"rejected":{"nodes":[{"text":"junk"}]}}` {
			t.Errorf("rejected: %s", got)
		}

		g.Ship(t, "default", harness.Line("new", 0))
		for arrivals.Scan() {
			if strings.HasPrefix(arrivals.Text(), "data:") {
				break
			}
		}
		if !strings.Contains(arrivals.Text(), `"name":"new"`) {
			t.Errorf("the subscriber was woken by %q", arrivals.Text())
		}
		g.Kill()

		// The archive gains only what is new: that event, and the gateway's records of the reads.
		a.verify(t, s, before)
		run := a.on(s, "archive", "run").Succeed(t).Stdout
		if !regexp.MustCompile(`Records: \d{1,3}\.`).MatchString(run) {
			t.Errorf("archived again: %s", run)
		}
		a.verify(t, s, "The archive is sound")
	})
}

func raiseRetention(t *testing.T, s harness.Store, a archived, days string) {
	if s.Cluster != nil {
		s.Trail("setup", "--retention-days", days).Succeed(t)
	} else {
		a.on(s, "archive", "run", "--retention-days", days).Succeed(t)
	}
}

func TestALateEventBecomesSearchable(t *testing.T) {
	harness.OnBothStores(t, func(t *testing.T, s harness.Store) {
		a := newArchived(t)
		loaded, loadedNames := numbered("loaded", 5, 100*day)
		shipped, shippedNames := numbered("shipped", 5, 200*day)
		// This one's time is only estimated, from its container's stamp.
		stamped := time.Now().Add(-201*day).UTC().Format(time.RFC3339) + ` stdout F {"event_name":"stamped"}`
		lines := slices.Concat(loaded, shipped, []string{stamped})
		if found := a.fill(t, s, lines...); len(found) > 0 {
			t.Fatalf("found %v", found)
		}

		raiseRetention(t, s, a, "365")
		wantOutput(t, a.load(s, "--from", "150d"), "Events loaded: 5.")
		g := s.Serve(t)
		awaitExactly(t, g, loadedNames)
		for _, counts := range []string{"stored=6 duplicate=5 late=0", "stored=0 duplicate=11 late=0"} {
			if output := g.Ship(t, "default", lines...).Stderr; !strings.Contains(output, counts) {
				t.Errorf("want %s: %s", counts, output)
			}
		}
		awaitExactly(t, g, loadedNames, shippedNames, []string{"stamped"})
		g.Stop(t)
		a.on(s, "archive", "run").Succeed(t)
		a.verify(t, s, "The archive is sound")
		wantOutput(t, a.on(s, "archive", "search", "--count", "-service:Trailkeep"), "11\n")

		// The archive now has a late and a searchable copy of each.
		fresh := harness.Embedded(t)
		a.load(fresh, "--retention-days", "365").Succeed(t)
		a.verify(t, fresh, "The archive is sound")
		awaitExactly(t, fresh.Serve(t), loadedNames, shippedNames, []string{"stamped"})
	})
}

func TestAnEventThatIsShippedAgainAfterItsDeletionPassesVerify(t *testing.T) {
	a, s := newArchived(t), harness.Embedded(t)
	lines, names := numbered("e", 5, 50*day)
	a.fill(t, s, lines...)
	wantOutput(t, a.on(s, "archive", "run", "--retention-days", "10"), "Deleted from the store")
	raiseRetention(t, s, a, "90")
	g := s.Serve(t)
	g.Ship(t, "default", lines...)
	awaitExactly(t, g, names)
	g.Stop(t)
	// Until the archive has the new copies, nothing shows that the store's were not changed.
	if result := a.on(s, "verify").Run(t); result.Code != 1 || !strings.Contains(result.Stdout, "differs in received_at") {
		t.Errorf("got %+v", result)
	}
	a.on(s, "archive", "run").Succeed(t)
	a.verify(t, s, "The archive is sound")
}

func TestADamagedArchiveLoadsWhatIsSound(t *testing.T) {
	a := newArchived(t)
	a.fill(t, harness.Embedded(t), overDays(4, 10)...)
	files, err := filepath.Glob(a.folder + "/default/trail/domain_event/*/*/*/*.gz")
	must(t, err)
	write(t, files[0], gzipped("forged\n"))
	must(t, os.Remove(files[1]))

	s := harness.Embedded(t)
	result := a.load(s).Run(t)
	if result.Code != 1 || !strings.Contains(result.Stderr, "was changed") || !strings.Contains(result.Stderr, "is missing") {
		t.Errorf("got %+v", result)
	}
	if _, total := s.Serve(t).Find(t, s.Auditor(t, "default"), nil); total != 20 {
		t.Errorf("%d events", total)
	}

	unused := harness.Embedded(t)
	wantFailure(t, a.load(unused, "--public-key", newArchived(t).publicKey), "not the archive's public key")
	wantFailure(t, unused.Trail("archive", "load", t.TempDir()), "holds no archive")
	if _, err := os.Stat(unused.DataDir); err == nil {
		t.Error("a store was made")
	}
}

func TestAnArchiveOfFormat1Loads(t *testing.T) {
	fixture, s := filepath.Join(harness.Root(), "internal", "archive", "testdata", "version-1"), harness.Embedded(t)
	wantOutput(t, s.Trail("archive", "load", fixture, "--retention-days", "18000"), "In the store already: 0.")
	count := strings.TrimSpace(harness.Trail("archive", "search", "--count", "--archive", fixture).Succeed(t).Stdout)
	wantOutput(t, s.Trail("archive", "load", fixture), "Events loaded: 0. In the store already: "+count+".")
}
