package engine

import (
	"cmp"
	"context"
	"slices"
	"time"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// gapsPerSearch keeps a search within Elasticsearch's limit on clauses.
const gapsPerSearch = 32

// gap is a span of a timeline whose hits must be read from the store.
type gap struct {
	timeline *timeline
	span     filter.Between
}

// fullWindows adds hits of count rules to their timelines, and gives the last hit of windows that are full.
func (o *organization) fullWindows(ctx context.Context, hits []alert.Hit) (full []alert.Hit, err error) {
	if len(hits) == 0 {
		return nil, nil
	}
	if err := o.findNewestStored(ctx); err != nil {
		return nil, err
	}

	slices.SortFunc(hits, alert.Hit.Compare)
	gaps := map[*rule.Rule][]gap{}
	changed := map[*timeline]filter.Between{}
	for _, hit := range hits {
		t := o.cache.timeline(hit.Series)
		gaps[hit.Rule] = append(gaps[hit.Rule], o.openSlots(t, hit.Time)...)
		o.cache.addHit(t, hit)
		changed[t] = filter.Between{From: cmp.Or(changed[t].From, hit.Time), To: hit.Time.Add(hit.Rule.Window)}
	}

	for r, all := range gaps {
		for some := range slices.Chunk(all, gapsPerSearch) {
			if err := o.fill(ctx, r, some); err != nil {
				return nil, withRule(r, err)
			}
		}
	}
	for t, span := range changed {
		full = append(full, t.Windows(span.From, span.To)...)
	}
	return full, nil
}

// openSlots opens the slots of all windows around a time that the store may have more hits for.
func (o *organization) openSlots(t *timeline, around time.Time) (gaps []gap) {
	window := t.Series().Rule.Window
	slot := t.Slot(around.Add(-window))
	for !slot.From.After(around.Add(window)) && !slot.From.After(t.uncached) {
		if o.cache.open(t, slot.From) {
			if last := len(gaps) - 1; last >= 0 && gaps[last].span.To.Equal(slot.From) {
				gaps[last].span.To = slot.To
			} else {
				gaps = append(gaps, gap{timeline: t, span: slot})
			}
		}
		slot = t.Slot(slot.To)
	}
	return gaps
}

// fill reads the hits in some gaps of one rule.
func (o *organization) fill(ctx context.Context, r *rule.Rule, gaps []gap) error {
	var wanted []filter.Expr
	byKey := map[string][]gap{}
	for _, g := range gaps {
		series := g.timeline.Series()
		wanted = append(wanted, filter.AllOf(g.span, series.Where()))
		byKey[series.Key()] = append(byKey[series.Key()], g)
	}

	search := store.Search{Where: filter.AllOf(alert.Condition(r), filter.AnyOf(wanted...)), Limit: pageSize}
	return o.engine.store.scan(ctx, o.name, search, func(e *event.Event) bool {
		hit, counts := o.hitOf(r, e)
		if !counts {
			return true
		}
		for _, g := range byKey[hit.Key()] {
			if filter.Match(g.span, e) {
				o.cache.addHit(g.timeline, hit)
			}
		}
		return true
	})
}
