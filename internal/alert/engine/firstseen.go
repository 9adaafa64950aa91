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
		key := hit.Key()
		if at, seen := o.cache.seen[key]; seen && !at.After(hit.Time) {
			continue
		}
		fires, err := o.isFirst(ctx, hit)
		if err != nil {
			return nil, err
		}
		if fires {
			first = append(first, hit)
		}
		o.cache.addSeen(key, hit.Time)
	}
	return first, nil
}

func (o *organization) isFirst(ctx context.Context, hit alert.Hit) (bool, error) {
	seen, err := o.hasEvent(ctx, hit.Series, filter.Before{Time: hit.Time, ID: hit.EventID})
	if err != nil || seen {
		return false, err
	}
	if learn := hit.Rule.Learn; learn > 0 {
		learnt, err := o.hasEvent(ctx, hit.AnyValue(), filter.Between{To: hit.Time.Add(time.Nanosecond - learn)})
		if err != nil || !learnt {
			return false, err
		}
	}

	// A late event may come before the one that has set off the value's alert already.
	alerted := filter.AllOf(access.Alerts, filter.Between{From: hit.Time}, filter.Equals(alert.SeriesKey, hit.Name()))
	alerts, _, err := o.engine.store.page(ctx, o.name, store.Search{Where: alerted, Limit: 1})
	return len(alerts) == 0, err
}
