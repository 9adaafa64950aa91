package alert

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
)

// Detector gives the alerts of a whole set of events, which may come in any order and more than once.
// Its memory grows with the series and their periods. It is not safe for concurrent use.
type Detector struct {
	policy access.Policy
	// These three go by Series.Key. The last two are for first-seen rules.
	timelines   map[string]*Timeline
	firstHits   map[string]Hit
	groupStarts map[string]time.Time
	newest      time.Time
}

// NewDetector takes the field policy under which the alerts will be read, or nil.
func NewDetector(policy access.Policy) *Detector {
	return &Detector{
		policy:      policy,
		timelines:   map[string]*Timeline{},
		firstHits:   map[string]Hit{},
		groupStarts: map[string]time.Time{},
	}
}

// Add takes an event that meets the rule's condition. It keeps none of the event's memory.
func (d *Detector) Add(r *rule.Rule, e *event.Event) {
	hit, counts := HitOf(r, e, d.policy.Reservations(e))
	if !counts {
		return
	}
	if hit.Time.After(d.newest) {
		d.newest = hit.Time
	}
	key := hit.Key()
	if r.Kind == rule.KindFirstSeen {
		d.addValue(key, hit)
		return
	}
	if d.timelines[key] == nil {
		d.timelines[key] = NewTimeline(hit.Series)
	}
	d.timelines[key].Add(hit)
}

func (d *Detector) addValue(key string, hit Hit) {
	if first, known := d.firstHits[key]; !known || hit.Compare(first) < 0 {
		d.firstHits[key] = hit
	}
	group := hit.AnyValue().Key()
	if start, known := d.groupStarts[group]; !known || hit.Time.Before(start) {
		d.groupStarts[group] = hit.Time
	}
}

// Alerts lists them by time and ID. A silence counts if it is complete by the end.
func (d *Detector) Alerts(end time.Time) (alerts []Alert) {
	for _, t := range d.timelines {
		if t.series.Rule.Kind == rule.KindSilence {
			alerts = append(alerts, t.silences(end)...)
			continue
		}
		for _, hit := range t.Windows(time.Unix(0, 0), d.newest) {
			alerts = append(alerts, hit.Alert())
		}
	}
	for _, hit := range d.firstHits {
		if hit.Time.Sub(d.groupStarts[hit.AnyValue().Key()]) >= hit.Rule.Learn {
			alerts = append(alerts, hit.Alert())
		}
	}
	slices.SortFunc(alerts, func(a, b Alert) int { return cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.ID, b.ID)) })
	return alerts
}
