package engine

import (
	"context"
	"slices"
	"time"

	"trailkeep/internal/alert"
	"trailkeep/internal/event"
)

// ProblemEventName is the name of the event that tells of a Problem, so that a rule can alert on it.
const ProblemEventName = "Health Problem"

// Problem is something wrong with the whole trail. Its text names no organization, event or path.
type Problem struct{ Code, Summary, Remedy string }

// recordProblems looks for problems every minute. One that is gone at the next look is passed over.
func (e *Engine) recordProblems(ctx context.Context) {
	var before []Problem
	// recorded has the day on which each code was last recorded.
	recorded := map[string]time.Time{}
	for sleep(ctx, 300*e.options.Poll) {
		problems := e.options.Problems(ctx)
		now := e.options.Now()
		for _, p := range problems {
			lasts := slices.ContainsFunc(before, func(b Problem) bool { return b.Code == p.Code })
			if !lasts || recorded[p.Code].Equal(event.DayOf(now)) {
				continue
			}
			if err := e.recordProblem(ctx, p, now); err != nil {
				e.logger.Warn("cannot record a problem as an event", "code", p.Code, "error", err)
			} else {
				recorded[p.Code] = event.DayOf(now)
			}
		}
		before = problems
	}
}

// recordProblem gives each organization an event, whose ID is the same for all gateways on one day.
func (e *Engine) recordProblem(ctx context.Context, p Problem, now time.Time) error {
	names, err := e.store.organizations(ctx)
	if err != nil {
		return err
	}
	records := make([]event.Record, len(names))
	for i, name := range names {
		id := event.GatewayID("problem " + name + " " + p.Code + " " + now.UTC().Format(time.DateOnly))
		line := map[string]any{"event_name": ProblemEventName, "code": p.Code, "summary": p.Summary, "remedy": p.Remedy}
		records[i], err = alert.GatewayRecord(name, id, now, now, line)
		if err != nil {
			return err
		}
	}
	return e.store.write(ctx, records)
}
