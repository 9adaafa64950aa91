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

const (
	// conditionsPerSearch keeps a search within Elasticsearch's limit on clauses.
	conditionsPerSearch = 32
	// Past manyGaps it costs less to read the events of all series than to look for each.
	manyGaps = 256
)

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
		if err := o.fill(ctx, r, all); err != nil {
			return nil, err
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

// fill reads the hits in the gaps of one rule.
func (o *organization) fill(ctx context.Context, r *rule.Rule, gaps []gap) error {
	byKey := map[string][]gap{}
	for _, g := range gaps {
		key := g.timeline.Series().Key()
		byKey[key] = append(byKey[key], g)
	}
	for some := range slices.Chunk(conditionsFor(gaps), conditionsPerSearch) {
		search := store.Search{Where: filter.AllOf(alert.Condition(r), filter.AnyOf(some...)), Limit: pageSize}
		err := o.engine.store.scan(ctx, o.name, search, func(e *event.Event) bool {
			if hit, counts := o.hitOf(r, e); counts {
				o.addToGaps(byKey[hit.Key()], hit)
			}
			return true
		})
		if err != nil {
			return withRule(r, err)
		}
	}
	return nil
}

func (o *organization) addToGaps(gaps []gap, hit alert.Hit) {
	for _, g := range gaps {
		if g.span.Contains(hit.Time) {
			o.cache.addHit(g.timeline, hit)
		}
	}
}

// conditionsFor gives conditions of which each event in a gap meets one.
func conditionsFor(gaps []gap) (conditions []filter.Expr) {
	if len(gaps) <= manyGaps {
		for _, g := range gaps {
			conditions = append(conditions, filter.AllOf(g.span, g.timeline.Series().Where()))
		}
		return conditions
	}

	slices.SortFunc(gaps, func(a, b gap) int { return a.span.From.Compare(b.span.From) })
	joined := gaps[0].span
	for _, g := range gaps {
		if g.span.From.After(joined.To) {
			conditions = append(conditions, joined)
			joined = g.span
		} else if g.span.To.After(joined.To) {
			joined.To = g.span.To
		}
	}
	return append(conditions, joined)
}
