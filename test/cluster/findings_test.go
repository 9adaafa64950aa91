package cluster_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"trailkeep/internal/elasticsearch/cluster"
	"trailkeep/internal/elasticsearch/cluster/clustertest"
	"trailkeep/test/harness"
)

// Each fault is made on the real server, must show as its finding, and must go with the remedy
// that the finding names.
func TestEachFaultHasAFindingWhoseRemedyWorks(t *testing.T) {
	tr := newTrail(t)
	day := "/" + tr.day(1)
	tr.do(http.MethodPut, day, nil)
	send := func(method, path string, body any) func() { return func() { tr.do(method, path, body) } }
	setup := func(args ...string) func() { return func() { tr.setup(args...) } }
	for _, c := range []struct {
		fault func()
		// The last of the problems must have the detail and the remedy.
		problems       []string
		detail, remedy string
		mend           func()
	}{{
		send(http.MethodPut, "/_ilm/policy/"+tr.Prefix, object{"policy": object{"phases": object{"delete": object{"min_age": "31d", "actions": object{"delete": object{}}}}}}),
		[]string{"drift", "retention-mismatch"}, "", "trail setup --retention-days 90", setup(),
	}, {
		send(http.MethodPut, "/_component_template/"+tr.Prefix+"-lifecycle", object{"template": object{}}),
		[]string{"drift"}, "index.lifecycle.name: (none)", "trail setup", setup(),
	}, {
		send(http.MethodPut, "/_security/role/"+tr.Prefix+"-agent", object{"cluster": []string{"monitor"}}),
		[]string{"drift"}, "role " + tr.Prefix + "-agent", "trail setup", setup(),
	}, {
		send(http.MethodPut, "/_snapshot/"+tr.Prefix, object{"type": "fs", "settings": object{"location": tr.SnapshotPath, "readonly": true}}),
		[]string{"repository-read-only"}, "", "readonly",
		send(http.MethodPut, "/_snapshot/"+tr.Prefix, object{"type": "fs", "settings": object{"location": tr.SnapshotPath}}),
	}, {
		send(http.MethodPost, day+"/_ilm/remove", nil),
		[]string{"index-unmanaged"}, day[1:], "trail setup", setup(),
	}, {
		send(http.MethodPut, day+"/_block/write", nil),
		[]string{"index-read-only"}, day[1:], "index.blocks.write", send(http.MethodPut, day+"/_settings", object{"index.blocks.write": nil}),
	}, {
		func() {
			// Set-up has just given the day its policy again. The block would fail a step that is still to run.
			tr.lifecycle.Await(tr.day(1), func(index cluster.Index) bool { return index.Lifecycle.Step == "complete" })
			tr.do(http.MethodPut, day+"/_block/read_only", nil)
		},
		[]string{"index-read-only"}, day[1:] + ": index.blocks.read_only", "index.blocks.read_only",
		send(http.MethodPut, day+"/_settings", object{"index.blocks.read_only": nil}),
	}, {
		send(http.MethodPut, day+"/_mapping", object{"runtime": object{"user": object{"type": "keyword"}}}),
		[]string{"mapping-wrong"}, day[1:] + ": user", "trail setup --rebuild", setup("--rebuild"),
	}, {
		func() {
			tr.do(http.MethodPut, day+"/_block/write", nil)
			tr.do(http.MethodPost, day+"/_clone"+day+".rebuild", object{"settings": object{"index.lifecycle.name": "", "index.lifecycle.parse_origination_date": false}})
			tr.do(http.MethodDelete, day, nil)
		},
		[]string{"rebuild-unfinished"}, day[1:], "trail setup --rebuild", setup("--rebuild"),
	}, {
		func() {
			older := "/_index_template/" + tr.Prefix + "-older"
			mappings := object{"dynamic": "strict", "_meta": object{"format_version": 1}, "properties": object{"attributes": object{"type": "flattened"}, "id": object{"type": "keyword"}, "@timestamp": object{"type": "date_nanos"}}}
			tr.do(http.MethodPut, older, object{"index_patterns": []string{tr.day(2)}, "priority": 900, "composed_of": []string{tr.Prefix + "-lifecycle"}, "template": object{"mappings": mappings}})
			tr.do(http.MethodPut, "/"+tr.day(2), nil)
			tr.do(http.MethodDelete, older, nil)
		},
		[]string{"mapping-outdated"}, "outcome", "trail setup", setup(),
	}, {
		send(http.MethodPut, "/"+tr.Prefix+"-events-copy-2026.01.01", object{"settings": object{"index.lifecycle.name": ""}}),
		[]string{"index-foreign"}, "-events-copy-", "Delete it", send(http.MethodDelete, "/"+tr.Prefix+"-events-copy-2026.01.01", nil),
	}} {
		c.fault()
		found := finding(tr.wantStatus(c.problems...), c.problems[len(c.problems)-1])
		wantText(t, found.Detail, c.detail)
		wantText(t, found.Remedy, c.remedy)
		c.mend()
		tr.wantStatus()
	}
}

