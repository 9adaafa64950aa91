package packaging

import (
	"fmt"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"trailkeep/test/harness"
)

// installation says where a way of installing has put things.
type installation struct{ bin, units, configs string }

func TestMainJobFromTheDebs(t *testing.T) {
	root := unpackDebs(t)
	mainJob(t, installation{root + "/usr/bin", root + "/lib/systemd/system", root + "/etc/trail"})
}

func TestMainJobFromTheTarball(t *testing.T) {
	dir, name := t.TempDir(), fmt.Sprintf("trailkeep_%s_linux_%s", version, runtime.GOARCH)
	run(t, dir, nil, "tar", "-xzf", released(t, name+".tar.gz"))
	top := filepath.Join(dir, name)
	if licences := read(t, top, "THIRD-PARTY-LICENCES"); !strings.Contains(licences, "==== modernc.org/sqlite: LICENSE") {
		t.Errorf("the licences lack a module:\n%.300s", licences)
	}
	mainJob(t, installation{top, top + "/deployments/systemd", top + "/deployments/config"})
}

// It clones what is committed, so it also finds a file that the build needs and Git ignores.
func TestMainJobFromGoInstall(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, nil, "git", "clone", "--quiet", "--depth=1", "file://"+filepath.Clean(harness.Root()), "clone")
	clone := filepath.Join(dir, "clone")
	run(t, clone, []string{"GOBIN=" + dir + "/bin", "GOWORK="}, "go", "install", "./cmd/...")
	// The programs must need nothing from their source.
	run(t, dir, nil, "sh", "-c", "mv clone/deployments . && rm -rf clone")
	mainJob(t, installation{dir + "/bin", dir + "/deployments/systemd", dir + "/deployments/config"})
}

func execStart(t *testing.T, unit string) []string {
	t.Helper()
	return strings.Fields(regexp.MustCompile(`(?m)^ExecStart=(.*)$`).FindStringSubmatch(read(t, unit))[1])
}

// mainJob starts both units' commands with the packaged configs, and finds an event from a log.
func mainJob(t *testing.T, in installation) {
	root, listen := t.TempDir(), harness.FreeAddress(t)
	host := machine{bin: in.bin, moved: map[string]string{"/etc/": root + "/etc/", "/var/": root + "/var/", "127.0.0.1:8080": listen}}
	for _, name := range []string{"trail.yaml", "trail-agent.yaml"} {
		write(t, filepath.Join(root, "etc/trail", name), host.translate(t, read(t, in.configs, name)))
	}
	log := filepath.Join(root, "var/log/trail/shop/audit.log")
	appendLog(t, log, harness.Line("Order Create", time.Hour, "project_id", "shop"))

	host.start(t, execStart(t, in.units+"/trail.service")...)
	awaitOK(t, "http://"+listen+"/readyz")
	admin := host.with("TRAIL_CONFIG=/etc/trail/trail.yaml")
	host.with("TRAIL_API_KEY="+admin.run(t, "trail", "token", "--ingest")).start(t, execStart(t, in.units+"/trail-agent.service")...)

	reader := host.with("TRAIL_URL=http://"+listen, "TRAIL_TOKEN="+admin.run(t, "trail", "token", "--user", "kim@example.com", "--project", "shop=reader"))
	reader.awaitEvents(t, "name:Order*", 1)
	appendLog(t, log, harness.Line("Order Delete", 0, "project_id", "bank"), harness.Line("Order Delete", 0, "project_id", "shop"))
	reader.awaitEvents(t, "name:Order*", 2)

	script := regexp.MustCompile(`src="\.?(/[^"]+\.js)"`).FindStringSubmatch(awaitOK(t, "http://"+listen+"/"))
	if script == nil {
		t.Fatal("the console's page names no script")
	}
	awaitOK(t, "http://"+listen+script[1])
}
