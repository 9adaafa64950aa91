// Package input is the one way in. Files, pipes, buckets and requests all pass through its packages:
// content unpacks their bytes, frame cuts out the pieces, unwrap finds the events inside, and read makes records.
package input

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/read"
)

// Input is a set of files that are read alike. A file belongs to the first input that matches it.
type Input struct {
	// Paths and Exclude are globs.
	Paths   []string `yaml:"paths"`
	Exclude []string `yaml:"exclude"`
	// Organization, if set, replaces the agent's.
	Organization string `yaml:"organization"`
	// Type, if set, is that of every event: organization or project.
	Type string `yaml:"type"`
	// TimeZone is for times that name none.
	TimeZone string `yaml:"time_zone"`
	// Encoding names a legacy code page.
	Encoding string `yaml:"encoding"`
	// Format names a built-in format, or a defined one. By default each event is recognised by its keys.
	Format string `yaml:"format"`
	// Fields gives the dotted path of a field by its native key.
	Fields map[string]string `yaml:"fields"`
	// Redact lists the dotted paths to remove. * is one key, and ** any depth.
	Redact []string `yaml:"redact"`
	// OrganizationEvents adds to the names that only organizations have.
	OrganizationEvents []string `yaml:"organization_events"`
}

// Report takes what is wrong with the setting at a dotted key. It ignores a nil problem.
type Report = func(key string, problem error)

// Check reports what is wrong with an input's settings, other than its globs.
func Check(in Input, formats []format.Definition, report Report) {
	if in.Organization != "" {
		report("organization", event.CheckOrganization(in.Organization))
	}
	if in.Type != "" {
		_, err := event.ParseType(in.Type)
		report("type", err)
	}
	if _, err := time.LoadLocation(in.TimeZone); err != nil {
		report("time_zone", fmt.Errorf("%q: use a name such as Asia/Seoul, UTC or Local", in.TimeZone))
	}
	report("encoding", read.CheckEncoding(in.Encoding))
	report("fields", checkNormaliser(normalise.Options{Fields: in.Fields}))
	report("redact", checkNormaliser(normalise.Options{Redact: in.Redact}))
	if findFormat(formats, in.Format) == nil {
		report("format", checkNormaliser(normalise.Options{Format: in.Format}))
	}
}

// checkNormaliser fills in the required options, so that an error is about those that are given.
func checkNormaliser(o normalise.Options) error {
	o.Organization = event.DefaultOrganization
	o.Source = "check"
	_, err := normalise.New(o)
	return err
}

// CheckFormats reports what is wrong with a config file's list of formats.
func CheckFormats(formats []format.Definition, report Report) {
	for i := range formats {
		key, defined := fmt.Sprintf("formats[%d].", i), &formats[i]
		for _, problem := range defined.Check() {
			report(strings.TrimSuffix(key+problem.Member, "."), problem.Err)
		}
		if first := findFormat(formats, defined.Name); first != nil && first != defined {
			report(key+"name", fmt.Errorf("%q is defined twice", defined.Name))
		}
	}
}

// findFormat gives nil for a name that is not among the formats.
func findFormat(formats []format.Definition, name string) *format.Definition {
	i := slices.IndexFunc(formats, func(f format.Definition) bool { return f.Name == name })
	if i < 0 || name == "" {
		return nil
	}
	return &formats[i]
}

// Options are what an input's own settings leave open.
type Options struct {
	// Organization is for an input that names none. Empty means event.DefaultOrganization.
	Organization string
	Source       string
	// Retention decides which events are late. Zero means the default.
	Retention time.Duration
	Limits    event.Limits
	// Formats are those that the input can name, beside the built-in ones.
	Formats []format.Definition
}

// Compile gives what reads an input's texts. The result is not safe for concurrent use.
func Compile(in Input, o Options) (*read.Input, error) {
	zone, err := time.LoadLocation(in.TimeZone)
	if err != nil {
		return nil, err
	}
	options := normalise.Options{
		Organization:       cmp.Or(in.Organization, o.Organization, event.DefaultOrganization),
		Source:             o.Source,
		Type:               event.Type(in.Type),
		TimeZone:           zone,
		Retention:          o.Retention,
		Definition:         findFormat(o.Formats, in.Format),
		Fields:             in.Fields,
		Redact:             in.Redact,
		OrganizationEvents: in.OrganizationEvents,
		Limits:             o.Limits,
	}
	if options.Definition == nil {
		options.Format = in.Format
	}
	return read.NewInput(options, in.Encoding)
}
