// Command trail serves, sets up and searches an audit trail.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	_ "time/tzdata" // Time zones work on a host that has no zone files.

	"github.com/alecthomas/kong"

	"trailkeep/internal/base/version"
)

type commandLine struct {
	Version kong.VersionFlag `help:"Print the version."`

	Demo       demoCommand       `cmd:"" help:"Try Trailkeep on made-up events."`
	Open       openCommand       `cmd:"" help:"Look into logs of any age, or an archive, in the console."`
	Serve      serveCommand      `cmd:"" help:"Run the gateway: GraphQL, the console, ingest and the archive."`
	Token      tokenCommand      `cmd:"" help:"Make a token for a reader or a key for agents, or revoke one."`
	Search     searchCommand     `cmd:"" help:"Find events through a gateway, or follow them as they arrive."`
	Export     exportCommand     `cmd:"" help:"Save every event that matches, through a gateway."`
	Setup      setupCommand      `cmd:"" help:"Install the lifecycle, templates and roles in Elasticsearch."`
	Status     statusCommand     `cmd:"" help:"Show what the trail holds, and what needs a person."`
	Archive    archiveCommand    `cmd:"" help:"Write, search and load the archive; restore snapshots."`
	Verify     verifyCommand     `cmd:"" help:"Prove that the archive, and the store, are untouched."`
	Detect     detectCommand     `cmd:"" help:"Try rules on log files, without a server."`
	Check      checkCommand      `cmd:"" help:"Check a config file or rules, and name the line of each mistake."`
	Completion completionCommand `cmd:"" help:"Print the completion script for a shell."`
}

const description = `An audit trail that you run yourself.

Examples:

	trail demo
	trail open incident-logs/
	trail serve --tail '/var/log/myapp/**/*.log'
	trail search outcome:failure since:24h`

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "trail:", err)
		os.Exit(1)
	}
}

func run() error {
	os.Args = protectNegatedTerms(os.Args)
	if len(os.Args) == 1 {
		os.Args = append(os.Args, "--help")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal ends the program at once.
	context.AfterFunc(ctx, stop)
	return kong.Parse(&commandLine{},
		kong.Name("trail"),
		kong.Description(description),
		kong.Vars{"version": "trail " + version.String()},
		kong.BindTo(ctx, (*context.Context)(nil)),
	).Run()
}
