package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"trailkeep/internal/config/settings"
	"trailkeep/internal/elasticsearch/cluster"
	"trailkeep/internal/elasticsearch/esconn"
	"trailkeep/internal/elasticsearch/kibana"
	"trailkeep/internal/event"
)

type setupCommand struct {
	storeFlags
	SnapshotPath          string `help:"Folder for snapshots, under the nodes' path.repo." env:"TRAIL_SNAPSHOT_PATH" placeholder:"DIR" xor:"repository"`
	SnapshotBucket        string `help:"S3 bucket for snapshots, in place of a folder." env:"TRAIL_SNAPSHOT_BUCKET" placeholder:"NAME" xor:"repository"`
	SnapshotRepository    string `help:"A registered repository to use as it is, such as found-snapshots on Elastic Cloud." env:"TRAIL_SNAPSHOT_REPOSITORY" placeholder:"NAME" xor:"repository"`
	SnapshotSchedule      string `help:"When to take snapshots, in UTC, seconds first (default: 0 30 1 * * ?)." placeholder:"CRON"`
	SnapshotRetentionDays *int   `help:"Days that snapshots are kept (default: 0, for ever)." placeholder:"N"`
	Shards                *int   `help:"Shards of each new day (default: 1)." placeholder:"N"`
	Replicas              *int   `help:"Replicas of each day, as far as there are nodes (default: 1)." placeholder:"N"`

	Kibana string `help:"Also load the data views, searches and dashboard into this Kibana, with the cluster's login." env:"TRAIL_KIBANA" placeholder:"URL"`

	Rebuild bool `help:"Also give an earlier release's events the new ways to search, and copy each wrongly mapped day into a sound index. Searches are refused only during such a copy."`

	DryRun    bool          `help:"Print what would change, and change nothing." xor:"key"`
	CreateKey *cluster.Role `help:"Also make an API key for an agent, gateway or reader, and print it alone on standard output." enum:"agent,gateway,reader" placeholder:"ROLE" xor:"key"`
	KeyName   string        `help:"Name of that key, such as the host that it is for." placeholder:"NAME"`
}

func (*setupCommand) Help() string {
	return `It can be run again safely. What is left out stays as it is installed.

Examples:

	trail setup --elasticsearch https://es:9200 --snapshot-path /mnt/snapshots/trail
	trail setup --elasticsearch https://es:9200 --snapshot-repository found-snapshots
	trail setup --elasticsearch https://es:9200 --retention-days 365 --dry-run
	trail setup --elasticsearch https://es:9200 --kibana https://kibana:5601
	trail setup --elasticsearch https://es:9200 --create-key agent --key-name web-1 > agent.key`
}

func (c *setupCommand) override(s *settings.Settings) {
	setup := &s.Cluster
	if c.SnapshotRepository != "" || c.SnapshotPath != "" || c.SnapshotBucket != "" {
		setup.SnapshotRepository = c.SnapshotRepository
	}
	if c.SnapshotRepository != "" {
		setup.SnapshotPath, setup.SnapshotS3 = "", settings.SnapshotS3{}
	}
	if c.SnapshotPath != "" {
		setup.SnapshotPath, setup.SnapshotS3 = c.SnapshotPath, settings.SnapshotS3{}
	}
	if c.SnapshotBucket != "" {
		setup.SnapshotPath, setup.SnapshotS3.Bucket = "", c.SnapshotBucket
	}
	setup.SnapshotSchedule = cmp.Or(c.SnapshotSchedule, setup.SnapshotSchedule)
	setup.SnapshotRetentionDays = cmp.Or(c.SnapshotRetentionDays, setup.SnapshotRetentionDays)
	setup.Shards, setup.Replicas = cmp.Or(c.Shards, setup.Shards), cmp.Or(c.Replicas, setup.Replicas)
}

func (c *setupCommand) Run(ctx context.Context) error {
	if c.KeyName != "" && c.CreateKey == nil {
		return errors.New("--key-name names the key of --create-key: give that too")
	}
	s, client, err := c.loadCluster(c.override)
	if err != nil {
		return err
	}
	dashboards, err := c.kibanaClient(s)
	if err != nil {
		return err
	}
	if err := cluster.CheckAdmin(ctx, client, s.IndexPrefix); err != nil {
		return err
	}
	changes, err := cluster.Compare(ctx, client, setupOptions(s))
	if err != nil {
		return err
	}
	out := io.Writer(os.Stdout)
	if c.CreateKey != nil {
		out = os.Stderr
	}
	if err := c.apply(ctx, out, changes); err != nil {
		return err
	}
	if err := c.rebuild(ctx, out, client, changes); err != nil {
		return err
	}
	if err := c.loadKibana(ctx, out, dashboards, s.IndexPrefix); err != nil {
		return err
	}
	if role := c.CreateKey; role != nil {
		key, err := cluster.CreateKey(ctx, client, s.IndexPrefix, *role, cmp.Or(c.KeyName, role.Name(s.IndexPrefix)))
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "Made the API key %q with the ID %s. It cannot be shown again.\n", key.Name, key.ID)
		fmt.Println(key.Encoded)
	}
	return changes.NotInForce
}

