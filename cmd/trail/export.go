package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/schollz/progressbar/v3"

	"trailkeep/internal/cli/download"
	"trailkeep/internal/cli/listing"
)

type exportCommand struct {
	clientFlags
	Output string  `help:"Write this file, which appears only once it is whole (default: standard output)." placeholder:"FILE"`
	Format *string `help:"jsonl or csv (default: csv for an --output that ends in .csv, else jsonl)." enum:"jsonl,csv" placeholder:"FORMAT"`
}

func (*exportCommand) Help() string {
	return `It saves what the roles in your token allow. The token comes from TRAIL_TOKEN or --token-file.
An export that breaks off exits with 1 and leaves --output as it was;
on standard output it ends in a line that is neither JSON nor CSV.

Examples:

	trail export --output december.csv time:2026-12
	trail export --oldest-first project:billing since:30d | gzip > billing.jsonl.gz`
}

func (c *exportCommand) format() string {
	switch {
	case c.Format != nil:
		return *c.Format
	case strings.EqualFold(filepath.Ext(c.Output), ".csv"):
		return "csv"
	}
	return "jsonl"
}

func (c *exportCommand) Run(ctx context.Context) error {
	gateway, err := c.connect()
	if err != nil {
		return err
	}
	target, err := download.Open(c.Output)
	if err != nil {
		return err
	}
	body, err := gateway.Export(ctx, c.search(), c.format())
	if err != nil {
		target.Abandon()
		return c.explain(err)
	}
	defer body.Close()
	size, err := copyExport(target, body)
	if err == nil {
		err = target.Finish()
	}
	if err != nil {
		target.Abandon()
		return c.explainBreak(ctx, target, size, err)
	}
	if target.Path != "" {
		fmt.Fprintf(os.Stderr, "Wrote %s, %s.\n", c.Output, humanize.IBytes(uint64(size)))
	}

	// The export is whole, so a failure to get advice on it is no failure of the command.
	hints, _ := gateway.Hints(ctx, c.search())
	printHints(hints)
	return nil
}

// explainBreak says why an export ended early, and what became of its output.
func (c *exportCommand) explainBreak(ctx context.Context, target *download.Target, size int64, err error) error {
	if ctx.Err() != nil {
		err = ctx.Err()
	} else if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the connection was cut: " +
			"the gateway stopped, lost its store or reached limits.export_timeout, or a proxy gave up")
	}
	outcome := "is incomplete"
	if target.Path != "" {
		outcome = c.Output + " was not written"
	}
	return fmt.Errorf("the export broke off after %s, and %s: %w",
		humanize.IBytes(uint64(size)), outcome, c.explain(err))
}

// copyExport shows progress on a terminal, unless the events themselves go there.
func copyExport(target *download.Target, body io.Reader) (int64, error) {
	if isTerminal(target.File) {
		err := listing.CopyInert(target, body)
		return target.Size, err
	}
	bar := newProgressBar("Exporting", -1,
		progressbar.OptionSetVisibility(isTerminal(os.Stderr)),
		progressbar.OptionShowBytes(true),
		progressbar.OptionShowTotalBytes(false),
		progressbar.OptionUseIECUnits(true))
	defer bar.Close()
	return io.Copy(io.MultiWriter(target, bar), body)
}
