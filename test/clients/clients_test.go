// Package clients runs real GraphQL clients and a real OIDC provider, from npm, against the gateway.
package clients

import (
	"os"
	"os/exec"
	"testing"

	"trailkeep/test/harness"
)

func TestClientsFromNpm(t *testing.T) {
	if _, err := exec.LookPath("npm"); err != nil && os.Getenv("CI") == "true" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip("the client tests need Node 20 or later, with npm")
	}
	npm := func(args ...string) error {
		command := exec.CommandContext(t.Context(), "npm", args...)
		command.Env = append(os.Environ(), "TRAILKEEP_BINARY="+harness.Binary(t, "trail"))
		command.Stdout, command.Stderr = t.Output(), t.Output()
		return command.Run()
	}
	if npm("ls") != nil {
		if err := npm("ci", "--no-audit", "--no-fund"); err != nil {
			t.Fatalf("npm ci: %v", err)
		}
	}
	if err := npm("test"); err != nil {
		t.Fatalf("npm test: %v", err)
	}
}
