package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"trailkeep/internal/alert/engine"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/config/configfile"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/server/status"
)

type rulesFlags struct {
	Rules []string `help:"Make alerts by the rules in this file, folder or glob, or by those of the word builtin. Repeatable." env:"TRAIL_RULES" placeholder:"PATH" sep:"none"`
}

func (f *rulesFlags) applyRules(s *settings.Settings) {
	if len(f.Rules) > 0 {
		s.Alerts.Rules = f.Rules
	}
}

// takeRuleFiles moves to --rules the rules among a command's other words. A shell turns --rules *.yaml
// into such words.
func (f *rulesFlags) takeRuleFiles(words []string) (rest []string) {
	for _, word := range words {
		if len(f.Rules) > 0 && isRulePath(word) {
			f.Rules = append(f.Rules, word)
		} else {
			rest = append(rest, word)
		}
	}
	return rest
}

// openAlerts comes before anything is shipped, because a new engine begins with what arrives after it.
func (s *server) openAlerts(ctx context.Context, reporter *status.Reporter) (err error) {
	alerts := s.settings.Alerts
	if len(alerts.Rules) == 0 {
		if len(alerts.Destinations) > 0 {
			s.logger.Warn("alerts.destinations get nothing, as there are no rules: give --rules or alerts.rules")
		}
		return nil
	}
	s.alerts, err = engine.Open(ctx, engine.Options{
		Store:        s.records.Store,
		Rules:        alerts.Rules,
		DataDir:      s.settings.DataDir,
		Policy:       s.settings.FieldPolicy,
		Destinations: alerts.Destinations,
		PublicURL:    cmp.Or(alerts.PublicURL, s.url()),
		MaxAge:       alerts.MaxAge,
		Problems:     reporter.SharedProblems,
		Logger:       s.logger.Named("alerts"),
	})
	if err == nil {
		s.rule = s.alerts.Rule
		signal.Notify(hangups, syscall.SIGHUP)
	}
	return inertError(err)
}

// hangups has a signal to load the rules again.
var hangups = make(chan os.Signal, 1)

// findRule gives the rule in force that has an ID, or nil.
func (s *server) findRule(id string) *rule.Rule {
	if s.rule == nil {
		return nil
	}
	return s.rule(id)
}

// runAlerts runs the rules, if there are any, until ctx ends.
func (s *server) runAlerts(ctx context.Context) {
	if s.alerts == nil {
		return
	}
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { s.alerts.Run(ctx) })
	for {
		select {
		case <-ctx.Done():
			return
		case <-hangups:
			s.alerts.Reload()
		}
	}
}

// checkAlerts loads a config file's rules. A secret that cannot be read is only a warning.
func checkAlerts(path string, alerts settings.Alerts) error {
	for i, d := range alerts.Destinations {
		if err := d.CheckSecrets(); err != nil {
			key := fmt.Sprintf("alerts.destinations[%d].name", i)
			fmt.Fprintln(os.Stderr, "Warning:", configfile.Invalid(path, key, err))
		}
	}
	if len(alerts.Rules) == 0 {
		return nil
	}
	_, err := engine.LoadRules(alerts.Rules, alerts.Destinations)
	return inertError(err)
}
