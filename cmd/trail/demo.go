package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"trailkeep/agent"
	"trailkeep/internal/alert/ruleset"
	"trailkeep/internal/auth/identity"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/event"
	"trailkeep/internal/server/demo"
)

type demoCommand struct {
	listenFlags
	DataDir string `help:"Keep the demo's logs and events in this folder (default: a temporary one)." placeholder:"DIR"`
}

func (*demoCommand) Help() string {
	return `It writes 90 days of events for two organizations into log files, ships them, and goes on appending.
A break-in among them sets off the built-in rules. It prints a link that is signed in, and a token for each role.

Examples:

	trail demo
	trail demo --listen 127.0.0.1:9000 --data-dir demo-data`
}

const (
	demoLogsFolder    = "demo-logs"
	demoTokenLifetime = 7 * event.Day
)

func (c *demoCommand) Run(ctx context.Context) error {
	dir, release, err := c.folder()
	if err != nil {
		return err
	}
	defer release()
	s, err := settings.Load("", func(s *settings.Settings) {
		s.Listen = cmp.Or(c.Listen, s.Listen)
		s.DataDir = dir
		s.LogLevel = "error"
		s.FieldPolicy = demo.Policy()
		s.Alerts.Rules = []string{ruleset.Builtin}
	})
	if err != nil {
		return err
	}
	var logins []demo.Login
	secret := rand.Text()
	server, err := openServer(ctx, s, func(opened *server, pages http.Handler) (http.Handler, error) {
		for _, persona := range demo.Personas() {
			token, err := opened.signer.Token(persona.Caller, demoTokenLifetime)
			if err != nil {
				return nil, err
			}
			logins = append(logins, demo.Login{Label: persona.Label, Token: token})
		}
		return demo.WithLogins(secret, logins, pages), nil
	})
	if err != nil {
		return err
	}
	defer server.close()

	logs := demo.NewLogs(filepath.Join(dir, demoLogsFolder))
	fmt.Printf("Writing 90 days of made-up events to %s, and shipping them...\n", filepath.Join(dir, demoLogsFolder))
	if err := logs.CatchUp(time.Now()); err != nil {
		return err
	}
	shipper := server.shipper()
	jobs := []job{logs.Append}
	for _, organization := range demo.Organizations() {
		config := agent.Config{
			Organization: organization,
			Source:       organization + "-app-1",
			Inputs:       []agent.Input{{Paths: []string{logs.Glob(organization)}}},
		}
		// The past is stored before the address is printed, so that the first query sees all of it.
		if err := shipper.Once(ctx, config); err != nil {
			return err
		}
		jobs = append(jobs, func(ctx context.Context) error { return shipper.Follow(ctx, config) })
	}
	fmt.Print(demoGreeting(server.url(), secret, logins))
	return server.run(ctx, jobs...)
}

// folder keeps made-up events out of a real trail.
func (c *demoCommand) folder() (dir string, release func(), err error) {
	if c.DataDir == "" {
		return temporaryFolder("trail-demo-")
	}
	logs := filepath.Join(c.DataDir, demoLogsFolder)
	if exists(filepath.Join(c.DataDir, identity.KeyFileName)) && !exists(logs) {
		return "", nil, fmt.Errorf("%s holds a real trail: give the demo a --data-dir of its own", c.DataDir)
	}
	return c.DataDir, func() {}, os.MkdirAll(logs, 0o700)
}

func temporaryFolder(prefix string) (dir string, remove func(), err error) {
	dir, err = os.MkdirTemp("", prefix)
	// What cannot be removed goes with the system's other temporary files.
	return dir, func() { _ = os.RemoveAll(dir) }, err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

const demoQuery = `{"query":"{ events(first: 3) { totalCount nodes { time name user { login } resource { name } } } }"}`

func demoGreeting(url, secret string, logins []demo.Login) string {
	var text strings.Builder
	text.WriteString("\nA token for each role:\n")
	for _, login := range logins {
		fmt.Fprintf(&text, "\n  %s\n  %s\n", login.Label, login.Token)
	}
	fmt.Fprintf(&text, `
Ask as the auditor:

  curl -s %[1]s/graphql -H 'Content-Type: application/json' -H 'Authorization: Bearer %[2]s' -d '%[4]s'

Trailkeep is listening on %[1]s and new events keep arriving. Ctrl-C stops it.
Open the console, already signed in:

  %[1]s/#demo=%[3]s

`, url, logins[0].Token, secret, demoQuery)
	return text.String()
}
