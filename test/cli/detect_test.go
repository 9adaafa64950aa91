package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"trailkeep/test/harness"
)

const (
	ownRules = `
- {id: any, title: "Any \e[2J", author: Ann, severity: high, organization: acme, query: name:Delete*}
- {id: count, title: Count, severity: low, query: name:Login, group_by: user, count: 2, within: 5m}
- {id: first, title: First, severity: low, query: name:Login, group_by: user, first_seen: region, learn: 1h}
- {id: silence, title: Silence, severity: low, query: name:Backup, silence: 2h}
`
	sigmaRules = `
title: Login
name: login
logsource: {product: native}
detection: {s: {event_name: Login}, condition: s}
---
title: Regions
id: regions
author: Bob
correlation: {type: value_count, rules: [login], group-by: [user_name], timespan: 6h, condition: {gte: 2, field: region}}
---
title: Windows
logsource: {product: windows}
detection: {s: {k: a}, condition: s}
`
	// The events are years old, and out of order.
	oldLog = `{"event_time":"2019-01-01T03:00:00Z","event_name":"Login","user_name":"kim","region":"b"}
{"event_time":"2019-01-01T00:01:00Z","event_name":"Login","user_name":"KIM","region":"a"}
{"event_time":"2019-01-01T00:10:00Z","event_name":"Delete` + "\u009b\u202e" + `","event_id":"d"}
{"event_time":"2019-01-01T00:10:00Z","event_name":"Delete` + "\u009b\u202e" + `","event_id":"d"}
{"event_time":"2019-01-01T00:20:00Z","event_name":"Backup"}
{"event_time":"2019-01-01T00:00:00Z","event_name":"Login","user_name":"kim","region":"a"}
`
)

func folderWithRules(t *testing.T) string {
	t.Helper()
	folder := t.TempDir()
	for name, text := range map[string]string{
		"rules/own.yaml": ownRules, "rules/sigma.yml": sigmaRules, "logs/old.log": oldLog,
		"bad.yaml": "id: a\ntitle: A\nseverity: low\nqeury: x\n", "notes.txt": "no event\n", "cut.gz": "\x1f\x8b\x08",
	} {
		path := filepath.Join(folder, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		harness.Append(t, path, text)
	}
	return folder
}

func trailIn(folder, args string) harness.Command {
	command := harness.Trail(strings.Fields(args)...)
	command.Dir = folder
	return command
}

func findings(t *testing.T, output string) (all []string) {
	t.Helper()
	for line := range strings.Lines(output) {
		var f struct{ Rule, Time, Author string }
		if err := json.Unmarshal([]byte(line), &f); err != nil {
			t.Fatal(err)
		}
		all = append(all, strings.TrimSpace(f.Rule+" "+f.Time[11:16]+" "+f.Author))
	}
	slices.Sort(all)
	return all
}

func TestDetectRunsEachKindOfRule(t *testing.T) {
	folder := folderWithRules(t)
	want := []string{"any 00:10 Ann", "count 00:01", "first 03:00", "regions 03:00 Bob", "silence 02:20"}
	for _, args := range []string{
		"--rules rules logs", "logs/*.log --rules rules/own.yaml --rules rules/sigma.yml",
		"--rules rules/own.yaml rules/sigma.yml logs/old.log", "--rules rules --organization acme -",
	} {
		command := trailIn(folder, "detect "+args).Cmd(t.Context(), t)
		var remarks strings.Builder
		command.Stdin, command.Stderr = strings.NewReader(oldLog), &remarks
		output, err := command.Output()
		if got := findings(t, string(output)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v", args, got, err)
		}
		if !strings.Contains(remarks.String(), "1 skipped: Trailkeep reads no logs of windows") {
			t.Errorf("%s: the remarks are %s", args, &remarks)
		}
	}
	other := trailIn(folder, "detect --rules rules --organization other logs").Succeed(t)
	if got := findings(t, other.Stdout); !slices.Equal(got, want[1:]) {
		t.Errorf("for another organization: %q", got)
	}
}

func TestDetectKeepsTextInertOnATerminal(t *testing.T) {
	folder := folderWithRules(t)
	for args, want := range map[string]string{
		"":               "high      1         2019-01-01 00:10  Any \\u001b[2J\n",
		"--format jsonl": `"name":"Delete\u009b\u202e"`,
	} {
		screen, code := onTerminal(t, trailIn(folder, "detect --rules rules logs "+args), 100)
		if code != 0 || !strings.Contains(screen, want) || !strings.Contains(screen, "Ann") || strings.ContainsAny(screen, "\x1b\u009b\u202e") {
			t.Errorf("exit code %d, and %q", code, screen)
		}
	}
}

func TestDetectAndCheckNameWhatIsWrong(t *testing.T) {
	folder := folderWithRules(t)
	for _, c := range []struct {
		args string
		code int
		want string
	}{
		{"detect --rules bad.yaml logs", 1, "bad.yaml:4: qeury: unknown key: did you mean query?"},
		{"detect --rules rules absent.log", 1, "absent.log: there is no such file"},
		{"detect --rules rules rules/own.yaml", 1, "name the log files"},
		{"detect --rules logs logs", 1, "there is no rule that can fire"},
		{"detect notes.txt", 1, "the files hold no event"},
		{"detect notes.txt logs", 0, "The first is in notes.txt at byte 0"},
		{"detect --rules rules cut.gz logs", 1, `"rule":"count"`},
		{"check bad.yaml", 1, "bad.yaml:4: qeury:"},
		{"check rules/own.yaml", 0, "4 rules are valid."},
		{"check --rules rules/own.yaml rules/sigma.yml", 0, "5 rules are valid."},
		{"check rules --skipped", 0, "sigma.yml:12: skipped: Trailkeep reads no logs of windows"},
		{"check builtin", 0, "rules are valid."},
	} {
		result := trailIn(folder, c.args).Run(t)
		if result.Code != c.code || !strings.Contains(result.Stdout+result.Stderr, c.want) {
			t.Errorf("%s: %+v", c.args, result)
		}
	}
}
