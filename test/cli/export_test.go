package cli

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"trailkeep/test/harness"
)

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func filesIn(t *testing.T, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func TestExport(t *testing.T) {
	s := start(t)
	lines, names := numbered(2500)
	s.Ship(t, "acme", lines...)

	t.Run("JSON lines to a pipe", func(t *testing.T) {
		result := s.trail("export", "--oldest-first", shipped).Succeed(t)
		if got := namesIn(t, result.Stdout); !slices.Equal(got, names) || result.Stderr != "" {
			t.Errorf("got %d events, want the %d in order; it said %q", len(got), len(names), result.Stderr)
		}
	})
	t.Run("CSV to a private file, with progress", func(t *testing.T) {
		dir := t.TempDir()
		path := filepath.Join(dir, "red.CSV")
		screen, code := onTerminal(t, s.trail("export", "--output", path, "project:red", shipped), 80)
		if code != 0 || !strings.Contains(screen, "Exporting") || !strings.Contains(screen, "Wrote "+path) {
			t.Fatalf("exit %d: %q", code, screen)
		}
		rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(read(t, path), "\ufeff"))).ReadAll()
		if err != nil || len(rows) != 1251 || !slices.Contains(rows[1], "Step 2498") {
			t.Errorf("got %d rows: %v", len(rows), err)
		}
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 || len(filesIn(t, dir)) != 1 {
			t.Errorf("the folder holds %q: %v, %v", filesIn(t, dir), info, err)
		}
	})
	t.Run("a link stays a link", func(t *testing.T) {
		target, link := write(t, "real.jsonl", "old"), filepath.Join(t.TempDir(), "link.jsonl")
		if err := os.Symlink(target, link); err != nil {
			t.Fatal(err)
		}
		s.trail("export", "--output", link, `name:"Step 0007"`).Succeed(t)
		if got := namesIn(t, read(t, target)); !slices.Equal(got, []string{"Step 0007"}) {
			t.Errorf("got %q", got)
		}
	})
	t.Run("a refusal leaves nothing", func(t *testing.T) {
		dir := t.TempDir()
		path := filepath.Join(dir, "out.jsonl")
		fails(t, s.trail("export", "--output", path, "outcome:failed"), "success or failure")
		fails(t, s.trail("export", "--output", path).With("TRAIL_TOKEN=wrong"), "trail token")
		fails(t, s.trail("export", "--output", filepath.Join(dir, "missing", "out.jsonl")), "no such file")
		fails(t, s.trail("export", "--output", dir), "is a directory")
		if left := filesIn(t, dir); left != nil {
			t.Errorf("left %q", left)
		}
	})
}

func TestSearchAndExportPrintTheSameShape(t *testing.T) {
	s := start(t)
	s.Ship(t, "acme", harness.Line(`"attributes":[`, 0, "project_id", "p", "resource_name", `x"attributes`,
		"attributes", []any{map[string]any{"attributes": 1}}, "tags", map[string]any{`a"b`: nil, "team": "<core>"}))
	var events [2]map[string]any
	for i, command := range []string{"search", "export"} {
		if err := json.Unmarshal([]byte(s.trail(command, "project:p", shipped).Succeed(t).Stdout), &events[i]); err != nil {
			t.Fatal(err)
		}
		delete(events[i], "reservedFields")
	}
	nulls := cmpopts.IgnoreMapEntries(func(_ string, value any) bool { return value == nil })
	if difference := cmp.Diff(events[0], events[1], nulls); difference != "" {
		t.Error(difference)
	}
}

// faulty stands between the command and a gateway.
func faulty(t *testing.T, handle http.HandlerFunc) session {
	t.Helper()
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	return session{&harness.Gateway{URL: server.URL}, "token"}
}

