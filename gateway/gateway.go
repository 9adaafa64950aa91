// Package gateway is the HTTP side of trail serve: identity, limits, transports and ingest.
package gateway

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/graph"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/auth/identity"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/event"
	"trailkeep/internal/server/readlog"
	"trailkeep/internal/server/status"
	"trailkeep/internal/store"
)

const (
	headerTimeout = 10 * time.Second
	bodyTimeout   = 2 * time.Minute
	idleTimeout   = 2 * time.Minute
	// writeTimeout is how long a client may read nothing before it is dropped.
	writeTimeout = 30 * time.Second
	// keepAlive keeps proxies from closing a quiet subscription.
	keepAlive       = 15 * time.Second
	shutdownTimeout = 15 * time.Second
)

// Options are what a Gateway needs.
type Options struct {
	Store *store.Store
	// Settings is read once, by New. Only the retention is followed afterwards.
	Settings settings.Settings
	Signer   *identity.Signer
	// Logger may be nil.
	Logger hclog.Logger
	// Console answers every path that is not the gateway's own. Nil means 404.
	Console http.Handler
	// Health answers the GraphQL field health. Nil makes that UNAVAILABLE.
	Health func(context.Context, access.Scope) (status.Report, error)
	// Rule gives the rule in force that has an ID, or nil. Without it an alert leads to only one of its events.
	Rule func(id string) *rule.Rule
}

// Gateway is an http.Handler. It stores its record of reads only while Serve runs.
type Gateway struct {
	store   *store.Store
	logger  hclog.Logger
	tls     *tls.Config
	handler http.Handler

	// rules gives the access rules of the moment, as the retention can change while the gateway runs.
	rules           func() access.Rules
	trustedProxies  []netip.Prefix
	allowedOrigins  []string
	maxRequestBytes int
	exportTimeout   time.Duration
	uploads         uploadOptions

	verifier  *identity.Verifier
	api       *graph.API
	reads     *readlog.Log
	quotas    *quotas
	metrics   *metrics
	readiness readiness
	errorLog  logThrottle
	pools     pools

	// stopping ends when the gateway begins to stop.
	stopping context.Context
	stop     context.CancelFunc
	// sockets counts the WebSocket connections, which http.Server does not wait for.
	sockets sync.WaitGroup
}

// New reads the files that the settings name. It starts nothing, and sends nothing.
func New(o Options) (*Gateway, error) {
	s := o.Settings.Gateway
	limits := s.Limits
	g := &Gateway{
		logger:          cmp.Or(o.Logger, hclog.NewNullLogger()),
		rules:           o.Settings.Rules,
		trustedProxies:  s.Proxies(),
		allowedOrigins:  s.AllowedOrigins,
		maxRequestBytes: limits.RequestBytes,
		exportTimeout:   limits.ExportTimeout,
		uploads: uploadOptions{
			maxBytes:    limits.BulkBytes,
			maxWait:     limits.QueryTimeout,
			indexPrefix: o.Settings.IndexPrefix,
			eventLimits: event.Limits{MaxBytes: limits.EventBytes, MaxDepth: limits.EventDepth},
			inputs:      s.Ingest,
		},
		quotas: newQuotas(quotaLimits{
			operationsPerSecond: limits.OperationsPerSecond,
			subscriptions:       limits.Subscriptions,
			exports:             limits.Exports,
		}),
		pools: newPools(poolLimits{
			memoryBytes: limits.MemoryBytes,
			bulkBytes:   limits.BulkBytes,
			storeReads:  limits.Reads(),
		}),
	}

	// Report every file that cannot be read, not only the first.
	revoked := identity.OpenRevocations(o.Settings.DataDir, s.RevokedTokensFile)
	var identityErr, tlsErr error
	g.verifier, identityErr = identity.NewVerifier(o.Signer, revoked, s.OIDC, g.logger)
	g.tls, tlsErr = newTLSConfig(s.TLS.CertFile, s.TLS.KeyFile, g.logger)
	if err := errors.Join(revoked.Check(), identityErr, tlsErr); err != nil {
		return nil, err
	}

	g.stopping, g.stop = context.WithCancel(context.Background())
	g.store = o.Store.Limited(g.pools.reads)
	g.reads = readlog.New(o.Store, g.logger)
	g.reads.Off = o.Settings.Opened
	g.metrics = newMetrics(g.reads)
	g.api = graph.New(graph.Options{
		Store:    g.store,
		Settings: o.Settings,
		Logger:   g.logger,
		Health:   g.pools.limitHealth(o.Health),
		Rule:     o.Rule,
		CPU:      g.pools.cpu,
		Reserve:  g.reads.Reserve,
	})
	g.handler = g.routes(cmp.Or(o.Console, http.NotFoundHandler()))
	return g, nil
}

func (g *Gateway) routes(console http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/graphql", g.metrics.measure("graphql", g.crossOrigin(g.serveGraphQL)))
	mux.Handle("/export", g.metrics.measure("export", g.crossOrigin(g.serveExport)))
	mux.Handle("/_bulk", g.metrics.measure("bulk", g.serveBulk))
	mux.Handle("/{index}/_bulk", g.metrics.measure("bulk", g.serveBulk))
	mux.Handle("/events", g.metrics.measure("events", g.serveEvents))
	mux.HandleFunc("GET /healthz", serveHealthz)
	mux.HandleFunc("GET /readyz", g.serveReadyz)
	mux.Handle("GET /metrics", g.metrics.handler())
	mux.Handle("/", console)
	return mux
}

func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if r.ContentLength != 0 {
		setReadDeadline(w, time.Now().Add(bodyTimeout))
	}
	g.handler.ServeHTTP(w, r)
}

// Serve answers on the listener, with TLS if the settings say so, until the context ends. Then it
// tells subscribers, lets requests finish, and stores the last read events. Call it once.
func (g *Gateway) Serve(ctx context.Context, listener net.Listener) error {
	recording, stopRecording := context.WithCancel(context.WithoutCancel(ctx))
	var recorder sync.WaitGroup
	recorder.Go(func() { g.reads.Run(recording) })
	defer recorder.Wait()
	defer stopRecording()

	// Requests outlive ctx, so that they can finish during the shutdown.
	requests, cancelRequests := context.WithCancelCause(context.WithoutCancel(ctx))
	defer cancelRequests(nil)
	server := &http.Server{
		Handler:           g,
		TLSConfig:         g.tls,
		ReadHeaderTimeout: headerTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    g.maxRequestBytes,
		BaseContext:       func(net.Listener) context.Context { return requests },
		ErrorLog:          g.logger.StandardLogger(&hclog.StandardLoggerOptions{ForceLevel: hclog.Warn}),
	}
	failed := make(chan error, 1)
	go func() {
		if g.tls != nil {
			failed <- server.ServeTLS(listener, "", "")
		} else {
			failed <- server.Serve(listener)
		}
	}()
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	}

	g.stop()
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	if err := server.Shutdown(grace); err != nil {
		g.logger.Warn("requests were still running at shutdown, and are cut off", "waited", shutdownTimeout)
		cancelRequests(errStopping)
		_ = server.Close() // Its only error is the listener's, which is closed already.
	}

	// WebSockets get the same grace. Cancelling their requests ends any write that is stuck.
	stopWatching := context.AfterFunc(grace, func() { cancelRequests(errStopping) })
	defer stopWatching()
	g.sockets.Wait()
	return err
}

var errStopping = problem.New(problem.Unavailable, "the gateway is stopping: connect again")
