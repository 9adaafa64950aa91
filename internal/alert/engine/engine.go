// Package engine runs rules in a server. It follows the store's order of arrival, stores the alerts, and
// hands them on for delivery. All of its work may be done twice, or by several gateways: the store keeps each
// alert once, and only the gateway whose copy was kept delivers it.
package engine

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/alert/delivery"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/store"
)

// DefaultMaxAge is that of Options.MaxAge.
const DefaultMaxAge = 24 * time.Hour

// Options are what an Engine needs.
type Options struct {
	Store *store.Store
	// Rules are the paths that ruleset.Load takes.
	Rules []string
	// DataDir gets a folder with the engine's state.
	DataDir      string
	Policy       access.Policy
	Destinations []delivery.Destination
	PublicURL    string
	// MaxAge is the age from which a new alert is stored but not delivered. Zero means the default.
	MaxAge time.Duration
	// Problems, if set, lists what is wrong with the whole trail. Each becomes an event once a day.
	Problems func(context.Context) []Problem
	Logger   hclog.Logger

	// Poll is the pause when nothing has arrived. The other pauses follow from it. Zero means 200 ms.
	Poll time.Duration
	// FirstPause is as in delivery.Options.
	FirstPause time.Duration
	// CacheBytes is about the memory for windows and values, of all organizations. Zero means 64 MiB.
	CacheBytes int
	// Now is the clock by which silence and age are judged. Nil means the machine's.
	Now func() time.Time
}

// Engine is safe for concurrent use.
type Engine struct {
	options Options
	logger  hclog.Logger
	store   *limitedStore
	outbox  *delivery.Outbox
	lock    *flock.Flock
	rules   atomic.Pointer[ruleSet]
	// stamp is that of the rules' files when they were last read. It is guarded by reloading.
	stamp     uint64
	reloading sync.Mutex

	// searchableAt is when searches find all that lies before a new state's first position.
	searchableAt time.Time
	// organizations is used by the main follower alone.
	organizations map[string]*organization
	// cacheShare is each organization's part of the cache.
	cacheShare atomic.Int64
	// upSince is when the engine last began to follow the store without a break, in Unix nanoseconds.
	upSince atomic.Int64
	jobs    sync.WaitGroup

	// mutex guards state, whose Queues are in the outbox.
	mutex sync.Mutex
	state State
	// saving guards saved, which is the file's content, and saveFailed.
	saving     sync.Mutex
	saved      []byte
	saveFailed bool
}

// Open reads the rules, the secrets and the state. An engine without a state begins with what arrives from now on.
func Open(ctx context.Context, o Options) (*Engine, error) {
	o.MaxAge = cmp.Or(o.MaxAge, DefaultMaxAge)
	o.Poll = cmp.Or(o.Poll, 200*time.Millisecond)
	o.CacheBytes = cmp.Or(o.CacheBytes, 64<<20)
	o.Logger = cmp.Or(o.Logger, hclog.NewNullLogger())
	if o.Now == nil {
		o.Now = time.Now
	}
	e := &Engine{
		options:       o,
		logger:        o.Logger,
		store:         newLimitedStore(o.Store, o.Logger),
		organizations: map[string]*organization{},
	}
	if err := e.loadRules(); err != nil {
		return nil, err
	}
	if err := e.openState(); err != nil {
		return nil, err
	}

	var err error
	e.outbox, err = delivery.NewOutbox(delivery.Options{
		Destinations: o.Destinations,
		PublicURL:    o.PublicURL,
		Policy:       o.Policy,
		Logger:       e.logger,
		FirstPause:   o.FirstPause,
	}, e.state.Queues)
	if err != nil {
		return nil, errors.Join(err, e.Close())
	}

	o.Store.KeepRecent(e.state.Position)
	// A gateway starts while its store is down. Run then tries again.
	starting, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	_ = e.begin(starting)
	return e, nil
}

func (e *Engine) retryPause() time.Duration { return 5 * e.options.Poll }

// begin gives a new state its position.
func (e *Engine) begin(ctx context.Context) error {
	if !e.state.Since.IsZero() {
		return nil
	}
	head, err := e.options.Store.Head(ctx, access.Custodian())
	if err != nil {
		return err
	}
	e.change(func(s *State) {
		s.Position = head
		s.Since = e.options.Now().UTC()
	})
	e.searchableAt = time.Now().Add(e.options.Store.Info().SearchDelay)
	e.save()
	return nil
}

// Run works until the context ends. Failures go to the log and to the state, and are tried again. Call it once.
func (e *Engine) Run(ctx context.Context) {
	e.jobs.Go(func() { e.outbox.Run(ctx, e.save) })
	e.jobs.Go(func() { e.watchRules(ctx) })
	e.jobs.Go(func() {
		for sleep(ctx, e.retryPause()) {
			e.save()
		}
	})
	if e.options.Problems != nil {
		e.jobs.Go(func() { e.recordProblems(ctx) })
	}
	e.follow(ctx)
	e.jobs.Wait()

	// These say nothing of an engine that has stopped.
	e.change(func(s *State) {
		s.RulesError = ""
		clear(s.Failures)
	})
	e.save()
}

// Close lets another engine use the data folder.
func (e *Engine) Close() error { return e.lock.Close() }

// sleep reports whether the context is still alive.
func sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(pause):
	}
	return ctx.Err() == nil
}
