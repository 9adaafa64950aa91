package cluster_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"trailkeep/test/harness"
)

func TestDryRunAndSecondRunChangeNothing(t *testing.T) {
	tr := bareTrail(t)
	flags := []string{"--snapshot-path", tr.SnapshotPath, "--retention-days", "400", "--snapshot-retention-days", "2555",
		"--snapshot-schedule", "0 0 3 * * ?", "--shards", "2", "--replicas", "0"}
	wantText(t, tr.setup(append(flags, "--dry-run")...), "create     ILM policy "+tr.Prefix, "Dry run: 9 to change")
	wantText(t, finding(tr.wantStatus("store-unavailable", "not-set-up"), "not-set-up").Remedy, "trail setup")
	wantText(t, tr.setup(flags...), "Events stay for 400 days", "kept for 2555 days")

	definitions := func() (all string) {
		for _, route := range []string{"/_ilm/policy/", "/_slm/policy/", "/_index_template/", "/_snapshot/"} {
			reply, err := tr.Client.Send(t.Context(), http.MethodGet, route+tr.Prefix, nil)
			must(t, err)
			// SLM adds the time of its next run.
			saved, _, _ := strings.Cut(string(reply), "next_execution")
			all += saved
		}
		return all
	}
	before := definitions()
	wantText(t, before, `"min_age":"401d"`, `"expire_after":"2555d"`, `"schedule":"0 0 3 * * ?"`, `"number_of_shards":"2"`, `"auto_expand_replicas":"0-0"`)
	wantText(t, tr.setup(flags...), "Nothing to change.")
	wantText(t, tr.setup(), "Nothing to change.", "Events stay for 400 days")

	config := filepath.Join(t.TempDir(), "trail.yaml")
	harness.Append(t, config, "retention_days: 90")
	wantText(t, tr.setup("--config", config, "--dry-run"), "min_age: 401d -> 91d")
	if after := definitions(); after != before {
		t.Errorf("before: %s\nafter: %s", before, after)
	}
	wantStatus(t, tr.Trail("status", "--retention-days", "400"))
}

func TestTheJSONInDeploymentsMakesTheSameCluster(t *testing.T) {
	tr := bareTrail(t)
	ours := strings.NewReplacer("/mnt/snapshots/trail", tr.SnapshotPath, "trailkeep", "trailkeep", "trail", tr.Prefix)
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(harness.Root(), "deployments", "elasticsearch", name))
		must(t, err)
		return ours.Replace(string(text))
	}
	for line := range strings.Lines(read("order.txt")) {
		route, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		tr.do(http.MethodPut, route, json.RawMessage(read(file)))
	}
	wantText(t, tr.setup(), "Nothing to change.")
	tr.wantStatus()
}

func TestSetupRefusesALesserLogin(t *testing.T) {
	tr := newTrail(t)
	var key struct{ Encoded string }
	tr.Do(t, http.MethodPost, "/_security/api_key", object{
		"name": tr.Prefix, "role_descriptors": object{"no-indices": object{"cluster": []string{"all"}}},
	}, &key)
	wantText(t, fail(t, withKey(tr.Trail("setup", "--retention-days", "30"), key.Encoded)), "manage on the trail's indices")
	wantText(t, fail(t, tr.Trail("setup").With("TRAIL_ELASTICSEARCH_PASSWORD=wrong")), "refuses the login")
	if days := tr.wantStatus().RetentionDays; *days != 90 {
		t.Errorf("the retention is now %d", *days)
	}
}

func TestSetupNamesBadInput(t *testing.T) {
	tr := bareTrail(t)
	for want, args := range map[string][]string{
		"say where snapshots go": nil,
		"path.repo":              {"--snapshot-path", t.TempDir()},
		"six fields":             {"--snapshot-path", tr.SnapshotPath, "--snapshot-schedule", "30 1 * * *"},
		"setup.shards":           {"--snapshot-path", tr.SnapshotPath, "--shards", "0"},
		"--create-key":           {"--key-name", "web-1"},
		"Kibana URL":             {"--snapshot-path", tr.SnapshotPath, "--kibana", "kibana"},
	} {
		wantText(t, fail(t, tr.Trail(append([]string{"setup"}, args...)...)), want)
	}
	tr.wantStatus("store-unavailable", "not-set-up")
	wantText(t, fail(t, harness.Trail("setup")), "--elasticsearch")
}

// The proxy answers as the minimal distribution does without its lifecycle plugin.
func TestAClusterWithoutILM(t *testing.T) {
	tr := bareTrail(t)
	without := tr.proxy(func(path, body string) (int, string) {
		if strings.Contains(path, "/_ilm") || strings.Contains(path, "/_slm") || strings.Contains(body, "index.lifecycle") {
			return http.StatusBadRequest, `{"error":"no handler found"}`
		}
		return 0, ""
	})
	for range 2 {
		output := fail(t, tr.Trail("setup", "--snapshot-path", tr.SnapshotPath).With(without))
		if wantText(t, output, "index template", "no retention is in force", "default distribution"); strings.Contains(output, "90 days") {
			t.Errorf("it reports a retention:\n%s", output)
		}
	}
	tr.do(http.MethodPut, "/"+tr.day(1), nil)
	if report := wantStatus(t, tr.Trail("status").With(without), "no-lifecycle"); report.RetentionDays != nil {
		t.Errorf("it reports %d days", *report.RetentionDays)
	}
	wantText(t, fail(t, tr.Trail("status").With(without)), "none in force")

	if report := tr.wantStatus("drift", "index-unmanaged"); report.RetentionDays != nil {
		t.Errorf("with ILM but before setup, it reports %d days", *report.RetentionDays)
	}
	wantText(t, tr.setup(), "put it under the ILM policy", "Events stay for 90 days")
	tr.wantStatus()
}

func TestAClusterWithoutSecurity(t *testing.T) {
	tr := bareTrail(t)
	without := tr.proxy(func(path, _ string) (int, string) {
		if strings.HasPrefix(path, "/_security") {
			return http.StatusBadRequest, `{"error":"no handler found"}`
		}
		return 0, ""
	})
	wantText(t, tr.Trail("setup", "--snapshot-path", tr.SnapshotPath).With(without).Succeed(t).Stderr, "security is off")
	wantStatus(t, tr.Trail("status").With(without))
	wantText(t, fail(t, tr.Trail("setup", "--create-key", "agent").With(without)), "security must be on")
}

// The server stands in for Kibana: it shows what is sent, not that Kibana takes it.
func TestSetupSendsKibanaTheObjectsInDeployments(t *testing.T) {
	tr := newTrail(t)
	var sent atomic.Value
	kibana := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		file, _, err := r.FormFile("file")
		if user, password, _ := r.BasicAuth(); err != nil || user != tr.Username || password != tr.Password {
			t.Errorf("a request by %q: %v", user, err)
			return
		}
		objects, _ := io.ReadAll(file)
		sent.Store(string(objects))
		_, _ = io.WriteString(w, `{"success":true,"successCount":8}`)
	}))
	defer kibana.Close()
	if tr.setup("--kibana", kibana.URL, "--dry-run"); sent.Load() != nil {
		t.Error("a dry run loaded the objects")
	}
	wantText(t, tr.setup("--kibana", kibana.URL), "Loaded 8 objects", "sees every organization and project")
	want, err := os.ReadFile(filepath.Join(harness.Root(), "deployments", "kibana", "trail.ndjson"))
	must(t, err)
	if got := strings.ReplaceAll(sent.Load().(string), tr.Prefix, "trail"); got != string(want) {
		t.Errorf("got %s", got)
	}
}
