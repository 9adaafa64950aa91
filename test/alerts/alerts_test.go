// Package alerts tests alerts in the built program.
package alerts

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"trailkeep/internal/alert/alerttest"
	"trailkeep/test/harness"
)

const deleteRule = `- {id: deleted, title: Deleted, severity: high, query: "name:Delete", group_by: user}` + "\n"

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func config(t *testing.T, r *alerttest.Receiver, rules string) string {
	return write(t, filepath.Join(t.TempDir(), "trail.yaml"), fmt.Sprintf(`alerts:
  rules: [%q]
  public_url: https://trail.example.com
  destinations:
    - name: pager
      organization: acme
      webhook: {url: %q, secret_file: %q}
`, rules, r.URL+"/hush", r.SecretFile))
}

func awaitFinding(t *testing.T, s harness.Store, text string, wanted bool) {
	t.Helper()
	harness.Eventually(t, func() error {
		result := s.Trail("status").Run(t)
		if strings.Contains(result.Stdout, text) != wanted || strings.Contains(result.Stdout, "hush") {
			return fmt.Errorf("%+v", result)
		}
		return nil
	})
}

func expectCount(t *testing.T, s harness.Store, g *harness.Gateway, filter string, want int) error {
	var reply struct{ Events struct{ TotalCount int } }
	g.Query(t, s.Auditor(t, "acme"), `{ events(filter: `+filter+`) { totalCount } }`, nil, &reply)
	if reply.Events.TotalCount != want {
		return fmt.Errorf("%s finds %d", filter, reply.Events.TotalCount)
	}
	return nil
}

func TestALineReachesTheWebhookThroughAFailureAndAKill(t *testing.T) {
	harness.OnBothStores(t, func(t *testing.T, s harness.Store) {
		receiver, log := alerttest.NewReceiver(t), filepath.Join(t.TempDir(), "audit.log")
		receiver.RefuseWhen(func() bool { return true })
		flags := []string{"--config", config(t, receiver, alerttest.RuleFile(t, deleteRule)), "--tail", log, "--organization", "acme"}
		harness.Append(t, log, harness.Line("Delete", 0, "user_name", "kim", "project_id", "web"))
		g := s.Serve(t, flags...)
		awaitFinding(t, s, "PROBLEM destination-failing: The destination pager", true)

		// An admin who may not see the alert is not told that one waits.
		for token, told := range map[string]bool{
			s.Auditor(t, "acme"):  true,
			s.Auditor(t, "other"): false,
			s.Token(t, "--organization", "acme", "--user", "a", "--org-role", "admin"): false,
		} {
			var reply any
			g.Query(t, token, `{ health { findings { code } } }`, nil, &reply)
			if strings.Contains(fmt.Sprint(reply), "destination-failing") != told {
				t.Errorf("%v", reply)
			}
		}

		g.Kill()
		receiver.RefuseWhen(nil)
		g = s.Serve(t, flags...)
		awaitFinding(t, s, "destination-failing", false)
		taken := receiver.Taken()
		if len(taken) != 1 || taken[0].ID != receiver.Tries()[0].ID || taken[0].Data.URL != "https://trail.example.com/?alert="+taken[0].ID {
			t.Fatalf("%+v", receiver.Tries())
		}
		harness.Eventually(t, func() error {
			return expectCount(t, s, g, fmt.Sprintf(`{ofAlert: %q, names: "Delete"}`, taken[0].ID), 1)
		})
	})
}

func TestAnAlertIsArchivedAndVerified(t *testing.T) {
	s := harness.Embedded(t)
	g := s.Serve(t, "--rules", alerttest.RuleFile(t, deleteRule), alerttest.RuleFile(t, strings.ReplaceAll(deleteRule, "deleted", "other")))
	g.Ship(t, "acme", harness.Line("Delete", 0))
	harness.Eventually(t, func() error { return expectCount(t, s, g, `{alerts: {}}`, 2) })
	g.Stop(t)
	s.Trail("archive", "run").Succeed(t)
	s.Trail("verify").Succeed(t)
	if found := harness.Trail("archive", "search", "--data-dir", s.DataDir, "alert.rule:deleted").Succeed(t); strings.Count(found.Stdout, "\n") != 1 {
		t.Errorf("%+v", found)
	}
}

func TestRulesAreCheckedAndReloaded(t *testing.T) {
	s, rules := harness.Embedded(t), alerttest.RuleFile(t, deleteRule)
	file := config(t, alerttest.NewReceiver(t), rules)
	harness.Trail("check", file).Succeed(t)
	g := s.Serve(t, "--config", file)
	if err := g.Cmd.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	g.Await(t, `(?s)loaded the rules.*loaded the rules`)

	write(t, rules, deleteRule+"- {id: b, title: B, severity: low, query: x, destinations: [nowhere]}\n")
	g.Await(t, `the old ones stay in force.*rules.yaml:2`)
	awaitFinding(t, s, "rules.yaml:2", true)
	for _, command := range []harness.Command{harness.Trail("check", file), harness.Embedded(t).Trail("serve", "--config", file, "--listen", "127.0.0.1:0")} {
		if result := command.Run(t); result.Code == 0 || !strings.Contains(result.Stderr, `rules.yaml:2: rule b: alerts.destinations`) {
			t.Errorf("%+v", result)
		}
	}
	write(t, rules, deleteRule)
	awaitFinding(t, s, "rules-invalid", false)
}
