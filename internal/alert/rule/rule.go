// Package rule says what a rule is, and reads our own rule files. docs/rules.md describes them.
package rule

import (
	"fmt"
	"slices"
	"time"

	"trailkeep/internal/search/filter"
)

// Kind says what a rule makes of the events that meet its condition.
type Kind string

// The kinds. Each looks at one group at a time.
const (
	// KindMatch fires on any event.
	KindMatch Kind = "match"
	// KindCount fires on Count events within Window, or on Count different values if the rule has a Value.
	KindCount Kind = "count"
	// KindFirstSeen fires on a Value that the group has not had before, once Learn has passed.
	KindFirstSeen Kind = "first_seen"
	// KindSilence fires when no event has come for Window.
	KindSilence Kind = "silence"
)

// Severity says how soon a person should look.
type Severity string

// Severities is from the lowest up. They are Sigma's levels.
var Severities = []Severity{"informational", "low", "medium", "high", "critical"}

// Rank is the place in Severities, or -1.
func (s Severity) Rank() int { return slices.Index(Severities, s) }

// The defaults of a rule.
const (
	DefaultFold  = time.Hour
	DefaultLearn = 7 * 24 * time.Hour
)

// Rule is one rule, of ours or of Sigma's. Nothing changes it after loading.
type Rule struct {
	ID, Title, Description string
	// Author must be named in each alert: the licence of SigmaHQ's rules asks for that.
	Author   string
	Severity Severity
	// Organization is the only one whose events the rule sees. Empty means each of them, apart.
	Organization string

	// Where is the condition, with the exceptions. That of a Sigma rule may hold a filter.Computed,
	// so a store and the field policy must get it through filter.Widen.
	Where filter.Expr
	// Query is Where in the search language. It is empty for a Sigma rule.
	Query string

	Kind    Kind
	GroupBy []Key
	// Value is set for KindFirstSeen, and for a KindCount of different values.
	Value  *Key
	Count  int
	Window time.Duration
	Learn  time.Duration
	// Fold is the period in which repeats for one group are one alert.
	Fold time.Duration

	// Destinations names some of those in the operator's config. Empty leaves the choice to the config.
	Destinations []string

	File string
	Line int
}

// Errorf gives an error that begins with the rule's file, line and ID.
func (r *Rule) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s:%d: rule %s: %w", r.File, r.Line, r.ID, fmt.Errorf(format, args...))
}

// Skipped is a rule that cannot fire here, or a file in a folder of rules that holds none.
type Skipped struct {
	File string
	Line int
	// Reason is the same for all that were skipped for one cause.
	Reason string
}
