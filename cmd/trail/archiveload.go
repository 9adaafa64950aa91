package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"trailkeep/internal/archive/load"
	"trailkeep/internal/archive/manifest"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/event"
	"trailkeep/internal/input/read"
	"trailkeep/internal/server/ingest"
)

type archiveLoadCommand struct {
	Source string `arg:"" name:"archive" help:"The archive to read: a folder or s3://BUCKET/PREFIX."`
	spanFlags
	storeFlags
	S3Endpoint string `name:"archive-s3-endpoint" aliases:"s3-endpoint" help:"The bucket's server, if it is not Amazon's." env:"TRAIL_ARCHIVE_S3_ENDPOINT" placeholder:"URL"`
	PublicKey  string `help:"The archive's public key, as trail archive key prints it: a file, or its text (default: the key that the archive names)." env:"TRAIL_ARCHIVE_PUBLIC_KEY" placeholder:"FILE"`
}

func (*archiveLoadCommand) Help() string {
	return `It copies the records that lie within the store's retention, with their IDs, from files that it has checked
against their manifests. Give it the same settings as trail serve, which may be running. You can interrupt it,
and run it again. For events that are past the retention, use trail open.

Examples:

	trail archive load /mnt/backup/archive --data-dir /var/lib/trail
	trail archive load /var/lib/trail/archive --data-dir /var/lib/trail --retention-days 365
	trail archive load s3://audit/trail --elasticsearch https://es:9200 --from 2026-12-01`
}

func (c *archiveLoadCommand) Run(ctx context.Context) error {
	s, err := c.load(archiveFlags{Archive: c.Source}.apply, func(s *settings.Settings) {
		if _, _, isBucket := s.Archive.Storage().Bucket(); isBucket {
			s.Archive.S3.Endpoint = cmp.Or(c.S3Endpoint, s.Archive.S3.Endpoint)
		}
	})
	if err != nil {
		return err
	}
	// The archive is read first, so that a mistyped name makes no store.
	plan, err := c.plan(ctx, s)
	if err != nil {
		return err
	}
	records, err := chooseStore(s).open(ctx)
	if err != nil {
		return err
	}
	defer records.Close()
	if err := records.Ready(ctx); err != nil {
		return err
	}
	if err := records.retention.Save(ctx, warnOnStderr); err != nil {
		return err
	}
	// A cluster would delete again what is past its own retention.
	days := records.retention.Days()
	if records.cluster != nil {
		days = cmp.Or(records.retention.StoreDays(), days)
	}
	plan.Keep(time.Now().Add(-time.Duration(days) * event.Day))
	tuneGarbageCollector(0, records.Written)

	counts, err := copyPlan(ctx, plan, records)
	fmt.Printf("Events loaded: %d. In the store already: %d. Rejected records: %d.\n",
		counts.Stored, counts.Duplicate, counts.Rejected)
	if err != nil {
		return fmt.Errorf("the load is not whole, and goes on if you run it again: %w", err)
	}
	if plan.TooOld > 0 {
		fmt.Printf("Records left out, as they are older than the retention of %d days: %d. "+
			"Raise that, or look at them with trail open.\n", days, plan.TooOld)
	}
	return reportDamage(plan.Damage)
}

func (c *archiveLoadCommand) plan(ctx context.Context, s settings.Settings) (*load.Plan, error) {
	span, err := c.span(time.Now())
	if err != nil {
		return nil, err
	}
	options := load.Options{Storage: s.Archive.Storage(), Span: span}
	if c.PublicKey != "" {
		options.Key, err = manifest.ReadPublicKey(c.PublicKey)
		if err != nil {
			return nil, fmt.Errorf("--public-key: %w", err)
		}
	}
	plan, err := load.NewPlan(ctx, options)
	if err == nil && options.Key == nil && plan.Key != nil {
		fmt.Fprintf(os.Stderr, "Trusting the key that the archive names, %s. "+
			"For a proof, give a --public-key that was kept elsewhere.\n", plan.Key)
	}
	return plan, err
}

func copyPlan(ctx context.Context, plan *load.Plan, records *openedStore) (ingest.Counts, error) {
	writer := ingest.NewWriter(ctx, records.Store, nil)
	var progress archiveProgress
	defer progress.clear()
	var done int64
	total := plan.Bytes()
	err := plan.Read(ctx, load.Visitor{
		Record: func(r event.Record, file string) {
			r.Loaded = true
			writer.Put(r, read.Origin{File: file})
		},
		FileDone: func(bytes int64) error {
			done += bytes
			progress.show("Loading bytes", done, total)
			return writer.Err()
		},
	})
	err = cmp.Or(writer.Flush(), err)
	return writer.Counts(), err
}

func reportDamage(damage []string) error {
	for _, what := range damage {
		fmt.Fprintln(os.Stderr, "Damaged:", quoteUnprintable(what))
	}
	if len(damage) > 0 {
		return fmt.Errorf("all that is sound was loaded, but the archive is damaged. Problems: %d", len(damage))
	}
	return nil
}
