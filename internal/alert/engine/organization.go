package engine

import (
	"context"
	"fmt"
	"slices"
	"time"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// firstStartMargin lets a gateway's first start deliver the alerts of the events just before it.
const firstStartMargin = 15 * time.Minute

// organization judges one organization's events. One follower at a time uses it.
type organization struct {
	engine *Engine
	name   string
	// follower is nil while the main follower serves the organization, and spent is its time there.
	follower *ownFollower
	spent    time.Duration

	rules *ruleSet
	cache *cache
	// unstored has the alerts whose write has failed.
	unstored []alert.Alert
	// These are for silence.
	nextCheck, failedAt time.Time
}

// judge stores the alerts that some arrivals set off. After an error it must be given the same arrivals again.
func (o *organization) judge(ctx context.Context, m *matcherCache, records []event.Record, caughtUp bool) error {
	if err := o.storeUnstored(ctx); err != nil {
		return err
	}
	// A copy from an archive sets off nothing, but counts in windows, which must then be read again.
	if o.rules != m.rules || slices.ContainsFunc(records, event.Record.IsRepeat) {
		o.cache = newCache(time.Time{})
	}
	if o.rules != m.rules {
		o.rules = m.rules
		o.nextCheck = time.Time{}
	}
	o.cache.shrink(int(o.engine.cacheShare.Load()))

	alerts, err := o.alertsOf(ctx, m, records)
	if err != nil {
		// The cache may know of hits that were not judged.
		o.cache = newCache(time.Time{})
		return err
	}
	// The cache knows these alerts now, and would not give them again.
	o.unstored = alerts
	if err := o.storeUnstored(ctx); err != nil {
		return err
	}
	if !caughtUp {
		return nil
	}
	return o.checkSilence(ctx)
}

func (o *organization) storeUnstored(ctx context.Context) error {
	if err := o.store(ctx, o.unstored); err != nil {
		return err
	}
	o.unstored = nil
	return nil
}

func (o *organization) alertsOf(ctx context.Context, m *matcherCache, records []event.Record) ([]alert.Alert, error) {
	hits := map[rule.Kind][]alert.Hit{}
	for _, record := range records {
		e := record.Event
		if e == nil || record.Late || record.IsRepeat() || e.IsAlert() {
			continue
		}
		matched := m.matcher.Match(e)
		if len(matched) == 0 {
			continue
		}
		reserved := o.engine.options.Policy.Reservations(e)
		for _, r := range matched {
			if hit, counts := alert.HitOf(r, e, reserved); counts {
				hits[r.Kind] = append(hits[r.Kind], hit)
			}
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}

	full, err := o.fullWindows(ctx, hits[rule.KindCount])
	if err != nil {
		return nil, err
	}
	first, err := o.firstSeen(ctx, hits[rule.KindFirstSeen])
	if err != nil {
		return nil, err
	}
	slices.SortFunc(hits[rule.KindMatch], alert.Hit.Compare)
	return o.unknownAlerts(slices.Concat(hits[rule.KindMatch], full, first)), nil
}

// unknownAlerts gives the alerts of the hits, but for those that the cache knows. It adds them to the cache.
func (o *organization) unknownAlerts(hits []alert.Hit) (alerts []alert.Alert) {
	for _, hit := range hits {
		if o.cache.addAlert(hit.AlertID()) {
			alerts = append(alerts, hit.Alert())
		}
	}
	return alerts
}

// store names this gateway as the sender of the alerts that are news.
func (o *organization) store(ctx context.Context, alerts []alert.Alert) error {
	e := o.engine
	now := e.options.Now()
	for i, a := range alerts {
		if now.Sub(a.Time) <= e.options.MaxAge && e.state.Since.Sub(a.Time) <= firstStartMargin {
			alerts[i].Sender = e.state.Gateway
		}
	}
	return e.store.writeAlerts(ctx, alerts, now)
}

// hitOf is alert.HitOf for an event that a search has found, which may not meet the rule's condition.
func (o *organization) hitOf(r *rule.Rule, e *event.Event) (alert.Hit, bool) {
	if e.IsAlert() || !filter.Match(r.Where, e) {
		return alert.Hit{}, false
	}
	return alert.HitOf(r, e, o.engine.options.Policy.Reservations(e))
}

func (o *organization) findNewestStored(ctx context.Context) error {
	if !o.cache.newestStored.IsZero() {
		return nil
	}
	events, _, err := o.engine.store.page(ctx, o.name, store.Search{Where: filter.Negate(access.Alerts), Limit: 1})
	o.cache.newestStored = epoch
	if len(events) > 0 {
		o.cache.newestStored = events[0].Time
	}
	return err
}

// firstEvent gives the time of a series' first stored event in a span, if it has one. The series may be that
// of a first-seen rule's whole group.
func (o *organization) firstEvent(
	ctx context.Context, s alert.Series, span filter.Between,
) (at time.Time, found bool, err error) {
	// The series' own conditions rule out most, so they come first.
	where := filter.AllOf(span, s.Where(), alert.Condition(s.Rule))
	search := store.Search{Where: where, Order: store.OldestFirst, Limit: 1}
	key := s.Key()
	err = o.engine.store.scan(ctx, o.name, search, func(e *event.Event) bool {
		hit, counts := o.hitOf(s.Rule, e)
		if counts {
			hit.Group = hit.Group[:len(s.Group)]
			at = hit.Time
			found = hit.Key() == key
		}
		return !found
	})
	return at, found, withRule(s.Rule, err)
}

// withRule names the rule whose search has failed, if it has.
func withRule(r *rule.Rule, err error) error {
	if err != nil {
		return fmt.Errorf("the rule %s: %w", r.ID, err)
	}
	return nil
}
