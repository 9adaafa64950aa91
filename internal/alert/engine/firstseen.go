package engine

import (
	"context"
	"slices"
	"time"

	"trailkeep/internal/alert"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// firstSeen gives the hits of first-seen rules that set off an alert.
func (o *organization) firstSeen(ctx context.Context, hits []alert.Hit) (first []alert.Hit, err error) {
	slices.SortFunc(hits, alert.Hit.Compare)
	for _, hit := range hits {
		fires, err := o.isFirst(ctx, hit)
		if err != nil {
			return nil, err
		}
		if fires {
			first = append(first, hit)
		}
	}
	return first, nil
}

func (o *organization) isFirst(ctx context.Context, hit alert.Hit) (bool, error) {
	if at, known := o.cache.oldest[hit.Key()]; known && at.Before(hit.Time) {
		return false, nil
	}
	// The group's oldest event is also the oldest of some value, so it comes this far.
	valueStart, err := o.oldest(ctx, hit.Series, hit.Time)
	if err != nil || valueStart.Before(hit.Time) {
		return false, err
	}
	groupStart, err := o.oldest(ctx, hit.AnyValue(), hit.Time)
	if err != nil || hit.Time.Sub(groupStart) < hit.Rule.Learn {
		return false, err
	}

	// A late event may come before the one that has set off the value's alert already.
	alerted := filter.AllOf(filter.Between{From: hit.Time}, access.Alerts, filter.Equals(alert.SeriesKey, hit.Name()))
	alerts, _, err := o.engine.store.page(ctx, o.name, store.Search{Where: alerted, Limit: 1})
	return len(alerts) == 0, err
}

// oldest gives the time of a series' oldest event, given that of one which has arrived.
func (o *organization) oldest(ctx context.Context, s alert.Series, arrived time.Time) (time.Time, error) {
	if err := o.findNewestStored(ctx); err != nil {
		return arrived, err
	}
	key := s.Key()
	at, known := o.cache.oldest[key]
	if uncached := o.cache.uncached(key); !known && uncached.After(epoch) {
		var err error
		at, known, err = o.firstEvent(ctx, s, filter.Between{To: uncached.Add(time.Nanosecond)})
		if err != nil {
			return arrived, err
		}
	}
	if !known || arrived.Before(at) {
		at = arrived
	}
	o.cache.setOldest(key, at)
	return at, nil
}
