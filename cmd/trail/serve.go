package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"regexp"
	"strings"
	"time"

	"trailkeep/agent"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/event"
	"trailkeep/internal/server/tail"
)

type serveCommand struct {
	listenFlags
	Tail         []string `help:"Also ship the files that match this glob, as trail-agent would, or the objects below s3://BUCKET/PREFIX. Repeatable." env:"TRAIL_TAIL" placeholder:"GLOB" sep:"none"`
	TailConfig   string   `help:"Also ship the inputs of this trail-agent config file." env:"TRAIL_TAIL_CONFIG" placeholder:"FILE"`
	Organization string   `help:"The organization of the tailed events (default: default)." env:"TRAIL_ORGANIZATION" placeholder:"ORG"`
	TailEndpoint string   `name:"s3-endpoint" help:"The server of a tailed bucket, if it is not Amazon's." env:"TRAIL_S3_ENDPOINT" placeholder:"URL"`
	// A shell turns an unquoted --tail *.log into several words.
	MoreFiles []string `arg:"" optional:"" name:"glob" help:"More for --tail. Quote a glob, so that files which appear later match too."`
	rulesFlags
	storeFlags
	archiveFlags
	signingFlags
}

type listenFlags struct {
	Listen string `help:"Address to listen on (default: 127.0.0.1:8080)." env:"TRAIL_LISTEN" placeholder:"ADDR"`
}

func (*serveCommand) Help() string {
	return `Without --elasticsearch, events are kept in the data folder. With it, run trail setup first.

Examples:

	trail serve --tail '/var/log/myapp/**/*.log'
	trail serve --tail s3://my-trail/AWSLogs
	trail serve --elasticsearch https://es:9200 --listen :8080
	trail serve --config /etc/trail/trail.yaml`
}

func (c *serveCommand) Run(ctx context.Context) error {
	c.MoreFiles = c.takeRuleFiles(c.MoreFiles)
	if len(c.MoreFiles) > 0 && len(c.Tail) == 0 {
		return fmt.Errorf("unexpected argument %q: to ship a file, put --tail before it", c.MoreFiles[0])
	}
	s, err := c.load(c.apply, c.override, c.applyRules, func(s *settings.Settings) {
		s.Listen = cmp.Or(c.Listen, s.Listen)
		s.Tail.Config = cmp.Or(c.TailConfig, s.Tail.Config)
		s.Tail.Organization = cmp.Or(c.Organization, s.Tail.Organization)
		s.Tail.S3.Endpoint = cmp.Or(c.TailEndpoint, s.Tail.S3.Endpoint)
		if len(c.Tail) > 0 {
			s.Tail.Paths = append(c.Tail, c.MoreFiles...)
		}
	})
	if err != nil {
		return err
	}
	tailConfig, err := tail.LoadConfig(tailOptions(s))
	if err != nil {
		return fmt.Errorf("tail: %w", err)
	}
	server, err := openServer(ctx, s, nil)
	if err != nil {
		return err
	}
	defer server.close()

	organization := cmp.Or(s.Tail.Organization, event.DefaultOrganization)
	var jobs []job
	if tailConfig != nil {
		organization = tailConfig.Organization
		jobs, err = server.tailJobs(*tailConfig)
		if err != nil {
			return fmt.Errorf("tail: %w", err)
		}
	}
	fmt.Printf(serveGreeting, server.url(), organization, c.tokenLine(organization))
	return server.run(ctx, jobs...)
}

const serveGreeting = `Trailkeep is listening on %s

Sign in there with a token. This one sees every event of the organization %q:

    %s

`

// tailJobs gives one for each bucket, and one for the files.
func (s *server) tailJobs(config agent.Config) (jobs []job, err error) {
	// The store's retention is known only now.
	config.RetentionDays = s.records.retention.Days()
	files, buckets := tail.SplitBuckets(config)
	if len(files.Inputs) > 0 {
		jobs = append(jobs, func(ctx context.Context) error { return s.shipper().Follow(ctx, files) })
	}
	server := cmp.Or(s.settings.Tail.S3, s.settings.Archive.S3.Options)
	server.Endpoint = cmp.Or(server.Endpoint, os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"))
	for _, in := range buckets {
		follow, err := tail.OpenBucket(config, in, tail.BucketOptions{
			S3:        server,
			Store:     s.records.Store,
			Retention: func() time.Duration { return time.Duration(s.records.retention.Days()) * event.Day },
			DataDir:   s.settings.DataDir,
			Logger:    s.logger.Named("tail"),
		})
		if err != nil {
			return nil, err
		}
		jobs = append(jobs, follow)
	}
	return jobs, nil
}

func tailOptions(s settings.Settings) tail.Options {
	return tail.Options{
		Paths:         s.Tail.Paths,
		ConfigFile:    s.Tail.Config,
		Organization:  s.Tail.Organization,
		IndexPrefix:   s.IndexPrefix,
		RetentionDays: s.RetentionDays,
		MaxEventBytes: s.Gateway.Limits.EventBytes,
		MaxEventDepth: s.Gateway.Limits.EventDepth,
	}
}

// tokenLine is a command that makes a token which this gateway accepts.
func (c *serveCommand) tokenLine(organization string) string {
	words := []string{programName(), "token"}
	addFlag := func(name, value string) {
		if value != "" {
			words = append(words, name, shellWord(value))
		}
	}
	addFlag("--config", c.Config)
	addFlag("--data-dir", c.DataDir)
	addFlag("--signing-key-file", c.SigningKeyFile)
	if organization != event.DefaultOrganization {
		addFlag("--organization", organization)
	}
	return strings.Join(words, " ") + " --user admin --org-role admin --project '*=admin'"
}

// programName is what the user typed to start this program.
func programName() string {
	if strings.Contains(os.Args[0], "go-build") {
		return "go run ./cmd/trail"
	}
	return shellWord(os.Args[0])
}

var plainWord = regexp.MustCompile(`^[\w./:@=-]+$`)

// shellWord quotes text for a shell, if it needs that.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
