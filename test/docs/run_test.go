package docs

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"trailkeep/test/harness"
)

// prelude gives each server a process group, so that the child of go run stops with it.
const prelude = `
set -em -o pipefail
server=
stop_server() {
	if [[ $server ]]; then
		kill -- -$server 2>/dev/null || true
		wait $server || true
		for _ in {1..600}; do (: <>"/dev/tcp/${TRAIL_LISTEN/://}") 2>/dev/null || break; sleep 0.05; done
	fi
	: >"$server_log"
}
await_server() {
	server=$!
	until grep -q 'listening on' "$server_log"; do kill -0 $server; sleep 0.05; done
}
trap stop_server EXIT
`

func TestShellExamplesRun(t *testing.T) {
	if !slices.ContainsFunc(examples(t, "sh run", "sh serve"), func(e example) bool { return strings.HasPrefix(e.place, "README.md") }) {
		t.Error("none of the README's commands is marked to run")
	}
	harness.Binary(t, "trail-agent")
	path := filepath.Dir(harness.Binary(t, "trail")) + string(os.PathListSeparator) + os.Getenv("PATH")
	for _, p := range pages(t) {
		script := scriptOf(p)
		if script == "" {
			continue
		}
		t.Run(p.name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 15*time.Minute)
			defer cancel()
			address, scratch := harness.FreeAddress(t), t.TempDir()
			script = strings.NewReplacer("127.0.0.1:8080", address, "localhost:8080", address).Replace(script)
			shell := exec.CommandContext(ctx, "bash", "-c", prelude+script)
			shell.Cancel = func() error { return shell.Process.Signal(syscall.SIGTERM) }
			shell.WaitDelay, shell.Dir = time.Minute, t.TempDir()
			if p.name == "README.md" {
				copyCheckout(t, shell.Dir)
			}
			shell.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "TRAIL_") })
			shell.Env = append(shell.Env, "PATH="+scratch+string(os.PathListSeparator)+path, "GOBIN="+scratch, "TMPDIR="+scratch,
				"TRAIL_LISTEN="+address, "TRAIL_URL=http://"+address, "server_log="+filepath.Join(scratch, "server.log"))
			if output, err := shell.CombinedOutput(); err != nil {
				log, _ := os.ReadFile(filepath.Join(scratch, "server.log"))
				t.Errorf("%v\n%s\nThe server printed:\n%s", err, output[max(0, len(output)-4000):], log)
			}
		})
	}
}

func scriptOf(p page) string {
	var script strings.Builder
	for _, e := range p.examples {
		switch e.kind {
		case "sh run":
			fmt.Fprintf(&script, "echo '== %s'\n%s\n", e.place, e.text)
		case "sh serve":
			fmt.Fprintf(&script, "echo '== %s'\nstop_server\n(\n%s\n) >\"$server_log\" 2>&1 &\nawait_server\n", e.place, e.text)
		}
	}
	return script.String()
}

// copyCheckout copies what Git tracks or would add.
func copyCheckout(t *testing.T, to string) {
	t.Helper()
	copying := exec.Command("bash", "-o", "pipefail", "-c",
		`git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -T - -c | tar -C "$0" -x`, to)
	copying.Dir = harness.Root()
	if output, err := copying.CombinedOutput(); err != nil {
		t.Fatalf("copy the checkout: %v\n%s", err, output)
	}
}
