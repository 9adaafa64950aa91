package cli

import (
	"strings"
	"testing"

	"trailkeep/test/harness"
)

func TestCheckNamesTheLine(t *testing.T) {
	for text, wanted := range map[string][]string{
		"log_level: info\n\nretension_days: 30\n":            {"trail.yaml:3:", "retension_days"},
		"archive:\n  interval: 1h\n  s3:\n    regoin: x\n":   {"trail.yaml:4:", "regoin"},
		"# Days.\nretention_days: many\n":                    {"trail.yaml:2:"},
		"log_level: info\nlog_level: warn\n":                 {"trail.yaml:2:", "log_level"},
		"archive:\n\tinterval: 1h\n":                         {"trail.yaml:2:"},
		"retention_days: 0\nlimits:\n  page_size: 0\n":       {"trail.yaml:1: retention_days", "trail.yaml:3: limits.page_size"},
		"elasticsearch:\n  url: es:9200\n":                   {"trail.yaml:2: elasticsearch.url"},
		"log_level: info\nlisten: everywhere\n":              {"trail.yaml:2: listen"},
		"tail:\n  paths: ['[']\n":                            {"trail.yaml:2: tail"},
		"\ufefflog_level: info\r\n\r\nindex_prefix: A B\r\n": {"trail.yaml:3: index_prefix"},
	} {
		fails(t, harness.Trail("check", write(t, "trail.yaml", text)), wanted...)
	}
	fails(t, harness.Trail("check"), "trail check FILE")
	fails(t, harness.Trail("check", "absent.yaml"), "absent.yaml")
}

func TestCheckWarnsOfAMissingKeyAndWritesNothing(t *testing.T) {
	check := harness.Trail("check", "--config", write(t, "trail.yaml", "retention_days: 30\nsigning_key_file: absent.key\n"))
	check.Dir = t.TempDir()
	result := check.Succeed(t)
	if !strings.Contains(result.Stdout, "is valid") || !strings.Contains(result.Stderr, "trail.yaml:2: signing_key_file") || filesIn(t, check.Dir) != nil {
		t.Errorf("got %+v, and the files %q", result, filesIn(t, check.Dir))
	}
}

func TestCompletionKnowsTheCommands(t *testing.T) {
	for _, shell := range []string{"bash", "zsh", "fish"} {
		if script := harness.Trail("completion", shell).Succeed(t).Stdout; !strings.Contains(script, "token-file") || !strings.Contains(script, "restore") {
			t.Errorf("%s: %s", shell, script)
		}
	}
	fails(t, harness.Trail("completion", "csh"), "bash")
}
