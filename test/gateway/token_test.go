// Package gateway tries trail serve and trail token as their operator would.
package gateway

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"trailkeep/test/harness"
)

const whoAmI = `{ viewer { login } }`

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o440); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTokenNamesEachMistakeAndMakesNoKey(t *testing.T) {
	s := harness.Embedded(t)
	for flags, words := range map[string]string{
		"": "--user", "--user u --ingest": "together", "--ingest --org-role admin": "go with --user", "--user u --org-role root": "admin or viewer",
		"--user u --project p": "ID=admin", "--user u --project p=owner": "member or reader", "--user u --project =admin": "project ID",
		"--user u --project p=admin --project p=reader": "two roles", "--user u --ttl 0s": "at least 1s", "--ingest --organization a/b": "organization",
		"--user u --signing-key-file /nowhere/key": "signing key", "--revoke AAAAAAAAAAAAAAAAAAAAAAAAAA": "signing key",
	} {
		if r := s.Trail(append([]string{"token"}, strings.Fields(flags)...)...).Run(t); r.Code == 0 || r.Stdout != "" || !strings.Contains(r.Stderr, words) {
			t.Errorf("%s: %+v", flags, r)
		}
	}
	if _, err := os.Stat(s.DataDir); err == nil {
		t.Error("a mistaken command made the data folder")
	}
}

func TestARevokedKeyWritesNoMoreAndLosesNothing(t *testing.T) {
	s, dir := harness.Embedded(t), t.TempDir()
	g, key, auditor := s.Serve(t), s.Token(t, "--ingest", "--organization", "acme"), s.Auditor(t, "acme")
	file := filepath.Join(dir, "audit.log")
	agent := g.Agent(t, "acme", filepath.Join(dir, "state"), "--once", file)
	harness.Append(t, file, harness.Line("before", 0))
	agent.With("TRAIL_API_KEY=" + key).Succeed(t)

	revoke := s.Trail("token", "--revoke", "-").Cmd(t.Context(), t)
	revoke.Stdin = strings.NewReader(key + "\n")
	if output, err := revoke.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	harness.Append(t, file, harness.Line("after", 0))
	if r := agent.With("TRAIL_API_KEY=" + key).Run(t); r.Code == 0 || !strings.Contains(r.Stderr, "revoked") || len(g.Names(t, auditor, nil)) != 1 {
		t.Errorf("with the revoked key: %+v", r)
	}
	if agent.Succeed(t); len(g.Names(t, auditor, nil)) != 2 {
		t.Error("another key did not ship the rest")
	}
	if strings.Contains(g.Output(), key) || strings.Contains(g.Output(), auditor) {
		t.Error("the log holds a token")
	}
}

func TestReplicasShareAReadOnlyKey(t *testing.T) {
	shared := []string{"--signing-key-file", writeFile(t, "signing.key", strings.Repeat("0123456789abcdef", 4)+"\n")}
	token := harness.Embedded(t).Token(t, append(shared, "--user", "u")...)
	for range 2 {
		s := harness.Embedded(t)
		g := s.Serve(t, shared...)
		if own := g.Ask(t, s.Auditor(t, "acme"), whoAmI, nil); g.Ask(t, token, whoAmI, nil).Code() != "" || own.Code() != "UNAUTHENTICATED" {
			t.Error("the gateway does not go by the shared key alone")
		}
	}
}
