package docs

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/goccy/go-yaml/parser"

	"trailkeep/test/harness"
)

func TestConfigExamplesPassTheCheck(t *testing.T) {
	for kind, check := range map[string]harness.Command{"yaml trail": harness.Trail("check"), "yaml trail-agent": harness.Agent("--check")} {
		for _, e := range examples(t, kind) {
			check.Dir = t.TempDir()
			if err := os.WriteFile(filepath.Join(check.Dir, "example.yaml"), []byte(e.text), 0o600); err != nil {
				t.Fatal(err)
			}
			if result := check.With("TRAIL_CONFIG=example.yaml", "TRAIL_AGENT_CONFIG=example.yaml").Run(t); result.Code != 0 {
				t.Errorf("%s: %s", e.place, result.Stderr)
			}
		}
	}
}

func TestYAMLExamplesParse(t *testing.T) {
	for _, e := range examples(t, "yaml other", "yaml trail", "yaml trail-agent") {
		if _, err := parser.ParseBytes([]byte(e.text), 0); err != nil {
			t.Errorf("%s: %v", e.place, err)
		}
	}
}
