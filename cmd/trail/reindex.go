package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/time/rate"

	"trailkeep/internal/elasticsearch/cluster"
	"trailkeep/internal/elasticsearch/esconn"
)

const reindexProgressInterval = 5 * time.Second

// reindex gives the events of an earlier release this one's searchable copies. Without --rebuild, it only
// tells of them.
func (c *setupCommand) reindex(ctx context.Context, out io.Writer, client *esconn.Client, prefix string) error {
	days, err := cluster.OutdatedDays(ctx, client, prefix)
	if !c.Rebuild && err != nil {
		// A day that cannot be counted does not undo the setup.
		fmt.Fprintln(os.Stderr, "Warning:", err)
		return nil
	}
	if err != nil || len(days) == 0 {
		return err
	}
	var total int64
	for _, day := range days {
		total += day.Events
	}
	if !c.Rebuild {
		fmt.Fprintf(out, "An earlier release indexed some events, which the newer ways to search miss: "+
			"run trail setup --rebuild. Events: %d.\n", total)
		return nil
	}

	if err := cluster.CheckRoom(ctx, client, days); err != nil {
		return err
	}
	if c.DryRun {
		fmt.Fprintf(out, "It would also index the older events anew. Days: %d. Events: %d.\n", len(days), total)
		return nil
	}
	fmt.Fprintf(out, "Indexing the older events anew. You can interrupt this, and run it again. "+
		"Days: %d. Events: %d.\n", len(days), total)
	return reindexDays(ctx, out, client, days, total)
}

func reindexDays(
	ctx context.Context, out io.Writer, client *esconn.Client, days []cluster.OutdatedDay, total int64,
) error {
	var done int64
	for i, day := range days {
		// Others write to the same disks meanwhile.
		if err := cluster.CheckRoom(ctx, client, days[i:i+1]); err != nil {
			return err
		}
		// A day that is quickly done gets its last line alone.
		sometimes := rate.Sometimes{Interval: reindexProgressInterval}
		sometimes.Do(func() {})
		written, err := cluster.Reindex(ctx, client, day.Index, func(written int64) {
			sometimes.Do(func() { fmt.Fprintf(out, "%s: %d of %d\n", day.Index, written, day.Events) })
		})
		if err != nil {
			return err
		}
		done += day.Events
		fmt.Fprintf(out, "%3d%%  Indexed %s anew. Events: %d.\n", 100*done/total, day.Index, written)
	}
	return nil
}
