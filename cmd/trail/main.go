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

	"trailkeep/internal/version"
)

// subcommands is filled by each subcommand's own file.
var subcommands []kong.Option

func register(name, help string, command any) {
	subcommands = append(subcommands, kong.DynamicCommand(name, help, "", command))
}

type commandLine struct {
	Version kong.VersionFlag `help:"Print the version."`
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "trail:", err)
		os.Exit(1)
	}
}

func run() error {
	os.Args = shieldNegations(os.Args)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal ends the program at once.
	context.AfterFunc(ctx, stop)
	options := append(subcommands,
		kong.Name("trail"),
		kong.Description("An audit trail that you run yourself."),
		kong.Vars{"version": "trail " + version.String()},
		kong.BindTo(ctx, (*context.Context)(nil)),
	)
	return kong.Parse(&commandLine{}, options...).Run()
}
