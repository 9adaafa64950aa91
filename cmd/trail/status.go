package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"trailkeep/internal/access"
	"trailkeep/internal/settings"
	"trailkeep/internal/status"
	"trailkeep/internal/store"
	"trailkeep/internal/store/sqlite"
)

func init() {
	register("status", "Show what the trail holds, and what needs a person.", &statusCommand{})
}

type statusCommand struct {
	storeFlags
	JSON bool `help:"Print the report as JSON."`
}

func (*statusCommand) Help() string {
	return `It exits with 1 if a finding is a problem. Give it the same settings as trail serve, which may be running.

Examples:

	trail status --data-dir /var/lib/trail
	trail status --elasticsearch https://es:9200 --json | jq .findings`
}

func (c *statusCommand) Run(ctx context.Context) error {
	s, err := c.load()
	if err != nil {
		return err
	}
	// A mistyped folder must not become a new, empty and healthy trail.
	if _, err := os.Stat(filepath.Join(s.DataDir, sqlite.FileName)); s.Elasticsearch.URL == "" && errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s holds no embedded store: give the --data-dir or the --elasticsearch of trail serve", s.DataDir)
	}
	records, err := openStore(ctx, s)
	if err != nil {
		return err
	}
	defer records.Close()
	reporter, err := newReporter(s, records)
	if err != nil {
		return err
	}
	report, err := reporter.Report(ctx, access.Custodian())
	if err != nil {
		return err
	}
	if c.JSON {
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(report)
	} else {
		err = report.WriteText(os.Stdout)
	}
	if problems := report.Problems(); err == nil && problems > 0 {
		return fmt.Errorf("problems that need a person: %d", problems)
	}
	return err
}

func newReporter(s settings.Settings, records *store.Store) (*status.Reporter, error) {
	if s.Elasticsearch.URL == "" {
		return status.NewReporter(s, records, nil), nil
	}
	client, err := connect(s)
	return status.NewReporter(s, records, client), err
}