func (c *setupCommand) rebuild(
	ctx context.Context, out io.Writer, client *esconn.Client, changes *cluster.Changes,
) error {
	for _, index := range changes.ToRebuild {
		switch {
		case !c.Rebuild:
			fmt.Fprintf(os.Stderr, "Warning: %s is mapped wrongly, so searches fail or miss events: "+
				"mend it with trail setup --rebuild\n", index)
		case c.DryRun:
			fmt.Fprintf(out, "It would also rebuild %s.\n", index)
		default:
			records, err := changes.Rebuild(ctx, client, index)
			if err != nil {
				return err
			}
			fmt.Fprintf(out, "Rebuilt %s. Records: %d.\n", index, records)
		}
	}
	return c.reindex(ctx, out, client, changes.Plan.Prefix)
}

// kibanaClient gives nil where no Kibana is named.
func (c *setupCommand) kibanaClient(s settings.Settings) (*kibana.Client, error) {
	if c.Kibana == "" {
		return nil, nil
	}
	options, err := login(s)
	if err != nil {
		return nil, err
	}
	options.URL = c.Kibana
	return kibana.New(options)
}

func (c *setupCommand) loadKibana(ctx context.Context, out io.Writer, client *kibana.Client, prefix string) error {
	if client == nil {
		return nil
	}
	if c.DryRun {
		fmt.Fprintln(out, "It would also load the data views, searches and dashboard into Kibana, over earlier ones.")
		return nil
	}
	count, err := client.Import(ctx, prefix)
	if err == nil {
		fmt.Fprintf(out, "Loaded %d objects into Kibana. "+
			"Whoever reads the trail there sees every organization and project.\n", count)
	}
	return err
}

// loadCluster is load and connect, for the commands that make no sense on the embedded store.
func (f storeFlags) loadCluster(overrides ...func(*settings.Settings)) (settings.Settings, *esconn.Client, error) {
	s, err := f.load(overrides...)
	if err != nil {
		return s, nil, err
	}
	if s.Elasticsearch.URL == "" {
		return s, nil, errors.New("this command is for Elasticsearch: give --elasticsearch URL. " +
			"The embedded store needs no setup and takes no snapshots")
	}
	client, err := connect(s)
	return s, client, err
}

func setupOptions(s settings.Settings) cluster.Options {
	c := s.Cluster
	o := cluster.Options{
		Prefix:       s.IndexPrefix,
		SnapshotPath: c.SnapshotPath, SnapshotS3: cluster.S3(c.SnapshotS3), SnapshotRepository: c.SnapshotRepository,
		SnapshotSchedule: c.SnapshotSchedule, SnapshotRetentionDays: c.SnapshotRetentionDays,
		Shards: c.Shards, Replicas: c.Replicas,
	}
	if s.RetentionGiven() {
		o.RetentionDays = s.RetentionDays
	}
	return o
}

func (c *setupCommand) apply(ctx context.Context, out io.Writer, changes *cluster.Changes) error {
	changed := 0
	for _, change := range changes.List {
		if !c.DryRun {
			if err := change.Apply(ctx); err != nil {
				return err
			}
		}
		if change.Action != cluster.Unchanged {
			changed++
		}
		fmt.Fprintf(out, "%-9s  %s\n", change.Action, change.Subject)
		for _, detail := range change.Details {
			fmt.Fprintf(out, "%13s%s\n", "", detail)
		}
	}
	for _, warning := range changes.Warnings {
		fmt.Fprintln(os.Stderr, "Warning:", warning)
	}
	switch {
	case changed == 0 && len(changes.ToRebuild) == 0:
		fmt.Fprintln(out, "Nothing to change.")
	case c.DryRun:
		fmt.Fprintf(out, "Dry run: %d to change, and nothing was changed.\n", changed)
		return nil
	}
	if plan := changes.Plan; changes.NotInForce == nil {
		kept := "for ever"
		if plan.SnapshotRetentionDays > 0 {
			kept = fmt.Sprintf("for %d days", plan.SnapshotRetentionDays)
		}
		fmt.Fprintf(out, "Events stay for %d days, and are deleted once a snapshot holds them. "+
			"Snapshots are kept %s.\n", plan.RetentionDays, kept)
		if plan.RetentionDays != event.DefaultRetentionDays {
			fmt.Fprintf(out, "Give each agent that writes to the cluster a retention of %d days too.\n",
				plan.RetentionDays)
		}
	}
	return nil
}
