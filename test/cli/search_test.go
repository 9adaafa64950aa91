package cli

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"trailkeep/test/harness"
)

// session is a gateway and someone who reads through it.
type session struct {
	*harness.Gateway
	token string
}

func start(t *testing.T, serveArgs ...string) session {
	t.Helper()
	store := harness.Embedded(t)
	return session{store.Serve(t, serveArgs...), store.Auditor(t, "acme")}
}

func (s session) trail(args ...string) harness.Command {
	return harness.Trail(args...).With("TRAIL_URL="+s.URL, "TRAIL_TOKEN="+s.token)
}

// shipped leaves out the gateway's own record of each read.
const shipped = "-service:Trailkeep"

func numbered(count int) (lines, names []string) {
	for i := range count {
		names = append(names, fmt.Sprintf("Step %04d", i))
		lines = append(lines, harness.Line(names[i], time.Duration(count-i)*time.Minute, "project_id", []string{"red", "blue"}[i%2]))
	}
	return lines, names
}

func namesIn(t *testing.T, jsonLines string) (names []string) {
	t.Helper()
	for line := range strings.Lines(jsonLines) {
		var event struct{ Name string }
		if err := json.Unmarshal([]byte(line), &event); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		names = append(names, event.Name)
	}
	return names
}

func write(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func fails(t *testing.T, command harness.Command, wanted ...string) harness.Result {
	t.Helper()
	result := command.Run(t)
	for _, text := range wanted {
		if result.Code == 0 || !strings.Contains(result.Stderr, text) {
			t.Errorf("%q exited with %d and said %q, want a failure with %q", command.Args, result.Code, result.Stderr, text)
		}
	}
	return result
}

func TestSearch(t *testing.T) {
	s := start(t)
	lines, names := numbered(1200)
	s.Ship(t, "acme", lines...)

	t.Run("a pipe gets every event as a JSON line", func(t *testing.T) {
		if got := namesIn(t, s.trail("search", shipped, "--oldest-first").Succeed(t).Stdout); !slices.Equal(got, names) {
			t.Errorf("got %d events, want the %d in order", len(got), len(names))
		}
	})
	t.Run("terms join, and the limit takes the newest", func(t *testing.T) {
		got := namesIn(t, s.trail("search", `name:"Step 11"*`, "-project:blue", "--limit", "2").Succeed(t).Stdout)
		if want := []string{"Step 1198", "Step 1196"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
	t.Run("a terminal gets a table that says when there is more", func(t *testing.T) {
		screen, code := onTerminal(t, s.trail("search", "--utc", shipped), 80)
		if code != 0 || !strings.HasPrefix(screen, "TIME (UTC)") || strings.Count(screen, "Step ") != 50 || !strings.Contains(screen, "--limit") {
			t.Errorf("exit %d:\n%s", code, screen)
		}
		if screen, code := onTerminal(t, s.trail("search", "name:nothing"), 80); code != 0 || !strings.Contains(screen, "No event") {
			t.Errorf("exit %d:\n%s", code, screen)
		}
	})
	t.Run("the token's file decides the scope, over the variable", func(t *testing.T) {
		token := s.Store.Token(t, "--user", "reader@example.com", "--organization", "acme", "--project", "red=reader")
		out := s.trail("search", "--token-file", write(t, "token", "\ufeff"+token+"\r\n"), shipped).Succeed(t).Stdout
		if len(namesIn(t, out)) != 600 || strings.Contains(out, "blue") {
			t.Errorf("got %d events, want the 600 of one project", len(namesIn(t, out)))
		}
	})
	t.Run("mistakes are named", func(t *testing.T) {
		fails(t, s.trail("search", "결제", "outcome:failed"), "success or failure", "    결제 outcome:failed\n"+strings.Repeat(" ", 17)+"^")
		fails(t, s.trail("search", "--follow", "outcome:failed"), "success or failure")
		fails(t, s.trail("search").With("TRAIL_TOKEN="), "TRAIL_TOKEN", "--token-file")
		fails(t, s.trail("search").With("TRAIL_TOKEN=wrong"), "trail token")
		fails(t, s.trail("search", "--follow").With("TRAIL_TOKEN=wrong"), "trail token")
		fails(t, s.trail("search", "--token", s.token), "unknown flag")
		fails(t, s.trail("search", "--limit=-1"), "--limit")
		fails(t, s.trail("search", "--url", "127.0.0.1:8080"), "https://host")
		fails(t, s.trail("search", "--url", "http://"+harness.FreeAddress(t)), "no answer from the gateway")
		if said := fails(t, s.trail("search", "--token-file", write(t, "token", "hunter2\nmore")), "a token alone").Stderr; strings.Contains(said, "hunter2") {
			t.Errorf("the error shows the file's text: %s", said)
		}
	})
}

func TestReservedFieldsAndLowLimitsDoNotStopASearch(t *testing.T) {
	s := start(t, "--config", write(t, "trail.yaml", "field_policy:\n  sourceIp: [project-admin]\nlimits:\n  page_size: 20\n"))
	var lines []string
	for i := range 50 {
		lines = append(lines, fmt.Sprintf(`{"event_name":"Login %d","project_id":"red","source_ip_address":"192.0.2.7","size":9223372036854775808}`, i))
	}
	s.Ship(t, "acme", lines...)
	s.token = s.Store.Token(t, "--user", "reader@example.com", "--organization", "acme", "--project", "red=reader")
	out := s.trail("search").Succeed(t).Stdout
	if strings.Count(out, `"sourceIp":null`) != 50 || strings.Count(out, `{"size":9223372036854775808}`) != 50 || strings.Contains(out, "192.0.2.7") {
		t.Errorf("got:\n%s", out)
	}
}

// These would clear the screen, set the title and the clipboard, forge a row, and reverse the text.
const escapes = "\x1b[2J\x1b]0;owned\a\x1b]52;c;aGk=\x1b\\\u009b31m\r\nforged\b\x7f\u202e"

func TestTerminalEscapesDoNothing(t *testing.T) {
	s := start(t)
	hostile := harness.Line("A"+escapes, time.Minute, "user_name", escapes, "event_source", escapes, "resource_name", escapes,
		"project_id", "p", "project_name", escapes, escapes, escapes)
	s.Ship(t, "acme", hostile)
	inert := func(t *testing.T, screen string) {
		t.Helper()
		acts := func(r rune) bool { return r != '\n' && unicode.IsControl(r) || r == '\u202e' }
		if strings.ContainsFunc(screen, acts) || !strings.Contains(screen, `\u001b[2J`) {
			t.Errorf("the terminal got %q", screen)
		}
	}
	for name, args := range map[string][]string{
		"table":       {"search", shipped},
		"JSON lines":  {"search", shipped, "--format", "jsonl"},
		"export":      {"export", shipped},
		"CSV export":  {"export", shipped, "--format", "csv"},
		"query error": {"search", escapes + " ("},
	} {
		t.Run(name, func(t *testing.T) {
			screen, _ := onTerminal(t, s.trail(args...), 400)
			inert(t, screen)
			if name == "table" && strings.Count(screen, "\n") != 2 {
				t.Errorf("one event is not one row: %q", screen)
			}
		})
	}
	t.Run("follow", func(t *testing.T) {
		follower := s.trail("search", "--follow", "--limit", "0", "--format", "table", shipped).Start(t)
		follower.Await(t, "Following")
		s.Ship(t, "acme", harness.Line("B"+escapes, 0))
		follower.Await(t, `forged.*\n`)
		inert(t, follower.Output())
	})
	t.Run("a pipe still gets the true text", func(t *testing.T) {
		out := s.trail("search", "project:p", shipped).Succeed(t).Stdout
		inert(t, out)
		if got := namesIn(t, out); !slices.Equal(got, []string{"A" + escapes}) {
			t.Errorf("got %q", got)
		}
	})
}

func TestTheTableShowsTitlesAndLeavesOutTheTrailsOwnReads(t *testing.T) {
	s := start(t)
	s.Ship(t, "acme", fmt.Sprintf(`{"kind":"Event","apiVersion":"audit.k8s.io/v1","auditID":"1","stage":"ResponseComplete","verb":"create",`+
		`"user":{"username":"ann"},"objectRef":{"resource":"pods","subresource":"exec","namespace":"shop","name":"needle"},`+
		`"requestReceivedTimestamp":%q}`, time.Now().UTC().Format(time.RFC3339)))
	table := func(args ...string) string {
		return s.trail(append([]string{"search", "--format", "table", "needle"}, args...)...).Succeed(t).Stdout
	}
	harness.Eventually(t, func() error {
		if out := s.trail("search", "needle").Succeed(t).Stdout; !strings.Contains(out, "Events Search") {
			return fmt.Errorf("JSON lines have no record of a search: %s", out)
		}
		return nil
	})
	if out := table(); strings.Count(out, "\n") != 2 || !strings.Contains(out, "create pods/exec") {
		t.Errorf("want the one event, by its title:\n%s", out)
	}
	for _, asks := range []string{"--trail-reads", "service:Trailkeep"} {
		if out := table(asks); !strings.Contains(out, "Events Search") {
			t.Errorf("with %s:\n%s", asks, out)
		}
	}
}
