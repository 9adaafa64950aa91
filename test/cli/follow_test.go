package cli

import (
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"trailkeep/test/harness"
)

func TestFollowSaysWhenItMayHaveMissedEvents(t *testing.T) {
	address := harness.FreeAddress(t)
	s := start(t, "--listen", address)
	s.Ship(t, "acme", harness.Line("Job Oldest", 3*time.Hour), harness.Line("Job Older", 2*time.Hour), harness.Line("Job Old", time.Hour))
	follower := s.trail("search", "--follow", "--limit", "2", "--format", "table", "name:Job*").Start(t)
	follower.Await(t, "Following")
	s.Ship(t, "acme", harness.Line("Other", 0), harness.Line("Job Delayed", 5*time.Hour))
	follower.Await(t, "Job Delayed")

	s.Kill()
	follower.Await(t, "may be missed")
	s.Gateway = s.Store.Serve(t, "--listen", address)
	follower.Await(t, `from \S+Z to \S+Z may have been missed`)
	s.Ship(t, "acme", harness.Line("Job New", 0))
	follower.Await(t, "Job New")

	if code := follower.Stop(t); code != 0 {
		t.Errorf("exit %d", code)
	}
	got := strings.Join(regexp.MustCompile(`Job \w+|Other|Warning`).FindAllString(follower.Output(), -1), ", ")
	if want := "Job Older, Job Old, Job Delayed, Warning, Job New"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFollowIsNotCalledLiveWhenRefused(t *testing.T) {
	s := start(t, "--config", write(t, "trail.yaml", "limits:\n  subscriptions: 1\n"))
	s.trail("search", "--follow").Start(t).Await(t, "Following")
	if said := fails(t, s.trail("search", "--follow"), "the limit").Stderr; strings.Contains(said, "Following") {
		t.Errorf("it said %q", said)
	}
}

func TestFollowEndsWithItsTokenUnlessTheFileIsRenewed(t *testing.T) {
	s := start(t)
	short := s.Store.Token(t, "--user", "auditor@example.com", "--organization", "acme", "--org-role", "admin", "--ttl", "8s")
	file := write(t, "token", short)
	renewed := s.trail("search", "--follow", "--token-file", file, shipped).Start(t)
	expiring := s.trail("search", "--follow", shipped).With("TRAIL_TOKEN=" + short).Start(t)
	renewed.Await(t, "Following")
	expiring.Await(t, "Following")
	if err := os.WriteFile(file, []byte(s.token), 0o600); err != nil {
		t.Fatal(err)
	}
	if code := expiring.Wait(t); code != 1 || !strings.Contains(expiring.Output(), "trail token") {
		t.Errorf("exit %d: %s", code, expiring.Output())
	}
	renewed.Await(t, "Following again")
	s.Ship(t, "acme", harness.Line("Afterwards", 0))
	renewed.Await(t, "Afterwards")
}
