// Package match tests an event against many rules at once.
package match

import (
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// Matcher reuses its memory, so it is not safe for concurrent use.
type Matcher struct {
	rules []*rule.Rule
	found []*rule.Rule
}

// New prepares the rules.
func New(rules []*rule.Rule) *Matcher { return &Matcher{rules: rules} }

// Match gives the rules whose organization and condition the event meets, in the order that New got.
// The list lasts until the next call.
func (m *Matcher) Match(e *event.Event) []*rule.Rule {
	matches, done := filter.Matcher(e)
	defer done()
	m.found = m.found[:0]
	for _, r := range m.rules {
		if (r.Organization == "" || r.Organization == e.Organization) && matches(r.Where) {
			m.found = append(m.found, r)
		}
	}
	return m.found
}
