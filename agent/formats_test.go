package agent

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"
)

func loadFormats(t *testing.T, dir, text string) (Config, error) {
	t.Helper()
	path := filepath.Join(dir, "agent.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return LoadConfig(path, nil)
}

func TestAMistakeInAFormatNamesItsLine(t *testing.T) {
	const input = "inputs:\n  - paths: [a.log]\n    format: shop\n"
	for rest, want := range map[string]string{
		"": `agent.yaml:3: inputs[0].format: unknown format "shop": define it under formats, or use one of 1password,`,
		"formats:\n  - name: shop\n    fields:\n      actor: a\n":        `agent.yaml:7: formats[0].fields.actor: unknown field "actor"`,
		"formats:\n  - name: shop\n    outcome:\n      failure: a=\n":    `agent.yaml:7: formats[0].outcome.failure: "a="`,
		"formats:\n  - name: shop\n    marks:\n      - a\n      - b>c\n": `agent.yaml:8: formats[0].marks[1]:`,
		"formats:\n  - name: shop\n    tyme: at\n":                       `agent.yaml:6:5: unknown field "tyme"`,
		"formats:\n  - name: shop\n  - name: shop\n":                     `agent.yaml:6: formats[1].name: "shop" is defined twice`,
	} {
		if _, err := loadFormats(t, t.TempDir(), input+rest); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestADryRunTellsTheFormatAndWarnsOnceOfMissingNames(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"a.log": `{"at":"2026-01-02T00:00:00Z","op":"refund","note":"` + strings.Repeat("x", 2000) + `"}` + "\n",
		"b.log": `{"published":"2026-01-02T00:00:00Z","eventType":"group.create"}` + "\n",
		"c.log": strings.Repeat(`{"time":"2026-01-02T00:00:00Z","op":"refund"}`+"\n", 3),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	config, err := loadFormats(t, dir, fmt.Sprintf(`
inputs:
  - {paths: ['%[1]s/a.log'], format: shop}
  - {paths: ['%[1]s/b.log'], format: okta}
  - {paths: ['%[1]s/c.log']}
formats:
  - {name: shop, time: at, fields: {event_name: op}, effect: {change: op=refund}}
`, dir))
	if err != nil {
		t.Fatal(err)
	}

	var printed, logged bytes.Buffer
	logger := hclog.New(&hclog.LoggerOptions{Output: &logged})
	if err := DryRun(t.Context(), Options{Config: config, Logger: logger}, &printed); err != nil {
		t.Fatal(err)
	}
	for text, count := range map[string]int{
		`"name":"refund","effect":"change","format":"shop"`: 1,
		`"format":"okta"`: 1, `"format":"application"`: 3, `"searchable_in_part":true`: 1,
	} {
		if got := strings.Count(printed.String(), text); got != count {
			t.Errorf("%s is printed %d times, not %d:\n%s", text, got, count, &printed)
		}
	}
	if strings.Count(logged.String(), "fields.event_name") != 1 || strings.Count(logged.String(), "searchable only in part") != 1 {
		t.Errorf("the log is:\n%s", &logged)
	}
}
