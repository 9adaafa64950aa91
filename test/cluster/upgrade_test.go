package cluster_test

import (
	"flag"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/event"
	"trailkeep/test/harness"
)

var release = flag.String("release", "", "a folder with the trail and trail-agent of format version 1")

func TestUpgradeFromTheReleasedPrograms(t *testing.T) {
	if *release == "" {
		t.Skip("no -release folder")
	}
	tr := bareTrail(t)
	dir := t.TempDir()
	archive := filepath.Join(dir, "archive")
	config := filepath.Join(dir, "trail.yaml")
	harness.Append(t, config, fmt.Sprintf("archive: {destination: %q}", archive))
	run := func(args ...string) harness.Command { return tr.Trail(args...).With("TRAIL_CONFIG=" + config) }
	setup := func(args ...string) string {
		return strings.TrimSpace(run(append([]string{"setup"}, args...)...).From(*release).Succeed(t).Stdout)
	}
	setup("--snapshot-path", tr.SnapshotPath)
	agentKey, gatewayKey := setup("--create-key", "agent"), setup("--create-key", "gateway")
	shipped := 0
	ship := func(folder string, daysAgo int) {
		shipped++
		file := filepath.Join(dir, fmt.Sprint(shipped, ".log"))
		harness.Append(t, file, harness.Line(fmt.Sprint("e", shipped), time.Duration(daysAgo)*event.Day, "size", 7, "Note", "Groß"))
		harness.Agent("--once", "--url", tr.URL, "--index-prefix", tr.Prefix, "--organization", "acme", "--state-dir", file+".state", file).
			With("TRAIL_API_KEY=" + agentKey).From(folder).Succeed(t)
		tr.Refresh(t)
	}
	ship(*release, 3)
	ship(*release, 2)
	wantText(t, run("archive", "run").From(*release).Succeed(t).Stdout, "2")
	if !tr.lifecycle.Snapshot() {
		t.Fatal("the snapshot failed")
	}

	g := harness.StartGateway(t, withKey(tr.Trail("serve"), gatewayKey))
	token := tr.Auditor(t, "acme")
	wantCounts := func(old, all int) {
		t.Helper()
		harness.Eventually(t, func() error {
			var reply struct {
				Old struct{ TotalCount int }
				All struct {
					TotalCount     int
					AttributeFacet []struct{ Count int }
				}
			}
			g.Query(t, token, `{ old: events(filter: {query: "size:>5 event_name:e*"}) { totalCount }
				all: events(filter: {query: "note:GROSS"}) { totalCount attributeFacet(key: "Note") { count } } }`, nil, &reply)
			if reply.Old.TotalCount != all-old || reply.All.TotalCount != all || reply.All.AttributeFacet[0].Count != all {
				return fmt.Errorf("want %d events, %d of them old: %+v", all, old, reply)
			}
			return nil
		})
	}
	wantCounts(2, 2)
	wantText(t, fail(t, run("status")), "set up by an earlier release", "trail setup")

	if output := tr.setup(); strings.Contains(output, "wrongly") || !strings.Contains(output, "--rebuild. Events: 2.") {
		t.Fatal(output)
	}
	wantText(t, tr.setup(), "Nothing to change.")
	wantText(t, fail(t, run("setup").From(*release)), "newer release")
	ship(*release, 2)
	ship("", 2)
	ship(*release, 1)
	ship("", 1)
	wantCounts(4, 6)
	wantText(t, finding(wantStatus(t, withKey(run("status"), gatewayKey)), "index-outdated").Remedy, "--rebuild")

	wantText(t, tr.setup("--rebuild"), "Days: 3. Events: 4.", "100%")
	wantCounts(0, 6)
	run("archive", "run").Succeed(t)
	run("verify").Succeed(t)
	found := run("archive", "search", "--from", tr.date(4).Format(time.DateOnly), "note:gross").Succeed(t).Stdout
	if strings.Count(found, "\n") != 6 {
		t.Errorf("the archive gives:\n%s", found)
	}

	// A snapshot of the earlier release comes back beside the trail, and in place of a lost day.
	day := tr.date(3).Format(time.DateOnly)
	wantText(t, run("archive", "restore", "--from", day, "--to", day).Succeed(t).Stdout, "restored."+tr.Prefix)
	var listed struct{ Snapshots []struct{ Snapshot string } }
	tr.Do(t, http.MethodGet, "/_snapshot/"+tr.Prefix+"/_all", nil, &listed)
	tr.do(http.MethodDelete, "/"+tr.day(3), nil)
	tr.do(http.MethodPost, "/_snapshot/"+tr.Prefix+"/"+listed.Snapshots[0].Snapshot+"/_restore?wait_for_completion=true", object{"indices": tr.day(3)})
	wantCounts(1, 6)
	tr.wantStatus("mapping-outdated")
	tr.setup("--rebuild")
	wantCounts(0, 6)
}
