// Command trail-agent ships the events in log files to a Trailkeep gateway or to Elasticsearch.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"
	_ "time/tzdata" // Time zones work on a host that has no zone files.

	"github.com/alecthomas/kong"
	"github.com/hashicorp/go-hclog"

	"trailkeep/agent"
	"trailkeep/internal/base/version"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "trail-agent:", err)
		os.Exit(1)
	}
}

// gcPercent is low because most of the heap is batches that are reused: room for it to double would be waste.
const gcPercent = 10

func run() error {
	var f flags
	kong.Parse(&f, kong.Name("trail-agent"), kong.Description(description), kong.Help(printHelp),
		kong.Vars{"version": "trail-agent " + version.String()})
	config, err := agent.LoadConfig(f.Config, f.override)
	if err != nil {
		return err
	}
	if f.Check {
		fmt.Println("The settings are valid.")
		return nil
	}

	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal ends the program at once.
	context.AfterFunc(ctx, stop)

	options := agent.Options{
		Config:   config,
		Once:     f.Once,
		Username: os.Getenv("TRAIL_USERNAME"),
		Password: os.Getenv("TRAIL_PASSWORD"),
	}
	if key := strings.TrimSpace(os.Getenv("TRAIL_API_KEY")); key != "" && f.APIKeyFile == "" {
		options.APIKey = func() (string, error) { return key, nil }
	}

	var log io.Writer = os.Stderr
	if f.Once && !f.DryRun && isTerminal(os.Stderr) {
		bar := newProgress(os.Stderr)
		defer bar.close()
		log = bar
		options.Progress = bar.show
	}
	options.Logger = hclog.New(&hclog.LoggerOptions{
		Name:   "trail-agent",
		Level:  hclog.LevelFromString(config.LogLevel),
		Output: log,
	})

	if f.DryRun {
		return agent.DryRun(ctx, options, os.Stdout)
	}
	return agent.Run(ctx, options)
}
