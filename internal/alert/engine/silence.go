package engine

import (
	"cmp"
	"context"
	"time"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

const (
	// maxSilenceGrace is the longest that senders get after a break, to deliver what they have held.
	maxSilenceGrace = 5 * time.Minute
	// maxCheckInterval is the longest time between two checks for silence.
	maxCheckInterval = time.Minute
	// A search for further series leaves out this many of those that are done.
	maxLeftOut    = 32
	seriesPerPage = 200
)

// noteBreak says that events may not have reached the store until now.
func (e *Engine) noteBreak() { e.upSince.Store(e.options.Now().UnixNano()) }

// checkSilence asks the store alone, so what this engine has yet to read cannot pass for silence. Each check
// takes the events that have just become as old as the rule's window, and looks for a later one of their series.
func (o *organization) checkSilence(ctx context.Context) error {
	e := o.engine
	now := e.options.Now()
	if now.Before(o.nextCheck) && o.nextCheck.Sub(now) <= maxCheckInterval {
		return nil
	}
	up := min(now.Sub(time.Unix(0, e.upSince.Load())), now.Sub(o.failedAt))

	var before map[string]time.Time
	e.change(func(s *State) { before = s.Silence[o.name] })
	after := map[string]time.Time{}
	interval := maxCheckInterval
	for _, r := range o.rules.silences {
		if r.Organization != "" && r.Organization != o.name {
			continue
		}
		interval = min(interval, r.Window/10)

		// A new rule begins with the series that are not silent yet.
		due := now.Add(-r.Window).UTC()
		after[r.ID] = cmp.Or(before[r.ID], due)
		if up < min(r.Window, maxSilenceGrace) {
			continue
		}
		if err := o.alertOnLast(ctx, r, filter.Between{From: after[r.ID], To: due}, now); err != nil {
			return err
		}
		after[r.ID] = due
	}

	e.change(func(s *State) {
		s.Silence[o.name] = after
		if len(after) == 0 {
			delete(s.Silence, o.name)
		}
	})
	o.nextCheck = now.Add(interval)
	return nil
}

// alertOnLast stores an alert for each series whose last event lies in a span.
func (o *organization) alertOnLast(ctx context.Context, r *rule.Rule, span filter.Between, now time.Time) error {
	if !span.From.Before(span.To) {
		return nil
	}
	var leftOut []filter.Expr
	search := store.Search{Limit: seriesPerPage}
	for {
		search.Where = filter.AllOf(alert.Condition(r), span, filter.Negate(filter.AnyOf(leftOut...)))
		events, more, err := o.engine.store.page(ctx, o.name, search)
		if err != nil {
			return withRule(r, err)
		}

		var last []alert.Hit
		for _, hit := range o.newestHits(r, events) {
			// An event that is dated far ahead must not hide the silence until then.
			later := filter.Between{From: hit.Time.Add(time.Nanosecond), To: now.Add(r.Window)}
			_, followed, err := o.firstEvent(ctx, hit.Series, later)
			if err != nil {
				return err
			}
			if !followed {
				last = append(last, hit)
			}
			if len(leftOut) < maxLeftOut && hit.WhereIsExact() {
				leftOut = append(leftOut, hit.Where())
			}
		}
		if err := o.store(ctx, alertsOf(last)); err != nil || more == nil {
			return err
		}
		search.After = more
	}
}

// newestHits takes events that are newest first, and gives one hit for each series.
func (o *organization) newestHits(r *rule.Rule, events []*event.Event) (hits []alert.Hit) {
	found := map[string]bool{}
	for _, e := range events {
		if hit, counts := o.hitOf(r, e); counts && !found[hit.Key()] {
			found[hit.Key()] = true
			hits = append(hits, hit)
		}
	}
	return hits
}

func alertsOf(hits []alert.Hit) (alerts []alert.Alert) {
	for _, hit := range hits {
		alerts = append(alerts, hit.Alert())
	}
	return alerts
}
