package e2e

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"trailkeep/test/harness"
)

// searchCases gives the lines under testdata/search, moved to yesterday.
func searchCases(t *testing.T) (lines []string) {
	t.Helper()
	yesterday := time.Now().UTC().Add(-24 * time.Hour)
	redate := strings.NewReplacer("2026-12-18", yesterday.Format(time.DateOnly), "1797588001000", strconv.FormatInt(yesterday.UnixMilli(), 10))
	files, _ := filepath.Glob("testdata/search/*.log")
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		lines = append(lines, strings.Split(strings.TrimSpace(redate.Replace(string(text))), "\n")...)
	}
	return lines
}

func sortedNames(t *testing.T, jsonLines string) string {
	t.Helper()
	var names []string
	for line := range strings.Lines(jsonLines) {
		var e struct{ Name string }
		if err := json.Unmarshal([]byte(line), &e); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		names = append(names, e.Name)
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

func TestStoresAndArchiveFindTheSame(t *testing.T) {
	harness.OnBothStores(t, func(t *testing.T, s harness.Store) {
		lines := searchCases(t)
		shipper := s.Serve(t)
		shipper.Ship(t, "acme", lines...)
		shipper.Stop(t)
		archive := filepath.Join(t.TempDir(), "archive")
		s.Trail("archive", "run", "--archive", archive).Succeed(t)
		g, token := s.Serve(t), s.Auditor(t, "acme")
		g.AwaitCount(t, token, len(lines))
		trail := func(args ...string) harness.Result {
			return harness.Trail(args...).With("TRAIL_URL="+g.URL, "TRAIL_TOKEN="+token).Succeed(t)
		}

		for _, c := range []struct{ query, names, hint string }{
			{query: "actor:ann", names: "repo.destroy"},
			{query: "action:repo.destroy", names: "repo.destroy"},
			{query: "repo:acme/web", names: "repo.destroy"},
			{query: "name:repo.* -actor:ann"},
			{query: "ip:203.0.113.7", names: "list plain"},
			{query: "name:(list OR plain) -ip:203.0.113.7"},
			{query: "ip:10.0.0.2"},
			{query: "status:>=500", names: "s503"},
			{query: "status:500..599", names: "s503"},
			{query: "status >= 500", names: "s503"},
			{query: "status>=500", hint: "write status:>=500"},
			{query: "ошибка", names: "ru"},
			{query: "οδος", names: "el"},
			{query: "r\u00e9sum\u00e9", names: "nfd"},
			{query: "\uacb0\uc81c", names: "nfd"},
			{query: `user:"CORP\tom baker"`, hint: `\t is a tab`},
			{query: `user:"CORP\\tom baker"`, names: "open"},
			{query: "drop-database", names: "short"},
			{query: "http.method:PUT http.method:GET", names: "both"},
		} {
			query := "-service:Trailkeep " + c.query
			for place, got := range map[string]harness.Result{
				"the store":   trail("search", query),
				"the archive": s.Trail("archive", "search", "--archive", archive, query).Succeed(t),
			} {
				hinted := strings.Contains(got.Stderr, "Hint:")
				if names := sortedNames(t, got.Stdout); names != c.names || hinted != (c.hint != "") || !strings.Contains(got.Stderr, c.hint) {
					t.Errorf("%s in %s: found %q, want %q; it said %q", c.query, place, names, c.names, got.Stderr)
				}
			}
		}

		for _, command := range []string{"search", "export"} {
			for query, want := range map[string]string{
				"name:long":  `"partlySearchable":true`,
				"name:short": `"partlySearchable":false`,
				"name:both":  `"attributes":{"http.method":["PUT","GET"]}`,
			} {
				if got := trail(command, query).Stdout; !strings.Contains(got, want) {
					t.Errorf("trail %s %s: no %s in %.2000s", command, query, want, got)
				}
			}
			if said := trail(command, "actr:ann").Stderr; !strings.Contains(said, "Try: actor:ann") {
				t.Errorf("trail %s with a mistyped key said %q", command, said)
			}
		}
		rows, err := csv.NewReader(strings.NewReader(trail("export", "--format", "csv", "name:long").Stdout)).ReadAll()
		if err != nil || len(rows) != 2 {
			t.Fatalf("%q: %v", rows, err)
		}
		if header := strings.Join(rows[0], ","); !strings.HasSuffix(header, ",raw,effect,title,user.alias,partlySearchable") || rows[1][len(rows[1])-1] != "true" {
			t.Errorf("the CSV has %s, and ends in %q", header, rows[1][len(rows[1])-1])
		}
	})
}
