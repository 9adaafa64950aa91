package main

import (
	"cmp"
	"context"
	"fmt"

	"trailkeep/internal/archive"
	"trailkeep/internal/archive/storage"
	"trailkeep/internal/config/settings"
)

type archiveCommand struct {
	Copy   archiveRunCommand    `cmd:"" name:"run" help:"Copy new records to the archive now."`
	Search archiveSearchCommand `cmd:"" help:"Search the archive, however old the events are."`
	Load   archiveLoadCommand   `cmd:"" help:"Copy an archive's records into the store."`
	Key    archiveKeyCommand    `cmd:"" help:"Print the public key that trail verify needs."`
	snapshotCommands
}

// archiveFlags choose the archive. Pass apply to load.
type archiveFlags struct {
	Archive    string `help:"The archive: a folder or s3://BUCKET/PREFIX (default: archive in the data folder, and none with Elasticsearch). A bucket takes AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY." env:"TRAIL_ARCHIVE" placeholder:"PLACE"`
	S3Endpoint string `name:"archive-s3-endpoint" help:"The bucket's server, if it is not Amazon's." env:"TRAIL_ARCHIVE_S3_ENDPOINT" placeholder:"URL"`
}

func (f archiveFlags) apply(s *settings.Settings) {
	if f.Archive != "" {
		s.Archive.Destination = f.Archive
		// The flag may name a folder, such as a copy to verify. The config file's S3 server then does not apply.
		if _, _, isBucket := s.Archive.Storage().Bucket(); !isBucket {
			s.Archive.S3 = storage.S3{}
		}
	}
	s.Archive.S3.Endpoint = cmp.Or(f.S3Endpoint, s.Archive.S3.Endpoint)
}

func archiveOptions(s settings.Settings) archive.Options {
	if s.Opened {
		return archive.Options{DataDir: s.DataDir}
	}
	where := s.Archive.Storage()
	where.Destination = cmp.Or(where.Destination, chooseStore(s).defaultArchive())
	return archive.Options{Storage: where, DataDir: s.DataDir, KeyFile: s.Archive.KeyFile, Interval: s.Archive.Interval}
}

func newArchiver(s settings.Settings, records *openedStore) archive.Archiver {
	return archive.Archiver{
		Options:        archiveOptions(s),
		Store:          records.Store,
		RetentionDays:  records.retention.Days,
		RetentionGiven: records.retention.Given(),
		LifecycleDays:  records.retention.ReadStore,
	}
}

type archiveRunCommand struct {
	storeFlags
	archiveFlags
	Recopy     bool `help:"Copy all that the store holds again, after a part of the archive was lost."`
	TrustClock bool `help:"Confirm that the clock is right, and delete the days that wait because it jumped."`
}

func (*archiveRunCommand) Help() string {
	return `trail serve does this every archive.interval. Give it the same settings and run it as the same user;
the two may run at once. On the embedded store it then deletes the archived days that are past the retention.
That store remembers a --retention-days that is given here.

Examples:

	trail archive run --data-dir /var/lib/trail
	trail archive run --elasticsearch https://es:9200 --archive s3://audit/trail`
}

func (c *archiveRunCommand) Run(ctx context.Context) error {
	s, err := c.load(c.apply)
	if err != nil {
		return err
	}
	records, err := openExistingStore(ctx, s)
	if err != nil {
		return err
	}
	defer records.Close()
	if err := records.retention.Save(ctx, warnOnStderr); err != nil {
		return err
	}

	var progress archiveProgress
	archiver := newArchiver(s, records)
	archiver.Recopy = c.Recopy
	archiver.TrustClock = c.TrustClock
	archiver.Progress = progress.show
	result, err := archiver.Run(ctx)
	progress.clear()

	// A run that failed may still have done some of its work.
	if result.Newest.Sequence > 0 {
		fmt.Printf("Archived to %s. Records: %d. Files: %d.\nCheckpoint: %s\n",
			archiver.Options.Storage.Destination, result.Records, result.Files, result.Newest)
	}
	for _, partition := range result.Expired {
		fmt.Println("Deleted from the store:", partition)
	}
	if result.HeldByClock {
		warnOnStderr(archive.ClockWarning + " " + archive.ClockRemedy)
	}
	return err
}

type archiveKeyCommand struct {
	configFlags
	Create bool `help:"Make the signing key if there is none. So does the first run, unless archive.key_file is set."`
}

func (*archiveKeyCommand) Help() string {
	return `Keep the public key where those who can write to the archive cannot replace it.

Example:

	trail archive key --data-dir /var/lib/trail > archive.pub`
}

func (c *archiveKeyCommand) Run() error {
	s, err := c.load()
	if err != nil {
		return err
	}
	options := archiveOptions(s)
	if c.Create {
		if err := archive.CreateKey(options); err != nil {
			return err
		}
	}
	key, err := archive.OwnPublicKey(options)
	if err != nil {
		return err
	}
	_, err = fmt.Print(key.PEM())
	return err
}
