package packaging

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"trailkeep/test/harness"
)

func TestTheUnitsCapabilityLetsTheAgentReadAPrivateLog(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can grant a capability")
	}
	const nobody, readSearch = 65534, 2
	if unit := read(t, harness.Root(), "deployments/systemd/trail-agent.service"); !strings.Contains(unit, "\nAmbientCapabilities=CAP_DAC_READ_SEARCH\n") {
		t.Fatal("the unit grants another capability than the one that is tried here")
	}
	dir := t.TempDir()
	write(t, dir+"/private/audit.log", harness.Line("Order Create", 0)+"\n")
	run(t, dir, nil, "install", "-m", "755", harness.Binary(t, "trail-agent"), dir)
	run(t, dir, nil, "chmod", "755", dir, filepath.Dir(dir))
	run(t, dir, nil, "chmod", "700", "private")
	for _, capabilities := range [][]uintptr{nil, {readSearch}} {
		agent := exec.Command(dir+"/trail-agent", "--dry-run", dir+"/**/*.log")
		agent.Dir, agent.SysProcAttr = dir, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}, AmbientCaps: capabilities}
		output, err := agent.CombinedOutput()
		if agent.ProcessState == nil {
			t.Skipf("this machine does not let a test change its user and capabilities: %v", err)
		}
		if strings.Contains(string(output), "Order Create") != (capabilities != nil) {
			t.Errorf("with the capabilities %v: %v\n%s", capabilities, err, output)
		}
	}
}
