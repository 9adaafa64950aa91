package engine

import (
	"context"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/match"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

// Review stores the alerts of all that a store holds, and counts them. It delivers none. For silence, time ends
// with the newest event.
func Review(ctx context.Context, records *store.Store, rules []*rule.Rule, policy access.Policy) (int, error) {
	limited := newLimitedStore(records, hclog.Default())
	matcher := match.New(rules)
	detector := alert.NewDetector(policy)
	var position store.Position
	var end time.Time
	for {
		arrived, next, caughtUp, err := limited.arrivals(ctx, "", position)
		if err != nil {
			return 0, err
		}
		for _, record := range arrived {
			e := record.Event
			if e == nil || record.Late || e.IsAlert() {
				continue
			}
			for _, r := range matcher.Match(e) {
				detector.Add(r, e)
			}
			if e.Time.After(end) && e.Source != event.GatewaySource {
				end = e.Time
			}
		}
		if caughtUp {
			alerts := detector.Alerts(end)
			return len(alerts), limited.writeAlerts(ctx, alerts, time.Now())
		}
		position = next
	}
}
