package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/alecthomas/kong"

	"trailkeep/agent"
	"trailkeep/internal/cli/completion"
)

const description = "Ship the JSON events in log files to a Trailkeep gateway or to Elasticsearch, each exactly once."

const afterFlags = `
The key comes from TRAIL_API_KEY or --api-key-file; ` + "`trail token --ingest`" + ` prints one for a gateway.
Elasticsearch also takes TRAIL_USERNAME and TRAIL_PASSWORD.
Flags win over variables, which win over the config file.

Examples:
  See how a file is understood:
    trail-agent --dry-run audit.log

  Follow a folder's logs (the quotes leave the glob to the agent, so that it finds new files):
    trail-agent --url http://127.0.0.1:8080 --state-dir state '/var/log/app/**/*.log'

  Import archives, and exit with 0 once every event is stored:
    trail-agent --url http://127.0.0.1:8080 --state-dir state --once 'cloudtrail/**/*.json.gz'

  Ship what a program writes, until it ends:
    myapp | trail-agent --url http://127.0.0.1:8080 -

  Check a config file:
    trail-agent --check --config /etc/trail/trail-agent.yaml
`

func printHelp(options kong.HelpOptions, parsed *kong.Context) error {
	if err := kong.DefaultHelpPrinter(options, parsed); err != nil {
		return err
	}
	_, err := fmt.Fprint(parsed.Stdout, afterFlags)
	return err
}

// flags have no defaults of their own, so that one which is left out does not hide the file's value.
type flags struct {
	Globs []string `arg:"" optional:"" name:"glob" help:"Files to read, after the config file's inputs. ** stands for any folders, and - for standard input."`

	URL          string `help:"Address of a gateway or of Elasticsearch. Of several, separated by commas, the next takes over when one fails." env:"TRAIL_URL" placeholder:"URL"`
	StateDir     string `help:"Folder of the agent's own, for its checkpoints." env:"TRAIL_STATE_DIR" placeholder:"DIR"`
	Organization string `help:"Owner of the events (default: default)." env:"TRAIL_ORGANIZATION" placeholder:"ORG"`
	Config       string `help:"YAML config file." env:"TRAIL_AGENT_CONFIG" placeholder:"FILE"`
	Once         bool   `help:"Read what is there and exit: with 0 only when all of it is stored."`
	DryRun       bool   `help:"Print one JSON line an event, as it is understood. Send and save nothing."`
	Check        bool   `help:"Check the settings and exit."`

	APIKeyFile    string        `name:"api-key-file" help:"File that holds the key. It is read again for each request." env:"TRAIL_API_KEY_FILE" placeholder:"FILE"`
	CAFile        string        `name:"ca-file" help:"PEM file of the authority that signed the store's certificate." env:"TRAIL_CA_FILE" placeholder:"FILE"`
	Source        string        `help:"Name of this agent (default: the host's, as first seen)." env:"TRAIL_SOURCE" placeholder:"NAME"`
	IndexPrefix   string        `help:"Start of each index name (default: trail)." env:"TRAIL_INDEX_PREFIX" placeholder:"NAME"`
	RetentionDays int           `help:"Days that the store keeps events searchable (default: 90)." env:"TRAIL_RETENTION_DAYS" placeholder:"N"`
	MetricsListen string        `help:"Serve /metrics and /healthz here, such as 127.0.0.1:9180." env:"TRAIL_METRICS_LISTEN" placeholder:"ADDR"`
	GiveUpAfter   time.Duration `help:"How long --once waits for a store that takes nothing (default: 30s)." env:"TRAIL_GIVE_UP_AFTER" placeholder:"TIME"`
	LogLevel      string        `help:"debug, info, warn or error (default: info)." env:"TRAIL_LOG_LEVEL" placeholder:"LEVEL"`

	Completion completion.Flag  `help:"Print the completion script for bash, zsh or fish." placeholder:"SHELL"`
	Version    kong.VersionFlag `help:"Print the version."`
}

func (f *flags) override(c *agent.Config) {
	c.URL = cmp.Or(f.URL, c.URL)
	c.StateDir = cmp.Or(f.StateDir, c.StateDir)
	c.Organization = cmp.Or(f.Organization, c.Organization)
	c.APIKeyFile = cmp.Or(f.APIKeyFile, c.APIKeyFile)
	c.CAFile = cmp.Or(f.CAFile, c.CAFile)
	c.Source = cmp.Or(f.Source, c.Source)
	c.IndexPrefix = cmp.Or(f.IndexPrefix, c.IndexPrefix)
	c.RetentionDays = cmp.Or(f.RetentionDays, c.RetentionDays)
	c.MetricsListen = cmp.Or(f.MetricsListen, c.MetricsListen)
	c.GiveUpAfter = cmp.Or(f.GiveUpAfter, c.GiveUpAfter)
	c.LogLevel = cmp.Or(f.LogLevel, c.LogLevel)
	if len(f.Globs) > 0 {
		c.Inputs = append(c.Inputs, agent.Input{Paths: f.Globs})
	}
}
