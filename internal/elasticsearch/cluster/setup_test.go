package cluster_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/elasticsearch/cluster"
	"trailkeep/internal/elasticsearch/cluster/clustertest"
	"trailkeep/internal/event"
)

func TestSetupChangesOnlyWhatDiffers(t *testing.T) {
	t.Parallel()
	tr := newTrail(t)
	tr.options.SnapshotRetentionDays, tr.options.Shards = new(730), new(2)
	if first, again := tr.pending(), tr.pending(); len(first) != 9 || !slices.Equal(first, again) {
		t.Fatalf("a comparison must list nine things to create, and create none:\n%q\n%q", first, again)
	}
	tr.setup().write(daysAgo(0).Index(tr.Prefix), "a")

	tr.options = cluster.Options{Prefix: tr.Prefix, RetentionDays: tr.options.RetentionDays}
	if pending := tr.pending(); pending != nil {
		t.Fatalf("a second setup, given nothing, would change %q", pending)
	}

	tr.Do(t, http.MethodPut, "/_slm/policy/"+tr.Prefix, object{
		"name": "<" + tr.Prefix + "-{now/d}>", "schedule": "0 30 1 * * ?", "repository": tr.Prefix,
		"config":    object{"indices": []string{tr.Prefix + "-events-*", tr.Prefix + "-late-*", tr.Prefix + "-rejected-*"}, "include_global_state": false},
		"retention": object{"expire_after": "730d", "min_count": 1, "max_count": 5},
	}, nil)
	if drift := tr.Inspect().Drift; len(drift) != 1 || !strings.Contains(drift[0], "max_count") {
		t.Errorf("drift: %q", drift)
	}
	tr.options.Replicas = new(2)
	want := []string{
		"update SLM policy P [retention.max_count: 5 -> (none)]",
		"update index template P [_meta.trailkeep.replicas: 1 -> 2 template.settings.index.auto_expand_replicas: 0-1 -> 0-2]",
		"update index " + daysAgo(0).Index("P") + " [replicas: 0-2]",
	}
	if diff := cmp.Diff(want, tr.pending()); diff != "" {
		t.Error(diff)
	}
	if pending := tr.setup().pending(); pending != nil || tr.Inspect().Drift != nil {
		t.Errorf("setup left %q", pending)
	}
}

func TestChangedRetentionReachesExistingIndices(t *testing.T) {
	t.Parallel()
	tr := newTrail(t).setup()
	day100, day40 := daysAgo(100).Index(tr.Prefix), daysAgo(40).Index(tr.Prefix)
	tr.fill(day100, "old")
	tr.fill(day40, "young")
	tr.awaitStep(day100, "wait-for-snapshot")

	// Day 100 is already on its way out when the retention grows.
	tr.options.RetentionDays = 365
	tr.setup().awaitStep(day100, "complete")
	tr.snapshot()
	tr.write(day100, "straggler")
	if index := tr.Index(day100); index.Lifecycle.Phase != "hot" || tr.Inspect().RetentionDays != 365 || tr.pending() != nil {
		t.Fatalf("day 100 under a retention of 365: %+v", index)
	}

	tr.options.RetentionDays = 30
	tr.setup().awaitStep(day100, "wait-for-snapshot")
	tr.retire(day40)
	if !clustertest.Eventually(func() bool { return len(tr.Inspect().Indices) == 0 }) {
		t.Fatal("waited in vain until " + "both days are gone")
	}
}

func TestSetupTakesOverIndicesThatCameBeforeIt(t *testing.T) {
	t.Parallel()
	tr := newTrail(t)
	dynamic, older := daysAgo(1).Index(tr.Prefix), daysAgo(95).Index(tr.Prefix)
	tr.write(dynamic, "a")
	tr.Do(t, http.MethodPut, "/"+older, object{"mappings": object{"dynamic": "strict", "properties": object{"name": object{"type": "keyword"}}}}, nil)
	tr.setup()

	if index := tr.Index(dynamic); !index.Follows(tr.Prefix) || !slices.Equal(index.WrongFields, []string{"dynamic", "id"}) {
		t.Errorf("an index that was mapped dynamically: %+v", index)
	}
	if index := tr.Index(older); index.MissingFields != nil || index.WrongFields != nil {
		t.Errorf("an index that lacked fields: %+v", index)
	}
	tr.retire(older)
}

func TestTrailsWhosePrefixesBeginAlikeStayApart(t *testing.T) {
	t.Parallel()
	short := newTrail(t).setup()
	long := *short
	long.Prefix += "-eu"
	long.options.Prefix, long.options.RetentionDays = long.Prefix, 365
	wantError(t, cluster.Setup(t.Context(), long.Client, long.options), "would corrupt each other")
	long.options.SnapshotPath += "-eu"
	long.setup().fill(daysAgo(100).Index(long.Prefix), "theirs")
	short.fill(daysAgo(100).Index(short.Prefix), "ours")
	short.retire(daysAgo(100).Index(short.Prefix))

	var snapshots struct{ Snapshots []struct{ Indices []string } }
	short.Do(t, http.MethodGet, "/_snapshot/"+short.Prefix+"/_all", nil, &snapshots)
	if got := snapshots.Snapshots[0].Indices; !slices.Equal(got, []string{daysAgo(100).Index(short.Prefix)}) {
		t.Errorf("the snapshot holds %q", got)
	}
	if index := long.Index(daysAgo(100).Index(long.Prefix)); !index.Follows(long.Prefix) || index.Leaving() {
		t.Errorf("the other trail's day: %+v", index)
	}
	for _, ending := range []string{"-events", "-late-eu"} {
		long.options.Prefix = short.Prefix + ending
		wantError(t, cluster.Setup(t.Context(), long.Client, long.options), "would take the indices")
	}
}

func TestSetupRefusesARepositoryThatCannotWork(t *testing.T) {
	t.Parallel()
	tr := newTrail(t)
	tr.options.SnapshotPath = ""
	wantError(t, cluster.Setup(t.Context(), tr.Client, tr.options), "--snapshot-path")
	tr.options.SnapshotPath = t.TempDir()
	for range 2 {
		wantError(t, cluster.Setup(t.Context(), tr.Client, tr.options), "path.repo")
	}
	if state := tr.Inspect(); state.Plan != nil {
		t.Error("the template came before a repository")
	}
	tr.Do(t, http.MethodPut, "/_snapshot/"+tr.Prefix, object{"type": "fs", "settings": object{"location": tr.SnapshotPath, "readonly": true}}, nil)
	tr.options.SnapshotPath = ""
	wantError(t, cluster.Setup(t.Context(), tr.Client, tr.options), "is read-only")
}

func TestBucketKeepsWhatAnAdminTuned(t *testing.T) {
	s := cluster.Options{Prefix: event.DefaultIndexPrefix}
	s.SnapshotS3.Bucket = "audit"
	plan := cluster.DefaultPlan("trail")
	want := cluster.Repository{Type: "s3", Settings: object{"bucket": "audit", "base_path": "trail", "client": "default"}}
	if diff := cmp.Diff(want, plan.With(s).Repository); diff != "" {
		t.Error(diff)
	}
	plan.Repository = cluster.Repository{Type: "s3", Settings: object{"bucket": "audit", "base_path": "es", "client": "minio", "storage_class": "standard_ia"}}
	if diff := cmp.Diff(plan.Repository, plan.With(s).Repository); diff != "" {
		t.Error(diff)
	}
}
