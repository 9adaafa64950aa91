package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strconv"

	"github.com/hashicorp/go-hclog"
	"golang.org/x/sync/errgroup"

	"trailkeep/gateway"
	"trailkeep/internal/alert/engine"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/archive"
	"trailkeep/internal/auth/identity"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/server/tail"
	"trailkeep/internal/store/embedded"
)

// server is the parts that trail serve and trail demo both run.
type server struct {
	settings settings.Settings
	logger   hclog.Logger
	listener net.Listener
	signer   *identity.Signer
	records  *openedStore
	gateway  *gateway.Gateway
	// alerts and rule are nil without rules.
	alerts *engine.Engine
	rule   func(id string) *rule.Rule
}

// pageWrapper puts more routes before the console's. The server has its signer and its store by then.
type pageWrapper func(s *server, pages http.Handler) (http.Handler, error)

// openServer takes the port first, so that a second server fails before it touches the data folder.
// The wrapper may be nil.
func openServer(ctx context.Context, s settings.Settings, wrapPages pageWrapper) (*server, error) {
	listener, err := net.Listen("tcp", s.Listen)
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address with --listen", err)
	}
	opened := &server{settings: s, logger: newLogger(s), listener: listener}
	if err := opened.assemble(ctx, wrapPages); err != nil {
		opened.close()
		return nil, err
	}
	tuneGarbageCollector(s.Gateway.Limits.MemoryBytes, opened.records.Written)
	return opened, nil
}

func (s *server) assemble(ctx context.Context, wrapPages pageWrapper) (err error) {
	s.signer, err = openSigner(s.settings)
	if err != nil {
		return err
	}
	s.records, err = chooseStore(s.settings).open(ctx)
	if err != nil {
		return err
	}

	pages, err := consolePages(s.settings.Gateway.OIDC)
	if err != nil {
		return err
	}
	if wrapPages != nil {
		pages, err = wrapPages(s, pages)
		if err != nil {
			return err
		}
	}

	reporter := newReporter(s.settings, s.records)
	if err := s.openAlerts(ctx, reporter); err != nil {
		return err
	}
	gatewaySettings := s.settings
	gatewaySettings.RetentionSource = s.records.retention.Days
	s.gateway, err = gateway.New(gateway.Options{
		Store:    s.records.Store,
		Settings: gatewaySettings,
		Signer:   s.signer,
		Logger:   s.logger,
		Console:  pages,
		Health:   reporter.Report,
		Rule:     s.findRule,
	})
	if err != nil {
		return err
	}

	// This comes last, so that a server which cannot start changes no retention.
	return s.records.retention.Save(ctx, func(text string) { s.logger.Warn(text) })
}

// shipper runs agents inside the server.
func (s *server) shipper() tail.Shipper {
	dataDir := s.settings.DataDir
	archiveFolder := cmp.Or(s.settings.Archive.Destination, archive.DefaultFolder(dataDir))
	return tail.Shipper{
		Gateway: s.gateway,
		Signer:  s.signer,
		Store:   s.records.Info(),
		DataDir: dataDir,
		// An embedded store and its archive may lie in the data folder even if another store is in use now.
		PrivateFiles:   slices.Concat(embedded.PrivateFiles(), identity.PrivateFiles(), archive.PrivateFiles()),
		PrivateFolders: []string{archiveFolder, engine.Folder(dataDir)},
		Logger:         s.logger.Named("tail"),
	}
}

func (s *server) close() {
	_ = s.listener.Close() // Serving has closed it already.
	if s.alerts != nil {
		_ = s.alerts.Close() // The lock ends with the process anyway.
	}
	if s.records == nil {
		return
	}
	if err := s.records.Close(); err != nil {
		s.logger.Error("cannot close the store", "error", err)
	}
}

// url is where a browser on this machine finds the server.
func (s *server) url() string {
	address := s.listener.Addr().(*net.TCPAddr)
	scheme := "http://"
	if s.settings.Gateway.TLS.CertFile != "" {
		scheme = "https://"
	}
	host := address.IP.String()
	if address.IP.IsUnspecified() {
		host = "localhost"
	}
	return scheme + net.JoinHostPort(host, strconv.Itoa(address.Port))
}

// job works beside the gateway until its context ends.
type job func(context.Context) error

// run serves until ctx ends or a job fails. The gateway stops last, since an agent drains through it.
func (s *server) run(ctx context.Context, jobs ...job) error {
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	all, ctx := errgroup.WithContext(ctx)
	all.Go(func() error { return s.gateway.Serve(serving, s.listener) })
	all.Go(func() error {
		// A failure of the archive goes to the log and to status, and does not stop the server.
		if archiver := newArchiver(s.settings, s.records); archiver.Options.Enabled() {
			archiver.RunOnSchedule(ctx, s.logger.Named("archive"))
		}
		return nil
	})
	all.Go(func() error {
		s.runAlerts(ctx)
		return nil
	})
	all.Go(func() error {
		rebuildStore(ctx, s.records.Store, s.logger.Named("store"))
		return nil
	})
	all.Go(func() error {
		s.records.retention.Follow(ctx, func(days int) {
			s.logger.Info("now using the store's retention", "days", days)
		})
		return nil
	})
	all.Go(func() error {
		defer stopServing()
		running, ctx := errgroup.WithContext(ctx)
		for _, work := range jobs {
			running.Go(func() error { return work(ctx) })
		}
		<-ctx.Done()
		return running.Wait()
	})
	return all.Wait()
}