// The tests share one server, so a proxy stands in for faults that would touch all of it.
func TestStoppedLifecycle(t *testing.T) {
	tr := newTrail(t)
	for _, service := range []string{"_ilm", "_slm"} {
		stopped := tr.proxy(func(path, _ string) (int, string) {
			if path == "/"+service+"/status" {
				return http.StatusOK, `{"operation_mode":"STOPPED"}`
			}
			return 0, ""
		})
		report := wantStatus(t, tr.Trail("status").With(stopped), "lifecycle-stopped")
		if wantText(t, report.Findings[0].Remedy, "POST "+service+"/start"); report.RetentionDays != nil {
			t.Errorf("it reports %d days", *report.RetentionDays)
		}
		wantText(t, fail(t, tr.Trail("setup").With(stopped)), "no retention is in force")
	}
}

func TestStatusWithEachLogin(t *testing.T) {
	tr := newTrail(t)
	tr.do(http.MethodPut, "/"+tr.day(1), nil)
	blind := withKey(tr.Trail("status"), tr.key("agent"))
	wantText(t, finding(wantStatus(t, blind, "store-unavailable", "lifecycle-unreadable"), "lifecycle-unreadable").Remedy, "--create-key gateway")
	wantText(t, fail(t, blind), "Held           not known", "Retention      not known")

	gateway := withKey(tr.Trail("status"), tr.key("gateway"))
	wantStatus(t, gateway)
	// Older releases keep this one route from read_slm.
	wantStatus(t, gateway.With(tr.proxy(func(path, _ string) (int, string) {
		if path == "/_slm/status" {
			return http.StatusForbidden, `{}`
		}
		return 0, ""
	})))

	down := gateway.With("TRAIL_ELASTICSEARCH=http://" + harness.FreeAddress(t))
	wantText(t, wantStatus(t, down, "store-unavailable", "lifecycle-unreadable").Findings[0].Detail, "connection refused")
}

func TestWithTheRepositoryBrokenNothingIsDeleted(t *testing.T) {
	tr := newTrail(t)
	if !tr.lifecycle.Snapshot() {
		t.Fatal("the first snapshot failed")
	}
	if _, err := os.Stat(tr.SnapshotPath); err != nil {
		t.Skipf("the server's snapshot folder is not on this machine: %v", err)
	}
	// The disk is unmounted, and leaves a place where nothing can be written.
	must(t, os.Rename(tr.SnapshotPath, tr.SnapshotPath+".away"))
	must(t, os.WriteFile(tr.SnapshotPath, nil, 0o644))
	old := tr.day(100)
	tr.do(http.MethodPut, "/"+old, nil)
	tr.lifecycle.Await(old, clustertest.Waiting)
	for range 2 {
		if tr.lifecycle.Snapshot() {
			t.Fatal("a snapshot succeeded")
		}
	}
	failed := finding(tr.wantStatus("snapshot-failed"), "snapshot-failed")
	wantText(t, failed.Detail, "failed to update snapshot in repository")
	wantText(t, failed.Remedy, "trail setup", "_slm/policy/"+tr.Prefix+"/_execute")
	wantText(t, fail(t, tr.Trail("setup")), "snapshot repository "+tr.Prefix)
	if !clustertest.Waiting(tr.lifecycle.Index(old)) {
		t.Fatalf("the day is %+v", tr.lifecycle.Index(old))
	}

	must(t, os.Remove(tr.SnapshotPath))
	must(t, os.Rename(tr.SnapshotPath+".away", tr.SnapshotPath))
	if !tr.lifecycle.Snapshot() {
		t.Fatalf("after the remedy: %+v", tr.lifecycle.Inspect().Snapshots)
	}
	tr.lifecycle.Await(old, clustertest.Gone)
	if report := tr.wantStatus(); report.LastSnapshot == nil {
		t.Error("it knows of no snapshot")
	}
}

