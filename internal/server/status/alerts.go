package status

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"trailkeep/internal/alert/delivery"
	"trailkeep/internal/alert/engine"
	"trailkeep/internal/auth/access"
)

// alertFindings tells what this data folder's engine has saved, as far as the scope may know it.
func (r *Reporter) alertFindings(scope access.Scope) (found []Finding) {
	if r.options.DataDir == "" {
		return nil
	}
	add := func(code, summary, detail, remedy string) {
		found = append(found, Finding{Severity: Problem, Code: code, Summary: summary, Detail: detail, Remedy: remedy})
	}
	state, err := engine.ReadState(r.options.DataDir)
	if err != nil {
		add("alerts-unreadable", "The state of alerts cannot be read.", err.Error(),
			"Run trail status as the user of trail serve, and read its details.")
		return found
	}
	if state.RulesError != "" {
		add("rules-invalid", "The rules' files have a mistake, so the earlier rules stay in force.", state.RulesError,
			"Mend what trail check names. The server then loads the files by itself.")
	}
	for _, organization := range slices.Sorted(maps.Keys(state.Failures)) {
		if scope.IsCustodian() || organization == "" || organization == scope.Organization() {
			add("alerts-stalled", "Rules are not being applied to new events. They will catch up.",
				state.Failures[organization], "Mend the store, or take out the rule that trail status names.")
		}
	}

	for _, name := range slices.Sorted(maps.Keys(state.Queues)) {
		q := state.Queues[name]
		if q.Error != "" && seesAny(scope, q.Waiting) {
			since := formatTime(&q.FailingSince)
			detail := fmt.Sprintf("Failing since %s, with %d waiting: %s", since, len(q.Waiting), q.Error)
			add("destination-failing", fmt.Sprintf("The destination %s does not take alerts.", name), detail,
				"Mend the receiver, or its entry in alerts.destinations. Each alert is tried for three days.")
		}
		if dropped := q.RecentlyDropped(); dropped > 0 && scope.IsCustodian() {
			add("alerts-dropped", fmt.Sprintf("Alerts that were stored but not sent to %s: %d.", name, dropped), "",
				"Read them in the console. Mend the destination, or the rule that makes so many.")
		}
	}
	return found
}

// seesAny keeps a failing destination from telling an admin of an alert that they may not see.
func seesAny(scope access.Scope, waiting []delivery.Waiting) bool {
	return slices.ContainsFunc(waiting, func(w delivery.Waiting) bool {
		if scope.IsCustodian() || w.Alert.Organization != scope.Organization() {
			return scope.IsCustodian()
		}
		record, err := w.Alert.Record(time.Now())
		if err != nil {
			return false
		}
		_, seen := scope.Sees(record.Event)
		return seen
	})
}

// SharedProblems lists the problems of the whole trail, which tell nothing of any organization's events.
func (r *Reporter) SharedProblems(ctx context.Context) (problems []engine.Problem) {
	// It fails only if ctx ends, and then has no findings.
	shared, _ := r.shared.get(ctx, r.readShared)
	for _, f := range slices.Concat(shared.Findings, r.alertFindings(access.Scope{})) {
		if f.Severity == Problem && f.about == nil {
			problems = append(problems, engine.Problem{Code: f.Code, Summary: f.Summary, Remedy: f.Remedy})
		}
	}
	return problems
}
