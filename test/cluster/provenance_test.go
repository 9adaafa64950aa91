package cluster_test

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/normalise"
	"trailkeep/test/harness"
)

// writeAsVersion1 stores events as an earlier release did: with no provenance and no marks among their terms.
func (tr *trail) writeAsVersion1(events ...object) {
	tr.t.Helper()
	n, err := normalise.New(normalise.Options{Organization: "acme", Source: "old"})
	must(tr.t, err)
	for _, e := range events {
		e["time"], e["project"] = time.Now().Add(-time.Hour), "p"
		line, _ := json.Marshal(e)
		record := n.Read(normalise.Input{Text: line, ReadAt: time.Now()}, new(event.Chain))
		var stored object
		must(tr.t, json.Unmarshal(document.Append(nil, record), &stored))
		maps.DeleteFunc(stored, func(key string, _ any) bool {
			definition := event.Field(key).Definition()
			return strings.HasPrefix(key, "search_") || key == "format" || definition != nil && definition.AfterVersion1
		})
		var keys, terms []string
		for _, attribute := range eventtest.SearchableAttributes(record.Event) {
			keys = append(keys, attribute.Key)
			terms = append(terms, attribute.Key+"\t"+attribute.Values[0])
		}
		stored["format_version"], stored["attribute_keys"], stored["attribute_terms"] = 1, keys, terms
		tr.do(http.MethodPut, "/"+record.Partition().Index(tr.Prefix)+"/_create/"+record.Key(), stored)
	}
	tr.Refresh(tr.t)
}

func TestOlderEventsLeakNothingAndARebuildStoresNoneTwice(t *testing.T) {
	tr := newTrail(t)
	dir := t.TempDir()
	config := filepath.Join(dir, "trail.yaml")
	settings := "field_policy: {attributes.message: [], user.login: []}\narchive: {destination: %q}\n"
	must(t, os.WriteFile(config, fmt.Appendf(nil, settings, filepath.Join(dir, "archive")), 0o600))
	run := func(args ...string) harness.Command { return tr.Trail(args...).With("TRAIL_CONFIG=" + config) }

	tr.writeAsVersion1(object{"message": "hush"}, object{"action": "open", "note": "plain", "user_name": "a", "actor": "hush"})
	wantText(t, run("archive", "run").Succeed(t).Stdout, "Records: 2.")
	tr.writeAsVersion1(object{"action": "later"})
	wantText(t, finding(tr.wantStatus(), "index-outdated").Remedy, "--rebuild")

	// This gateway has no archive of its own, so the third event waits for the next run.
	policyOnly := filepath.Join(dir, "gateway.yaml")
	must(t, os.WriteFile(policyOnly, []byte(strings.Split(settings, "\n")[0]), 0o600))
	g := tr.Serve(t, "--config", policyOnly)
	reader := tr.Token(t, "--user", "r", "--organization", "acme", "--project", "p=reader")
	names := func(query string) string {
		var reply struct {
			Events struct{ Nodes []struct{ Name string } }
		}
		g.Query(t, reader, `query($q: String) { events(filter: {query: $q}) { nodes { name } } }`, object{"q": query}, &reply)
		var found []string
		for _, node := range reply.Events.Nodes {
			found = append(found, "<"+node.Name+">")
		}
		slices.Sort(found)
		return strings.Join(found, "")
	}
	check := func(byName string) {
		t.Helper()
		for query, want := range map[string]string{"": "<><later><open>", "hush": "", "name:hush": "", "plain": "<open>", "name:open": byName} {
			if got := names(query); got != want {
				t.Errorf("%q finds %q, want %q", query, got, want)
			}
		}
	}
	check("")

	wantText(t, tr.setup(), "run trail setup --rebuild. Events: 3.")
	wantText(t, tr.setup("--rebuild", "--dry-run"), "would also index the older events")
	const fullDisk = `{"nodes":{"n":{"fs":{"data":[{"available_in_bytes":1000,"high_watermark_free_space_in_bytes":900}]}}}}`
	full := tr.proxy(func(path, _ string) (int, string) {
		if strings.HasSuffix(path, "/stats/fs") {
			return http.StatusOK, fullDisk
		}
		return 0, ""
	})
	wantText(t, fail(t, tr.Trail("setup", "--rebuild").With(full)), "the rebuild needs about")
	wantText(t, tr.setup("--rebuild"), "Events: 3.")
	check("<open>")
	if again := tr.setup("--rebuild"); strings.Contains(again, "Events:") {
		t.Errorf("a second rebuild: %s", again)
	}
	if found := finding(wantStatus(t, run("status")), "index-outdated"); found.Code != "" {
		t.Errorf("%+v", found)
	}

	run("archive", "run").Succeed(t)
	archived := ""
	must(t, filepath.WalkDir(filepath.Join(dir, "archive", "acme", "trail", "project_event"), func(path string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			archived += gunzip(t, path)
		}
		return err
	}))
	if strings.Count(archived, "\n") != 3 || strings.Count(archived, `"name":"later"`) != 1 {
		t.Errorf("the archive holds:\n%s", archived)
	}
	run("verify").Succeed(t)
}

func gunzip(t *testing.T, path string) string {
	file, err := os.Open(path)
	must(t, err)
	defer file.Close()
	reader, err := gzip.NewReader(file)
	must(t, err)
	text, err := io.ReadAll(reader)
	must(t, err)
	return string(text)
}