// Elastic's own SLM records a failure as JSON, which the test server's does not.
func TestStatusGivesTheCausesOfAFailedSnapshot(t *testing.T) {
	tr := newTrail(t)
	failing := tr.proxy(func(path, _ string) (int, string) {
		if path != "/_slm/policy/"+tr.Prefix {
			return 0, ""
		}
		const details = `{"type":"snapshot_exception","reason":"no snapshot","stack_trace":"at org","suppressed":[{"reason":"a shard failed","caused_by":{"reason":"No space left"}}]}`
		return http.StatusOK, fmt.Sprintf(`{%q:{"last_failure":{"time":1000,"details":%q}}}`, tr.Prefix, details)
	})
	report := wantStatus(t, tr.Trail("status").With(failing), "drift", "snapshot-failed")
	if got := finding(report, "snapshot-failed").Detail; got != "1970-01-01T00:00:01Z: no snapshot: a shard failed: No space left" {
		t.Errorf("got %q", got)
	}
}

func TestADayThatSnapshotsLeaveOutIsStuckNotDeleted(t *testing.T) {
	tr := newTrail(t)
	old := tr.day(100)
	tr.do(http.MethodPut, "/"+old, nil)
	tr.do(http.MethodPut, "/_slm/policy/"+tr.Prefix, object{
		"name": "<" + tr.Prefix + "-{now/d}>", "schedule": "0 30 1 * * ?", "repository": tr.Prefix,
		"config": object{"indices": []string{tr.Prefix + "-late-*"}, "include_global_state": false},
	})
	tr.lifecycle.Await(old, clustertest.Waiting)
	tr.lifecycle.Snapshot()
	tr.lifecycle.Await(old, func(index cluster.Index) bool { return index.Lifecycle.Step == "ERROR" })
	failed := tr.lifecycle.Index(old).Lifecycle

	// ILM goes back and forth between the step and ERROR. A proxy holds each of the two still.
	for _, step := range []string{"wait-for-snapshot", "ERROR"} {
		var explained []byte
		harness.Eventually(t, func() (err error) {
			explained, err = tr.Client.Send(t.Context(), http.MethodGet, "/"+old+"/_ilm/explain", nil)
			must(t, err)
			var reply struct{ Indices map[string]cluster.Lifecycle }
			must(t, json.Unmarshal(explained, &reply))
			at := reply.Indices[old]
			if at.Step != step || at.StepMillis <= failed.StepMillis || at.ActionMillis != failed.ActionMillis {
				return fmt.Errorf("no retry has led to %s: %s", step, explained)
			}
			return nil
		})
		still := tr.proxy(func(path, _ string) (int, string) {
			if strings.HasSuffix(path, "/_ilm/explain") {
				return http.StatusOK, string(explained)
			}
			return 0, ""
		})
		stuck := finding(wantStatus(t, tr.Trail("status").With(still), "drift", "index-stuck"), "index-stuck")
		wantText(t, stuck.Detail, old+": at wait-for-snapshot", "does not include index", "retries: ")
	}
	tr.setup()
	tr.lifecycle.Snapshot()
	tr.lifecycle.Await(old, clustertest.Gone)
	tr.wantStatus()
}
