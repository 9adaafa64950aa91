// Package agent ships the events in log files to a gateway or to Elasticsearch, each exactly once.
// docs/delivery.md states the guarantee and its limits.
//
// One loop, the shipper, drives the packages under internal. discover finds the files, and follow
// knows how far each is read. trailkeep/internal/input turns their bytes into records, which send
// delivers in batches. state keeps the checkpoints, which move only once a batch is stored.
package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"
	"golang.org/x/sync/errgroup"

	"trailkeep/agent/internal/follow"
	"trailkeep/agent/internal/send"
	"trailkeep/internal/input"
)

// Options are the settings of a run that are no part of a config file.
type Options struct {
	Config Config
	// Logger may be nil.
	Logger hclog.Logger
	// APIKey is asked before each request. If it is nil, Config.APIKeyFile is read instead, and
	// without that the user name and password are sent, if any.
	APIKey             func() (string, error)
	Username, Password string
	// Transport, if set, replaces the network. Config.URL may then be empty.
	Transport http.RoundTripper
	// Once reads what the files hold and returns, where the default is to follow them.
	Once bool
	// Private lists folders that are never read, besides the state folder.
	Private []string
	// Progress, if set, is told now and then how many bytes wait to be stored.
	Progress func(waiting int64)
}

// prepare fills in the defaults, and checks the result.
func (o Options) prepare() (Options, error) {
	if o.Logger == nil {
		o.Logger = hclog.NewNullLogger()
	}
	o.Config = o.Config.withDefaults()
	var problems []error
	o.Config.check(func(key string, problem error) {
		problems = append(problems, fmt.Errorf("%s: %w", key, problem))
	})
	if len(o.Config.Inputs) == 0 {
		const remedy = "name a glob or - for standard input, or list inputs in the config file"
		problems = append(problems, errors.New("there is nothing to read: "+remedy))
	}
	for _, in := range o.Config.Inputs {
		if i := slices.IndexFunc(in.Paths, input.IsBucket); i >= 0 {
			problems = append(problems,
				fmt.Errorf("%s: the agent reads no bucket: give it to trail serve --tail", in.Paths[i]))
		}
	}
	if o.Config.StateDir != "" {
		o.Private = append([]string{o.Config.StateDir}, o.Private...)
	}
	return o, errors.Join(problems...)
}

// Run ships events until ctx ends, then goes on for Config.DrainTimeout at most, to send what the
// files hold by then. With Once it returns nil only if all that the files hold is stored. If it reads
// nothing but standard input, it returns at the end of that.
func Run(ctx context.Context, o Options) error {
	o, err := o.prepare()
	if err != nil {
		return err
	}
	connection, err := o.connection()
	if err != nil {
		return err
	}
	sending := send.Options{
		Connection:  connection,
		IndexPrefix: o.Config.IndexPrefix,
		Retention:   o.Config.retention(),
		BatchBytes:  o.Config.BatchBytes,
		Logger:      o.Logger,
	}
	var pipes []pipeInput
	o.Config, pipes = o.Config.withoutPipes()
	// Pipes have no checkpoints, and need no state.
	var saved *savedState
	if len(o.Config.Inputs) > 0 {
		saved, err = openState(o.Config.StateDir, o.Logger)
		if err != nil {
			return err
		}
		defer saved.dir.Close()
		sending.Pins = saved.pins
	}
	sender, err := send.New(sending)
	if err != nil {
		return err
	}
	defer sender.Close()
	return o.ship(ctx, sender, saved, pipes)
}

// ship reads the files, if there is a state for them, and the pipes side by side.
func (o Options) ship(ctx context.Context, sender *send.Sender, saved *savedState, pipes []pipeInput) error {
	source := cmp.Or(o.Config.Source, hostName())
	watched := monitor{sender: sender, status: func() *follow.Status { return new(follow.Status) }}
	var files *shipper
	if saved != nil {
		tracker, err := saved.restore(o.Config, o.Private)
		if err != nil {
			return err
		}
		defer tracker.Close()
		files = newShipper(o, saved, tracker, sender)
		source, watched.status = saved.identity.Source, files.status.Load
	}
	if o.Config.MetricsListen != "" {
		stop, err := watched.serve(o.Config.MetricsListen, o.Logger)
		if err != nil {
			return err
		}
		defer stop()
	}

	all, ctx := errgroup.WithContext(ctx)
	if files != nil {
		all.Go(func() error { return files.run(ctx) })
	}
	for _, p := range pipes {
		all.Go(func() error { return o.shipPipe(ctx, p, source, sender) })
	}
	err := all.Wait()
	counts := &sender.Counts
	o.Logger.Info("finished",
		"stored", counts.Stored.Load(),
		"duplicate", counts.Duplicate.Load(),
		"late", counts.Late.Load(),
		"rejected", counts.Rejected.Load())
	return err
}

func (o Options) connection() (send.Connection, error) {
	c := send.Connection{
		URL:       o.Config.URL,
		CAFile:    o.Config.CAFile,
		APIKey:    o.APIKey,
		Username:  o.Username,
		Password:  o.Password,
		Compress:  o.Config.Compress,
		Timeout:   o.Config.RequestTimeout,
		Transport: o.Transport,
	}
	switch {
	case c.URL == "" && c.Transport != nil:
		c.URL = "http://localhost"
	case c.URL == "":
		return c, errors.New("there is nowhere to send to: " +
			"give --url the address of a gateway or of Elasticsearch, or try --dry-run")
	}
	if c.APIKey != nil || o.Config.APIKeyFile == "" {
		return c, nil
	}

	// The file is read for each request, so that a key can be rotated under a running agent.
	c.APIKey = func() (string, error) {
		key, err := os.ReadFile(o.Config.APIKeyFile)
		if err != nil {
			return "", fmt.Errorf("read the API key: %w", err)
		}
		return strings.TrimSpace(strings.TrimPrefix(string(key), "\uFEFF")), nil
	}
	// Read it once now, so that a wrong path is an error at the start.
	_, err := c.APIKey()
	return c, err
}

// singlePassError is the error of a single pass that read nothing, or not everything.
func singlePassError(status follow.Status) error {
	switch {
	case status.Unreadable > 0:
		return fmt.Errorf("%s could not be read to the end: see above", input.Plural(int64(status.Unreadable), "path"))
	case status.Files == 0:
		return errors.New("no file matches")
	case status.Missing > 0:
		return fmt.Errorf("%s gave no file to read: see above", input.Plural(int64(status.Missing), "path"))
	default:
		return nil
	}
}
