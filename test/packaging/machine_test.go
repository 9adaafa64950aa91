package packaging

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"trailkeep/test/harness"
)

// machine stands in for a host or a container. A deployment's commands and configs run as they are
// written, but for the paths and addresses in them, which lead to the test's own.
type machine struct {
	// bin holds the programs.
	bin   string
	moved map[string]string
	env   []string
}

func checkoutPrograms(t *testing.T) string {
	t.Helper()
	harness.Binary(t, "trail-agent")
	return filepath.Dir(harness.Binary(t, "trail"))
}

var address = regexp.MustCompile(`https?://[\w.-]+|0\.0\.0\.0`)

func (m machine) translate(t *testing.T, text string) string {
	t.Helper()
	var pairs []string
	for _, from := range slices.SortedFunc(maps.Keys(m.moved), func(a, b string) int { return cmp.Compare(len(b), len(a)) }) {
		pairs = append(pairs, from, m.moved[from])
	}
	text = strings.NewReplacer(pairs...).Replace(text)
	for _, found := range address.FindAllString(text, -1) {
		if !strings.HasSuffix(found, "//127.0.0.1") && !strings.HasSuffix(found, "//localhost") {
			t.Fatalf("%s would lead beyond loopback, in:\n%s", found, text)
		}
	}
	return text
}

// command runs in an empty folder, with no variables but the machine's.
func (m machine) command(t *testing.T, words ...string) *exec.Cmd {
	t.Helper()
	args := []string{"PATH=" + m.bin + ":/usr/bin:/bin"}
	for _, word := range slices.Concat(m.env, words) {
		args = append(args, m.translate(t, word))
	}
	command := exec.Command("env", slices.Concat([]string{"-i"}, args)...)
	command.Dir = t.TempDir()
	return command
}

func (m machine) with(env ...string) machine {
	m.env = slices.Concat(m.env, env)
	return m
}

func (m machine) run(t *testing.T, words ...string) string {
	t.Helper()
	var stderr strings.Builder
	command := m.command(t, words...)
	command.Stderr = &stderr
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%q: %v\n%s%s", words, err, output, &stderr)
	}
	return strings.TrimSpace(string(output))
}

// start gives a function that stops the command as a service manager would, and gives its output.
func (m machine) start(t *testing.T, words ...string) (stop func() string) {
	t.Helper()
	var output strings.Builder
	command := m.command(t, words...)
	command.Stdout, command.Stderr = &output, &output
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	stop = func() string {
		if command.ProcessState == nil {
			_ = command.Process.Signal(syscall.SIGTERM) // Wait tells if it has ended already.
			if err := command.Wait(); err != nil || t.Failed() {
				t.Errorf("%q ended with %v:\n%s", words, err, &output)
			}
		}
		return output.String()
	}
	t.Cleanup(func() { stop() })
	return stop
}

func awaitOK(t *testing.T, url string) (page string) {
	t.Helper()
	harness.Eventually(t, func() error {
		response, err := http.Get(url)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK {
			return fmt.Errorf("%s: %s", url, response.Status)
		}
		body, err := io.ReadAll(response.Body)
		page = string(body)
		return err
	})
	return page
}

var auditor = []string{"trail", "token", "--user", "auditor@example.com", "--org-role", "admin", "--project", "*=admin"}

// awaitEvents waits until trail search finds so many, and fails on more.
func (m machine) awaitEvents(t *testing.T, query string, count int) {
	t.Helper()
	found := 0
	harness.Eventually(t, func() error {
		output, err := m.command(t, "trail", "search", query).CombinedOutput()
		if found = strings.Count(string(output), `"receivedAt"`); found < count {
			return fmt.Errorf("%s finds %d of %d events: %.500s", query, found, count, output)
		}
		return err
	})
	if found > count {
		t.Errorf("%s finds %d events, want %d", query, found, count)
	}
}

func appendLog(t *testing.T, path string, lines ...string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	harness.Append(t, path, lines...)
}
