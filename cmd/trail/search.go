package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"regexp"
	"time"

	"golang.org/x/term"

	"trailkeep/internal/cli/client"
	"trailkeep/internal/cli/listing"
	"trailkeep/internal/event"
	"trailkeep/internal/search/hint"
)

type searchCommand struct {
	clientFlags
	Limit  *int    `help:"Most events to print, or 0 for all (default: 50 in a table, all as JSON lines). With --follow, how many earlier ones come first (default: 10)." placeholder:"N"`
	Follow bool    `help:"Go on printing events as they arrive."`
	Format *string `help:"table or jsonl (default: a table on a terminal, JSON lines in a pipe)." enum:"table,jsonl" placeholder:"FORMAT"`
	UTC    bool    `help:"Show the table's times in UTC, not in local time."`

	TrailReads bool `help:"List in the table the gateway's records of each search too. JSON lines always have them."`
}

func (*searchCommand) Help() string {
	return `It shows what the roles in your token allow. The token comes from TRAIL_TOKEN or --token-file.
Put a query with quotes, brackets or * in single quotes.

Examples:

	export TRAIL_TOKEN=$(trail token --user kim@example.com --project '*=reader')
	trail search user:kim@example.com since:24h
	trail search 'service:"Virtual Machine" name:*Delete -outcome:success'
	trail search ip:10.0.0.0/8 | jq -r .user.login | sort | uniq -c
	trail search --follow outcome:failure`
}

// The defaults of --limit.
const (
	tableRows           = 50
	rowsBeforeFollowing = 10
)

func (c *searchCommand) Run(ctx context.Context) error {
	if c.Limit != nil && *c.Limit < 0 {
		return errors.New("--limit cannot be negative")
	}
	if c.Follow && c.OldestFirst {
		return errors.New("--follow prints events as they arrive: leave out --oldest-first")
	}
	gateway, err := c.connect()
	if err != nil {
		return err
	}
	printer, limit := c.printer()
	if c.Limit != nil {
		limit = *c.Limit
	}
	search := c.search()
	search.Fields = printer.Fields()
	search.Limit = limit
	if c.wantsTable() && !c.TrailReads && !namesTrailReads.MatchString(search.Query) {
		search.Without = fmt.Sprintf("source:%q", event.GatewaySource)
	}

	if c.Follow {
		search.OnHints = printHints
		err := gateway.Follow(ctx, search, follower{printer})
		// Ctrl-C is the normal way to stop following.
		if ctx.Err() != nil {
			err = nil
		}
		return c.explain(err)
	}

	// Hints come last, so that they neither split a table nor scroll away.
	var hints []hint.Hint
	search.OnHints = func(given []hint.Hint) { hints = given }
	count := 0
	more, err := gateway.Search(ctx, search, func(events []json.RawMessage) error {
		count += len(events)
		return printer.Print(events)
	})
	_, isTable := printer.(*listing.Table)
	switch {
	case err != nil && count > 0:
		return fmt.Errorf("the list is incomplete after %d events: %w", count, c.explain(err))
	case more && isTable:
		fmt.Fprintf(os.Stderr, "More events match than these %d. "+
			"Narrow the query, or raise --limit (0 for all).\n", count)
	case err == nil && count == 0 && isTable:
		fmt.Fprintln(os.Stderr, "No event that your token may see matches.")
	}
	printHints(hints)
	return c.explain(err)
}

// namesTrailReads matches a query that asks for the gateway's records of each read, as in the console.
var namesTrailReads = regexp.MustCompile(`(?i)trailkeep|trail serve`)

func printHints(hints []hint.Hint) { listing.PrintHints(os.Stderr, hints) }

func (c *searchCommand) wantsTable() bool {
	if c.Format == nil {
		return isTerminal(os.Stdout)
	}
	return *c.Format == "table"
}

// printer also gives the default limit. A script gets every event unless it asks for fewer.
func (c *searchCommand) printer() (printer listing.Printer, limit int) {
	printer = listing.Lines{Out: os.Stdout}
	if c.wantsTable() {
		table := &listing.Table{Out: os.Stdout, Zone: time.Local, Roomy: c.Follow}
		table.Width, _, _ = term.GetSize(int(os.Stdout.Fd())) // A pipe has no width.
		if c.UTC {
			table.Zone = time.UTC
		}
		printer = table
		limit = tableRows
	}
	if c.Follow {
		limit = rowsBeforeFollowing
	}
	return printer, limit
}

// follower keeps its remarks on standard error, apart from the events.
type follower struct{ printer listing.Printer }

var _ client.Follower = follower{}

func (f follower) Events(events []json.RawMessage) error { return f.printer.Print(events) }

func (follower) Live() { fmt.Fprintln(os.Stderr, "Following. Ctrl-C stops.") }

func (follower) Lost(lastHeard time.Time, cause error) {
	fmt.Fprintf(os.Stderr, "Warning: %s. Events that arrived since %s may be missed. Connecting again.\n",
		listing.Inert(cause.Error()), lastHeard.UTC().Format(time.RFC3339))
}

func (follower) Resumed(lastHeard time.Time) {
	fmt.Fprintf(os.Stderr, "Following again. Events that arrived from %s to %s may have been missed: "+
		"a search without --follow finds them.\n",
		lastHeard.UTC().Format(time.RFC3339), time.Now().UTC().Format(time.RFC3339))
}
