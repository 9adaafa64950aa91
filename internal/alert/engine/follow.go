package engine

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/match"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

// One follower reads the arrivals for all organizations. An organization whose work is slow or fails gets a
// follower of its own, from the position where it was, and comes back once that has caught up.

// maxPause is the longest time between two rounds that is no break, such as a machine's sleep.
const maxPause = time.Minute

// matcherCache has one follower's matcher, which is not safe for concurrent use.
type matcherCache struct {
	rules   *ruleSet
	matcher *match.Matcher
}

// update takes up the rules in force.
func (c *matcherCache) update(rules *ruleSet) {
	if c.rules != rules {
		c.rules = rules
		c.matcher = match.New(rules.onArrival)
	}
}

// ownFollower follows the arrivals for one organization.
type ownFollower struct {
	matcherCache
	position store.Position
	// caughtUp is closed when its goroutine has ended.
	caughtUp chan struct{}
}

// follow is the main follower.
func (e *Engine) follow(ctx context.Context) {
	for {
		err := e.prepare(ctx)
		if ctx.Err() != nil {
			return
		}
		e.noteFailure("", err)
		if err == nil {
			break
		}
		sleep(ctx, e.options.Poll)
	}

	var matcher matcherCache
	var lastRound int64
	for {
		// This is the wall's clock, which goes on while the machine sleeps.
		if time.Now().UnixNano()-lastRound > int64(maxPause) {
			e.noteBreak()
		}
		lastRound = time.Now().UnixNano()

		e.takeBack(ctx)
		caughtUp, err := e.round(ctx, &matcher)
		if ctx.Err() != nil {
			return
		}
		e.noteFailure("", err)
		if err != nil {
			sleep(ctx, e.retryPause())
			e.noteBreak()
		} else if caughtUp {
			sleep(ctx, e.options.Poll)
		}
	}
}

// prepare finds the position, and the organizations, which may be silent from now on.
func (e *Engine) prepare(ctx context.Context) error {
	if err := e.begin(ctx); err != nil {
		return err
	}
	sleep(ctx, time.Until(e.searchableAt))
	names, err := e.store.organizations(ctx)
	if err != nil {
		return err
	}
	for _, name := range names {
		e.organization(name).cache = newCache(time.Time{})
	}
	e.noteBreak()
	var behind map[string]store.Position
	e.change(func(s *State) { behind = maps.Clone(s.Behind) })
	for name, position := range behind {
		e.detach(ctx, e.organization(name), position)
	}
	return nil
}

// organization takes one that prepare has not found for one without events so far.
func (e *Engine) organization(name string) *organization {
	if e.organizations[name] == nil {
		name = strings.Clone(name)
		e.organizations[name] = &organization{engine: e, name: name, rules: e.rules.Load(), cache: newCache(epoch)}
		e.cacheShare.Store(int64(e.options.CacheBytes / len(e.organizations)))
	}
	return e.organizations[name]
}

// budget is how long an organization may keep the main follower from catching up.
func (e *Engine) budget() time.Duration { return 5 * e.options.Poll }

// round judges the next arrivals. It reports whether they were the last so far.
func (e *Engine) round(ctx context.Context, matcher *matcherCache) (caughtUp bool, err error) {
	// No other goroutine changes the position.
	position := e.state.Position
	began := time.Now()
	records, next, caughtUp, err := e.store.arrivals(ctx, "", position)
	if err != nil {
		return false, err
	}
	reading := time.Since(began)
	matcher.update(e.rules.Load())
	arrived := map[*organization][]event.Record{}
	for _, record := range records {
		// A writer with a key to Elasticsearch can name an organization that cannot exist.
		name := record.Organization()
		if e.organizations[name] != nil || event.CheckOrganization(name) == nil {
			o := e.organization(name)
			arrived[o] = append(arrived[o], record)
		}
	}

	for _, o := range e.organizations {
		if o.follower != nil {
			continue
		}
		began := time.Now()
		turn, cancel := context.WithTimeout(ctx, e.budget())
		err := o.judge(turn, matcher, arrived[o], caughtUp)
		cancel()
		// A follower of its own would read everything a second time, so work that costs less than that stays here.
		o.spent = max(0, o.spent+time.Since(began)-reading)
		switch {
		case ctx.Err() != nil:
			return false, ctx.Err()
		case err != nil:
			e.detach(ctx, o, position)
		case caughtUp:
			o.spent = 0
		case o.spent > e.budget():
			e.detach(ctx, o, next)
		}
	}

	e.change(func(s *State) {
		e.deliver(records)
		s.Position = next
		if len(s.Behind) == 0 {
			e.options.Store.KeepRecent(next)
		}
	})
	return caughtUp, nil
}

// deliver queues the alerts that this gateway has stored. As they come from the store, a kill after their
// writing loses none.
func (e *Engine) deliver(records []event.Record) {
	for _, record := range records {
		if record.Event == nil || record.IsRepeat() {
			continue
		}
		a, isAlert := alert.FromEvent(record.Event)
		if !isAlert || a.Sender != e.state.Gateway {
			continue
		}
		var named []string
		if r := e.Rule(a.Rule); r != nil {
			named = r.Destinations
		}
		e.outbox.Add(a, named)
	}
}

// detach starts an organization's own follower.
func (e *Engine) detach(ctx context.Context, o *organization, position store.Position) {
	e.logger.Debug("an organization is followed by itself until it has caught up", "organization", o.name)
	e.change(func(s *State) { s.Behind[o.name] = position })
	o.spent = 0
	o.follower = &ownFollower{position: position, caughtUp: make(chan struct{})}
	e.jobs.Go(func() {
		defer close(o.follower.caughtUp)
		for {
			caughtUp, err := e.roundOf(ctx, o)
			if ctx.Err() != nil {
				return
			}
			e.noteFailure(o.name, err)
			if err != nil {
				sleep(ctx, e.retryPause())
				o.failedAt = e.options.Now()
			} else if caughtUp {
				return
			}
		}
	})
}

// roundOf is round for an organization's own follower.
func (e *Engine) roundOf(ctx context.Context, o *organization) (caughtUp bool, err error) {
	f := o.follower
	records, next, caughtUp, err := e.store.arrivals(ctx, o.name, f.position)
	if err != nil {
		return false, err
	}
	f.update(e.rules.Load())
	records = slices.DeleteFunc(records, func(r event.Record) bool { return r.Organization() != o.name })
	if err := o.judge(ctx, &f.matcherCache, records, caughtUp); err != nil {
		return false, err
	}
	f.position = next
	e.change(func(s *State) { s.Behind[o.name] = next })
	return caughtUp, nil
}

// takeBack ends the followers that have caught up. Positions cannot be compared, so each makes one more
// round while the main follower stands still. It is then at least as far.
func (e *Engine) takeBack(ctx context.Context) {
	for _, o := range e.organizations {
		if o.follower == nil {
			continue
		}
		select {
		case <-o.follower.caughtUp:
		default:
			continue
		}
		turn, cancel := context.WithTimeout(ctx, e.budget())
		caughtUp, err := e.roundOf(turn, o)
		cancel()
		if err != nil || !caughtUp {
			e.detach(ctx, o, o.follower.position)
			continue
		}
		o.follower = nil
		e.change(func(s *State) { delete(s.Behind, o.name) })
	}
}