// cutAfter passes on the real gateway's export, up to a line's end, where a cut is hardest to see.
func cutAfter(t *testing.T, s session, lines int, then func(*http.Request)) session {
	t.Helper()
	cut := faulty(t, func(w http.ResponseWriter, r *http.Request) {
		request, _ := http.NewRequest(http.MethodGet, s.URL+r.RequestURI, nil)
		request.Header.Set("Authorization", r.Header.Get("Authorization"))
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Error(err)
			return
		}
		defer response.Body.Close()
		whole, _ := io.ReadAll(response.Body)
		w.Header().Set("Content-Type", response.Header.Get("Content-Type"))
		fmt.Fprint(w, strings.Join(strings.SplitAfter(string(whole), "\n")[:lines], ""))
		w.(http.Flusher).Flush()
		then(r)
		panic(http.ErrAbortHandler)
	})
	cut.token = s.token
	return cut
}

func TestBrokenExportNeverPassesForWhole(t *testing.T) {
	s := start(t)
	lines, _ := numbered(300)
	s.Ship(t, "acme", lines...)
	cut := cutAfter(t, s, 100, func(*http.Request) {})

	t.Run("an earlier file stays as it was", func(t *testing.T) {
		path := write(t, "out.jsonl", "earlier")
		fails(t, cut.trail("export", "--output", path), "broke off", "was not written")
		if left := filesIn(t, filepath.Dir(path)); len(left) != 1 || read(t, path) != "earlier" {
			t.Errorf("left %q, with %q", left, read(t, path))
		}
	})
	t.Run("redirected output does not parse", func(t *testing.T) {
		out := strings.Split(strings.TrimSpace(fails(t, cut.trail("export"), "incomplete").Stdout), "\n")
		if last := out[len(out)-1]; len(out) < 100 || json.Valid([]byte(last)) {
			t.Errorf("%d lines end in %q", len(out), last)
		}
		table := strings.TrimPrefix(fails(t, cut.trail("export", "--format", "csv"), "incomplete").Stdout, "\ufeff")
		if rows, err := csv.NewReader(strings.NewReader(table)).ReadAll(); err == nil {
			t.Errorf("it reads as %d rows", len(rows))
		}
	})
	for _, signal := range []string{"SIGTERM", "SIGKILL"} {
		t.Run(signal, func(t *testing.T) {
			dir := t.TempDir()
			stalled := cutAfter(t, s, 100, func(r *http.Request) { <-r.Context().Done() })
			export := stalled.trail("export", "--output", filepath.Join(dir, "out.jsonl")).Start(t)
			harness.Eventually(t, func() error {
				if names := filesIn(t, dir); len(names) == 0 || read(t, filepath.Join(dir, names[0])) == "" {
					return fmt.Errorf("nothing is written to %q", names)
				}
				return nil
			})
			if signal == "SIGKILL" {
				export.Kill()
				if left := filesIn(t, dir); len(left) != 1 || !strings.HasSuffix(left[0], ".partial") {
					t.Errorf("left %q", left)
				}
			} else if code := export.Stop(t); code != 1 || filesIn(t, dir) != nil {
				t.Errorf("exit %d, and left %q", code, filesIn(t, dir))
			}
		})
	}
}

func TestWhatIsNoGatewayGivesNoEvents(t *testing.T) {
	for want, handle := range map[string]http.HandlerFunc{
		"text/html": func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>Sign in</html>") },
		"/sign-in":  func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/sign-in", http.StatusFound) },
		`\u001b[2J`: func(w http.ResponseWriter, _ *http.Request) {
			http.Error(w, `{"errors":[{"message":"\u001b[2J"}]}`, http.StatusBadGateway)
		},
	} {
		s := faulty(t, handle)
		for _, args := range [][]string{{"export"}, {"search"}, {"search", "--follow"}} {
			if out := fails(t, s.trail(args...), want).Stdout; out != "" {
				t.Errorf("%q printed %q", args, out)
			}
		}
	}
	unframed := faulty(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Transfer-Encoding", "identity")
		fmt.Fprintln(w, `{"name":"Whole or not"}`)
	})
	fails(t, unframed.trail("export"), "no mark of its end")
}
