package format

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"trailkeep/internal/event"
)

// Definition says how one kind of log is recognised, and where it keeps each field. The built-in formats
// and those of an agent's config are written in the same terms, which docs/formats.md explains.
//
// Most members list keys, with spaces between them and the best first. parseKey has their syntax.
type Definition struct {
	// Name is part of stored events, so it must not change.
	Name string `yaml:"name" json:"name"`
	// Marks recognise the format: an event has a key from each of these lists.
	Marks []string `yaml:"marks" json:"marks,omitempty"`
	// Within is a path below which each key may also stand.
	Within string `yaml:"within" json:"within,omitempty"`
	// Blank is a pattern for the values that stand for none.
	Blank string `yaml:"blank" json:"blank,omitempty"`

	Time string `yaml:"time" json:"time,omitempty"`
	// Fields has the keys of each field, by its native key. A lone | begins another family of keys.
	// A user's fields come from one family, and so do a resource's.
	Fields map[string]string `yaml:"fields" json:"fields,omitempty"`
	// Defaults has the text of fields that no key gives.
	Defaults map[string]string `yaml:"defaults" json:"defaults,omitempty"`
	// Title has the parts of the title. Commas join the keys of one part, and / before it replaces the space.
	Title string `yaml:"title" json:"title,omitempty"`
	// Alias names the person behind the login, or as whom the login acted.
	Alias   string       `yaml:"alias" json:"alias,omitempty"`
	Outcome OutcomeRules `yaml:"outcome" json:"outcome,omitzero"`
	Effect  EffectRules  `yaml:"effect" json:"effect,omitzero"`

	// State lists the paths that describe the resource. One that begins with ! is left out.
	// Without it, every attribute does.
	State      string     `yaml:"state" json:"state,omitempty"`
	Credential Credential `yaml:"credential" json:"credential,omitzero"`
	// Repeats lists, by native key, the other keys that hold a reservable field's value.
	Repeats map[string]string `yaml:"repeats" json:"repeats,omitempty"`
}

// OutcomeRules are tried in this order. The first three are lists of conditions, of which one must hold.
type OutcomeRules struct {
	Neither string `yaml:"neither" json:"neither,omitempty"`
	Failure string `yaml:"failure" json:"failure,omitempty"`
	Success string `yaml:"success" json:"success,omitempty"`
	// From lists keys that hold a word such as ok or denied, a boolean, or an HTTP status.
	From      string `yaml:"from" json:"from,omitempty"`
	Otherwise string `yaml:"otherwise" json:"otherwise,omitempty"`
}

// EffectRules are tried in this order. The first three are lists of conditions, of which one must hold.
type EffectRules struct {
	Neither string `yaml:"neither" json:"neither,omitempty"`
	Read    string `yaml:"read" json:"read,omitempty"`
	Change  string `yaml:"change" json:"change,omitempty"`
	// From lists keys that hold a verb. Without it, the verb is that of the event's name.
	From string `yaml:"from" json:"from,omitempty"`
}

// Credential leads from an event to the one that issued its temporary credential.
type Credential struct {
	// Used lists the keys that identify the credential.
	Used string `yaml:"used" json:"used,omitempty"`
	// Issued lists the paths under which the issuing event has the same value.
	Issued string `yaml:"issued" json:"issued,omitempty"`
}

// Problem is a mistake in one member of a Definition.
type Problem struct {
	// Member is its dotted path in YAML, such as outcome.failure. It is empty for the whole.
	Member string
	Err    error
}

// Check lists what is wrong with a definition in an agent's config.
func (d *Definition) Check() []Problem {
	_, problems := define(d)
	if builtIn().byName[d.Name] != nil {
		problems = append(problems, Problem{"name", fmt.Errorf("%q is a built-in format: use another name", d.Name)})
	}
	return problems
}

func joinProblems(problems []Problem) error {
	var all []error
	for _, p := range problems {
		all = append(all, fmt.Errorf("format: %s: %w", p.Member, p.Err))
	}
	return errors.Join(all...)
}

// define compiles a definition that is not built in.
func define(d *Definition) (*format, []Problem) {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(d); err != nil {
		return nil, []Problem{{"", err}}
	}
	f := &format{Definition: *d, text: strings.TrimSpace(text.String())}
	if limit := event.MaxFormatDefinitionBytes; len(f.text) > limit {
		err := fmt.Errorf("the definition takes %d bytes, over the limit of %d", len(f.text), limit)
		return nil, []Problem{{"", err}}
	}
	if problems := f.compile(); problems != nil {
		return nil, problems
	}
	return f, nil
}
