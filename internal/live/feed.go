// Package live hands events to subscribers in the order of their arrival in the store, whoever
// wrote them. All subscribers share one poll, which runs only while there are any.
package live

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/access"
	"trailkeep/internal/event"
	"trailkeep/internal/filter"
	"trailkeep/internal/problem"
	"trailkeep/internal/store"
)

const (
	pollInterval = 200 * time.Millisecond
	batchRecords = 1000
	// burstPause is the most that the poll waits, after each batch, for subscribers who lag.
	// It lets a sound client through a backfill, and bounds what a stalled one costs the others.
	burstPause = 250 * time.Millisecond
)

// Options are what a Feed needs.
type Options struct {
	Store  *store.Store
	Rules  access.Rules
	Logger hclog.Logger
	// Backlog is how many events may wait for one subscriber.
	Backlog int
	// Patience is how long the store may fail before subscribers are told and dropped.
	Patience time.Duration
}

// Feed is safe for concurrent use.
type Feed struct {
	options Options
	mutex   sync.Mutex
	// poll is nil while there is no subscriber.
	poll *poll
}

// poll is one stretch of following the store.
type poll struct {
	subscribers map[*Subscriber]bool
	stop        context.CancelFunc
	// started is closed once the poll has its position, or startErr.
	started  chan struct{}
	startErr error
}

// New starts nothing.
func New(o Options) *Feed { return &Feed{options: o} }

// Subscribe gives every event that the caller may see, that matches, and that is stored after it
// returns. Some from the moment before may come too.
func (f *Feed) Subscribe(ctx context.Context, caller access.Caller, where filter.Expr) (*Subscriber, error) {
	s := &Subscriber{feed: f, caller: caller, where: where, wake: make(chan struct{}, 1)}
	f.mutex.Lock()
	if f.poll == nil {
		polling, stop := context.WithCancel(context.Background())
		f.poll = &poll{subscribers: map[*Subscriber]bool{}, stop: stop, started: make(chan struct{})}
		go f.follow(polling, f.poll)
	}
	s.poll = f.poll
	s.poll.subscribers[s] = true
	f.mutex.Unlock()

	var err error
	select {
	case <-s.poll.started:
		err = s.poll.startErr
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (f *Feed) leave(s *Subscriber) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if delete(s.poll.subscribers, s); len(s.poll.subscribers) == 0 {
		f.retire(s.poll)
	}
}

// retire makes the next subscriber start a new poll. It needs the mutex.
func (f *Feed) retire(p *poll) {
	if p.stop(); f.poll == p {
		f.poll = nil
	}
}

func (f *Feed) abandon(p *poll, reason error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.retire(p)
	for s := range p.subscribers {
		s.end(reason)
	}
}

func (f *Feed) follow(ctx context.Context, p *poll) {
	asking, cancel := context.WithTimeout(ctx, f.options.Patience)
	position, err := f.options.Store.Head(asking, access.Custodian())
	cancel()
	if p.startErr = err; err != nil {
		f.abandon(p, err)
	}
	close(p.started)

	var failingSince time.Time
	for caughtUp := true; ctx.Err() == nil; {
		if caughtUp && !sleep(ctx, pollInterval) {
			return
		}
		asked := time.Now()
		asking, cancel := context.WithTimeout(ctx, f.options.Patience)
		records, next, err := f.options.Store.Arrivals(asking, access.Custodian(), position, batchRecords)
		cancel()
		switch caughtUp = len(records) < batchRecords; {
		case ctx.Err() != nil:
		case err == nil:
			position, failingSince = next, time.Time{}
			f.deliver(ctx, p, records)
		case failingSince.IsZero():
			// The position stays, so a short outage costs no event.
			failingSince = asked
			f.options.Logger.Warn("subscriptions wait for the store", "error", err)
		case time.Since(failingSince) >= f.options.Patience:
			f.options.Logger.Error("subscriptions are ended, as the store does not answer", "error", err)
			// The cause may name another organization's record.
			f.abandon(p, problem.New(problem.Unavailable, "the store has not answered for %v: subscribe again, and search for what arrived meanwhile", f.options.Patience))
		}
	}
}

func sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(pause):
		return true
	}
}

func (f *Feed) deliver(ctx context.Context, p *poll, records []event.Record) {
	if len(records) == 0 {
		return
	}
	type candidate struct {
		event   *event.Event
		matches func(filter.Expr) bool
	}
	byOrganization := map[string][]candidate{}
	for _, record := range records {
		if e := record.Event; e != nil && !record.Late {
			byOrganization[e.Organization] = append(byOrganization[e.Organization], candidate{e, filter.Matcher(e)})
		}
	}
	f.mutex.Lock()
	subscribers := slices.Collect(maps.Keys(p.subscribers))
	f.mutex.Unlock()

	now := time.Now()
	for _, s := range subscribers {
		candidates := byOrganization[s.caller.Organization]
		if len(candidates) == 0 {
			continue
		}
		confined := f.options.Rules.Scope(s.caller, now).Confine(s.where)
		var matching []*event.Event
		for _, c := range candidates {
			if c.matches(confined) {
				matching = append(matching, c.event)
			}
		}
		s.add(matching)
	}
	for waited := time.Now(); len(records) == batchRecords && time.Since(waited) < burstPause; {
		if !slices.ContainsFunc(subscribers, (*Subscriber).lags) || !sleep(ctx, burstPause/25) {
			return
		}
	}
}
