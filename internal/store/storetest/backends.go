package storetest

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"testing"

	"trailkeep/internal/elasticsearch/estest"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
	"trailkeep/internal/store/elastic"
	"trailkeep/internal/store/embedded"
)

// Subject is an empty back end under test.
type Subject struct {
	store.Backend
	// Settle makes all that was written searchable.
	Settle func()
}

// Embedded opens an embedded store in a folder.
func Embedded(t testing.TB, dir string) Subject {
	t.Helper()
	backend, err := embedded.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = backend.Close() })
	return Subject{Backend: backend, Settle: func() {}}
}

// Elasticsearch installs a template with the mapping, but with no lifecycle that would touch old
// days. The settings add to those of the product, or replace them.
func Elasticsearch(t testing.TB, c estest.Cluster, settings map[string]any) Subject {
	t.Helper()
	installTemplate(t, c, elastic.Mapping(), elastic.TemplateMeta(), settings)
	backend := elastic.New(c.Client, elastic.Options{Prefix: c.Prefix})
	return Subject{Backend: backend, Settle: func() { c.Refresh(t) }}
}

func installTemplate(t testing.TB, c estest.Cluster, mapping json.RawMessage, meta, settings map[string]any) {
	t.Helper()
	all := elastic.IndexSettings()
	all["index.number_of_replicas"] = 0
	maps.Copy(all, settings)
	template := "/_index_template/" + c.Prefix
	c.Do(t, http.MethodPut, template, map[string]any{
		"index_patterns": []string{c.Prefix + "-events-*", c.Prefix + "-late-*", c.Prefix + "-rejected-*"},
		"priority":       len(c.Prefix),
		"_meta":          meta,
		"template":       map[string]any{"mappings": mapping, "settings": all},
	}, nil)
	t.Cleanup(func() { _ = c.Client.Do(context.Background(), http.MethodDelete, template, nil, nil) })
}

// OnBoth runs a test on each back end.
func OnBoth(t *testing.T, test func(*testing.T, Subject)) {
	t.Run("embedded", func(t *testing.T) { test(t, Embedded(t, t.TempDir())) })
	t.Run("elasticsearch", func(t *testing.T) { test(t, Elasticsearch(t, estest.New(t), nil)) })
}

// MustWrite fails the test unless each record has the status.
func (s Subject) MustWrite(t testing.TB, want store.WriteStatus, records ...event.Record) []store.WriteResult {
	t.Helper()
	results, err := s.Write(t.Context(), records)
	if err != nil || len(results) != len(records) {
		t.Fatalf("%d results for %d records: %v", len(results), len(records), err)
	}
	for i, result := range results {
		if result.Status != want {
			t.Fatalf("record %d: got %+v, want status %d", i, result, want)
		}
	}
	return results
}

// Drain follows the arrivals until they have caught up.
func (s Subject) Drain(t testing.TB, after store.Position, limit int) ([]event.Record, store.Position) {
	t.Helper()
	var all []event.Record
	for {
		records, next, err := s.Arrivals(t.Context(), after, limit)
		if err != nil || len(records) > limit {
			t.Fatalf("%d arrivals with a limit of %d: %v", len(records), limit, err)
		}
		all = append(all, records...)
		after = next
		if len(records) < limit {
			return all, after
		}
	}
}
