package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"time"

	"trailkeep/internal/archive/search"
	"trailkeep/internal/event/document"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/hint"
	"trailkeep/internal/search/query"
)

type archiveSearchCommand struct {
	configFlags
	archiveFlags
	Query []string `arg:"" optional:"" help:"What to find, in the search language (default: every event)."`
	spanFlags
	Organization string `help:"Search this organization alone (default: all)." placeholder:"ORG"`
	Raw          bool   `help:"Print each event as its producer wrote it, on one line." xor:"output"`
	Count        bool   `help:"Print only the number of events." xor:"output"`
}

func (*archiveSearchCommand) Help() string {
	return `It prints one JSON line an event, day by day, and reads only the files of those days. It needs no store
and no token: whoever can read the archive sees every event.

Examples:

	trail archive search 'user:kim@example.com name:*Delete*' --from 2025-03-01 --to 2025-03-31
	trail archive search --archive s3://audit/trail --from 2025 --to 2025 --count outcome:failure
	trail archive search --raw --from 400d -service:IAM | jq .event_name`
}

func (c *archiveSearchCommand) condition(now time.Time) (filter.Expr, error) {
	span, err := c.span(now)
	if err != nil {
		return nil, err
	}
	asked, err := query.Parse(joinTerms(c.Query), now)
	return filter.AllOf(span, asked), err
}

func (c *archiveSearchCommand) Run(ctx context.Context) error {
	s, err := c.load(c.apply)
	if err != nil {
		return err
	}
	where, err := c.condition(time.Now())
	if err != nil {
		return err
	}
	// Little of the heap is live, so with Go's default the garbage collector would take a quarter of the time.
	debug.SetGCPercent(400)
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), 64<<20))

	scan := search.Search{Storage: archiveOptions(s).Storage, Where: where, Organization: c.Organization}
	var progress archiveProgress
	// A bar would garble events that reach the screen, as they may through a pipe.
	if c.Count || isRegularFile(os.Stdout) {
		scan.Progress = progress.show
	}
	out := bufio.NewWriterSize(os.Stdout, 64<<10)
	var count int64
	err = scan.Run(ctx, func(line []byte) error {
		count++
		if c.Count {
			return nil
		}
		return c.printEvent(out, line)
	})
	progress.clear()
	if c.Count && err == nil {
		fmt.Fprintln(out, count)
	}
	err = errors.Join(err, out.Flush())
	if count == 0 && err == nil {
		printHints(hint.ForText(joinTerms(c.Query)))
	}
	return err
}

func isRegularFile(file *os.File) bool {
	info, err := file.Stat()
	return err == nil && info.Mode().IsRegular()
}

func (c *archiveSearchCommand) printEvent(out io.Writer, line []byte) (err error) {
	if c.Raw {
		line, err = originalLine(line)
		if err != nil {
			return err
		}
	}
	_, err = out.Write(line)
	return err
}

// originalLine gives an archived event as its producer wrote it, on one line.
func originalLine(archived []byte) ([]byte, error) {
	record, err := document.Decode(archived)
	if err != nil {
		return nil, err
	}
	raw := []byte(record.Event.Original())
	if bytes.ContainsAny(raw, "\r\n") {
		var compact bytes.Buffer
		err = json.Compact(&compact, raw)
		raw = compact.Bytes()
	}
	return append(raw, '\n'), err
}
