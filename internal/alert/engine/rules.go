package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/alert/delivery"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/alert/ruleset"
)

// ruleSet is the rules of one loading. It never changes.
type ruleSet struct {
	silences []*rule.Rule
	// onArrival are those of the other kinds.
	onArrival []*rule.Rule
	byID      map[string]*rule.Rule
}

func newRuleSet(rules []*rule.Rule) *ruleSet {
	set := &ruleSet{byID: map[string]*rule.Rule{}}
	for _, r := range rules {
		set.byID[r.ID] = r
		if r.Kind == rule.KindSilence {
			set.silences = append(set.silences, r)
		} else {
			set.onArrival = append(set.onArrival, r)
		}
	}
	return set
}

// LoadRules is ruleset.Load, and also checks the destinations that rules name.
func LoadRules(paths []string, destinations []delivery.Destination) (ruleset.Set, error) {
	set, err := ruleset.Load(paths)
	if err == nil && len(set.Rules) == 0 {
		err = fmt.Errorf("%s: there is no rule that can fire: trail check --rules says why", strings.Join(paths, ", "))
	}
	mistakes := []error{err}
	for _, r := range set.Rules {
		for _, name := range r.Destinations {
			i := slices.IndexFunc(destinations, func(d delivery.Destination) bool { return d.Name == name })
			if i < 0 {
				mistakes = append(mistakes, r.Errorf("alerts.destinations in the config file has none named %q", name))
			} else if r.Organization != "" && !destinations[i].Serves(r.Organization) {
				mistakes = append(mistakes, r.Errorf("the destination %q is another organization's", name))
			}
		}
	}
	return set, errors.Join(mistakes...)
}

// Rule gives the rule in force that has an ID, or nil.
func (e *Engine) Rule(id string) *rule.Rule { return e.rules.Load().byID[id] }

func (e *Engine) loadRules() error {
	e.stamp = ruleset.Stamp(e.options.Rules)
	set, err := LoadRules(e.options.Rules, e.options.Destinations)
	if err != nil {
		return err
	}
	e.rules.Store(newRuleSet(set.Rules))
	e.logger.Info("loaded the rules", "rules", len(set.Rules), "skipped", len(set.Skipped))
	for _, line := range set.Summary() {
		e.logger.Warn("some rules cannot fire here", "why", line)
	}
	return nil
}

// Reload reads the rules again. After a mistake the old ones stay.
func (e *Engine) Reload() {
	e.reloading.Lock()
	defer e.reloading.Unlock()
	mistake := ""
	if err := e.loadRules(); err != nil {
		mistake = err.Error()
		e.logger.Error("the rules have a mistake, so the old ones stay in force", "error", err)
	}
	e.change(func(s *State) { s.RulesError = mistake })
	e.save()
}

// watchRules reloads once the files have changed and then rested, so that it meets no half-written file.
func (e *Engine) watchRules(ctx context.Context) {
	var last uint64
	pause := e.retryPause()
	for sleep(ctx, pause) {
		began := time.Now()
		stamp := ruleset.Stamp(e.options.Rules)
		// Thousands of files are looked at less often.
		pause = max(e.retryPause(), 100*time.Since(began))

		e.reloading.Lock()
		changed := stamp != e.stamp
		e.reloading.Unlock()
		if changed && stamp == last {
			e.Reload()
		}
		last = stamp
	}
}
