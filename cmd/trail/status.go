package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/server/status"
)

type statusCommand struct {
	storeFlags
	archiveFlags
	JSON bool `help:"Print the report as JSON."`
}

func (*statusCommand) Help() string {
	return `It exits with 1 if a finding is a problem. Give it the same settings as trail serve, which may be running.

Examples:

	trail status --data-dir /var/lib/trail
	trail status --elasticsearch https://es:9200 --json | jq .findings`
}

func (c *statusCommand) Run(ctx context.Context) error {
	s, err := c.load(c.apply)
	if err != nil {
		return err
	}
	records, err := openExistingStore(ctx, s)
	if err != nil {
		return err
	}
	defer records.Close()
	report, err := newReporter(s, records).Report(ctx, access.Custodian())
	if err != nil {
		return err
	}
	if err := c.print(report); err != nil {
		return err
	}
	if problems := report.Problems(); problems > 0 {
		return fmt.Errorf("problems that need a person: %d", problems)
	}
	return nil
}

func (c *statusCommand) print(report status.Report) error {
	if !c.JSON {
		return report.WriteText(os.Stdout)
	}
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(report)
}

func newReporter(s settings.Settings, records *openedStore) *status.Reporter {
	return status.NewReporter(status.Options{
		Store:          records.Store,
		Archive:        archiveOptions(s),
		Cluster:        records.cluster,
		DataDir:        s.DataDir,
		RetentionDays:  records.retention.Days,
		RetentionGiven: records.retention.Given(),
	})
}
