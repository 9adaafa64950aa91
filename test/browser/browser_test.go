// Package browser runs the console's tests in headless Chromium.
package browser

import (
	"os"
	"os/exec"
	"testing"

	"trailkeep/test/harness"
)

func findProgram(t *testing.T, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	report := t.Skipf
	if os.Getenv("CI") == "true" {
		report = t.Fatalf
	}
	report("the browser tests need Node 20 or later with npm, and Chromium: none of %q is on PATH", names)
	return ""
}

func TestConsoleInChromium(t *testing.T) {
	chromium := findProgram(t, "chromium", "chromium-browser", "google-chrome")
	npm := findProgram(t, "npm")
	if exec.Command(npm, "ls").Run() != nil {
		if output, err := exec.Command(npm, "ci", "--no-audit", "--no-fund").CombinedOutput(); err != nil {
			t.Fatalf("npm ci: %v\n%s", err, output)
		}
	}
	command := exec.CommandContext(t.Context(), npm, "test")
	command.Env = append(os.Environ(), "CHROMIUM="+chromium, "TRAILKEEP_BINARY="+harness.Binary(t, "trail"))
	command.Stdout, command.Stderr = t.Output(), t.Output()
	if err := command.Run(); err != nil {
		t.Fatalf("the browser tests failed: %v", err)
	}
}
