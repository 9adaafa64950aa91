package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"trailkeep/internal/server/opened"
)

// loadAndReport runs the loader of trail open. It fails if there is nothing to look at in the end.
func loadAndReport(ctx context.Context, loader *opened.Loader, records *openedStore) error {
	finished := make(chan error, 1)
	go func() { finished <- loader.Run(ctx) }()
	err := showLoading(loader, finished)
	if errors.Is(err, context.Canceled) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("%w. If the disk is full, name a --data-dir on another", err)
	}
	organizations, err := opened.Organizations(context.WithoutCancel(ctx), records.Store)
	if err != nil {
		return err
	}

	remarks := remarksOn(loader.Progress())
	if len(organizations) == 0 || organizations[0].Events == 0 {
		return errors.New(strings.TrimSpace("found no event. " + remarks))
	}
	for _, o := range organizations {
		owner := ""
		if len(organizations) > 1 {
			owner = " of " + o.Name
		}
		if o.Events > 0 {
			fmt.Printf("Loaded. Events%s: %s, from %s to %s UTC.\n",
				owner, humanize.Comma(o.Events), o.First.Format(time.DateTime), o.Last.Format(time.DateTime))
		}
	}
	if remarks != "" {
		fmt.Println(remarks)
	}
	return nil
}

// showLoading rewrites one line on a terminal, and elsewhere adds one now and then.
func showLoading(loader *opened.Loader, finished <-chan error) error {
	interval, end := 5*time.Second, "\n"
	if isTerminal(os.Stderr) {
		// Each line is wiped by whatever is written next.
		interval, end = 200*time.Millisecond, "\x1b[K\r"
		defer fmt.Fprint(os.Stderr, end)
	}
	ticks := time.Tick(interval)
	for {
		select {
		case err := <-finished:
			return err
		case <-ticks:
		}
		p := loader.Progress()
		share := ""
		if p.Percent >= 0 {
			share = fmt.Sprintf(", %d%%", p.Percent)
		}
		fmt.Fprintf(os.Stderr, "Loading: %s events%s%s", humanize.Comma(p.Stored+p.Duplicate), share, end)
	}
}

func remarksOn(p opened.Progress) string {
	var remarks []string
	add := func(count int64, what string) {
		if count > 0 {
			remarks = append(remarks, what+": "+humanize.Comma(count)+".")
		}
	}
	add(p.Duplicate, "Copies of events that were loaded already")
	add(p.Outside, "Events outside --from and --to")
	add(p.Rejected, "Texts that are no JSON event, and are listed under Health")
	add(p.Faults, "Sources that could not be read to their end")
	return strings.Join(remarks, " ")
}
