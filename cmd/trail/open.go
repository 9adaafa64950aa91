package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"trailkeep/internal/base/s3conn"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/input"
	"trailkeep/internal/server/opened"
	"trailkeep/internal/store/embedded"
	"trailkeep/internal/store/retention"
)

type openCommand struct {
	Paths []string `arg:"" optional:"" name:"path" help:"Files, folders, globs, s3://BUCKET/PREFIX, an archive of Trailkeep's, or - for standard input."`
	listenFlags
	DataDir string `help:"Keep the store in this folder, to come back to it (default: a temporary one)." placeholder:"DIR"`
	spanFlags
	rulesFlags

	S3Endpoint string `name:"s3-endpoint" aliases:"archive-s3-endpoint" help:"The bucket's server, if it is not Amazon's." env:"TRAIL_S3_ENDPOINT,TRAIL_ARCHIVE_S3_ENDPOINT,AWS_ENDPOINT_URL_S3,AWS_ENDPOINT_URL" placeholder:"URL"`
	TimeZone   string `help:"For times that name none, such as Asia/Seoul (default: UTC)." placeholder:"ZONE"`
	Encoding   string `help:"For logs that are neither UTF-8 nor UTF-16, such as euc-kr." placeholder:"NAME"`
}

func (*openCommand) Help() string {
	return `It loads logs of any age into a store of their own, and prints a link that is signed in. The console can be
used while they load. It writes nothing to its sources. A bucket takes AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY,
or else the key in ~/.aws/credentials.

Examples:

	trail open incident/ cloudtrail.json.gz
	trail open --rules builtin incident/
	trail open s3://my-trail/AWSLogs --from 2025-03-01 --to 2025-03-07
	trail open /var/lib/trail/archive --from 2025 --to 2025`
}

// openedMark is a file in a data folder that trail open has made.
const openedMark = "opened"

func (c *openCommand) Run(ctx context.Context) error {
	// A closed terminal must not leave the logs behind in a temporary folder. Under nohup it ends nothing.
	if !signal.Ignored(syscall.SIGHUP) {
		var stop context.CancelFunc
		ctx, stop = signal.NotifyContext(ctx, syscall.SIGHUP)
		defer stop()
	}
	c.Paths = c.takeRuleFiles(c.Paths)
	findings, err := newReview(c.Rules)
	if err != nil {
		return err
	}
	options, err := c.options(ctx)
	if err != nil {
		return err
	}
	dir, release, err := c.folder()
	if err != nil {
		return err
	}
	defer release()
	s, err := settings.Load("", func(s *settings.Settings) {
		s.Listen = cmp.Or(c.Listen, freeAddress(s.Listen))
		s.DataDir = dir
		s.LogLevel = "warn"
		// Should trail serve ever run on the folder, it then deletes nothing.
		s.RetentionDays = retention.MaxDays
		s.Opened = true
	})
	if err != nil {
		return err
	}

	secret := rand.Text()
	var loader *opened.Loader
	server, err := openServer(ctx, s, func(s *server, pages http.Handler) (http.Handler, error) {
		options.Store, options.Logger = s.records.Store, s.logger
		options.Finish = findings.attach(s)
		loader = opened.NewLoader(ctx, options)
		return loader.WithState(secret, s.signer, pages), nil
	})
	if err != nil {
		return err
	}
	defer server.close()
	fmt.Printf(openGreeting, server.url(), secret)
	return server.run(ctx, func(ctx context.Context) error {
		err := loadAndReport(ctx, loader, server.records)
		findings.report(server.url(), secret)
		return err
	})
}

const openGreeting = `Trailkeep is listening on %[1]s and Ctrl-C stops it.
Open the console, already signed in:

  %[1]s/#open=%[2]s

`

// options checks the flags, and finds the sources.
func (c *openCommand) options(ctx context.Context) (o opened.Options, err error) {
	if len(c.Paths) == 0 && (c.DataDir == "" || !exists(filepath.Join(c.DataDir, openedMark))) {
		return o, errors.New("name what to open: files, folders, globs or s3://BUCKET/PREFIX")
	}
	o.Span, err = c.span(time.Now())
	problems := []error{err}
	report := func(key string, problem error) {
		if problem != nil {
			problems = append(problems, fmt.Errorf("--%s: %w", strings.ReplaceAll(key, "_", "-"), problem))
		}
	}
	o.Input = input.Input{TimeZone: c.TimeZone, Encoding: c.Encoding}
	input.Check(o.Input, nil, report)
	server := s3conn.Options{Endpoint: c.S3Endpoint, CredentialsFile: ownCredentialsFile()}
	server.Check(func(key string, problem error) { report("s3-"+key, problem) })
	if err := errors.Join(problems...); err != nil {
		return o, err
	}
	o.Sources, err = opened.Find(ctx, opened.FindOptions{
		Paths:     c.Paths,
		S3:        server,
		DataDir:   c.DataDir,
		StoreFile: embedded.FileName,
	})
	return o, err
}

// ownCredentialsFile gives that of the AWS command line, if there is one and the variables hold no key.
func ownCredentialsFile() string {
	home, _ := os.UserHomeDir() // Without one there is no such file.
	path := cmp.Or(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), filepath.Join(home, ".aws", "credentials"))
	if os.Getenv("AWS_ACCESS_KEY_ID") != "" || !exists(path) {
		return ""
	}
	return path
}

// folder keeps old logs out of a real trail.
func (c *openCommand) folder() (dir string, release func(), err error) {
	if c.DataDir == "" {
		return temporaryFolder("trail-open-")
	}
	mark := filepath.Join(c.DataDir, openedMark)
	if exists(filepath.Join(c.DataDir, embedded.FileName)) && !exists(mark) {
		return "", nil, fmt.Errorf("%s holds a trail: give trail open a --data-dir of its own", c.DataDir)
	}
	if err := os.MkdirAll(c.DataDir, 0o700); err != nil {
		return "", nil, err
	}
	return c.DataDir, func() {}, os.WriteFile(mark, nil, 0o600)
}

// freeAddress gives the usual address or, if a server has that already, any port beside it.
func freeAddress(usual string) string {
	listener, err := net.Listen("tcp", usual)
	if err == nil {
		_ = listener.Close() // It was only a try.
		return usual
	}
	host, _, _ := net.SplitHostPort(usual)
	return net.JoinHostPort(host, "0")
}
