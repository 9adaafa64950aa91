package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"trailkeep/internal/alert/engine"
	"trailkeep/internal/alert/rule"
)

// review applies the rules of trail open to all that it has loaded. Without rules it does nothing.
type review struct {
	rules []*rule.Rule
	// alerts is nil until the rules have been applied.
	alerts *int
}

func newReview(paths []string) (*review, error) {
	if len(paths) == 0 {
		return &review{}, nil
	}
	rules, err := rulesForFiles(paths, "")
	return &review{rules: rules}, err
}

// attach makes the server know the rules, and gives the step that applies them.
func (r *review) attach(s *server) func(context.Context) error {
	if r.rules == nil {
		return nil
	}
	s.rule = func(id string) *rule.Rule {
		if i := slices.IndexFunc(r.rules, func(known *rule.Rule) bool { return known.ID == id }); i >= 0 {
			return r.rules[i]
		}
		return nil
	}
	return func(ctx context.Context) error {
		count, err := engine.Review(ctx, s.records.Store, r.rules, s.settings.FieldPolicy)
		if err == nil {
			r.alerts = &count
		}
		return err
	}
}

func (r *review) report(url, secret string) {
	if r.alerts != nil {
		fmt.Printf("Alerts: %s. See %s/?page=alerts#open=%s\n", humanize.Comma(int64(*r.alerts)), url, secret)
	}
}
