package ingest

import (
	"errors"
	"fmt"
	"slices"

	"trailkeep/internal/event/format"
	"trailkeep/internal/input"
)

// Config says how the gateway reads the events that come to it as text: in a post, or as plain documents.
type Config struct {
	// Inputs are tried in order. A key that fits none has the settings of an input that sets nothing.
	Inputs []KeyInput `yaml:"inputs"`
	// Formats are those that the inputs can name, beside the built-in ones.
	Formats []format.Definition `yaml:"formats"`
}

// KeyInput gives an input's settings to the ingest keys that fit its Key and its Organization. Either may be empty.
type KeyInput struct {
	// Key is a key's name, or its ID.
	Key         string `yaml:"key"`
	input.Input `yaml:",inline"`
}

// Key is the ingest key of a request.
type Key struct {
	Organization, ID string
	// Name may be empty.
	Name string
}

// source names the sender in its records.
func (k Key) source() string {
	if k.Name != "" {
		return k.Name
	}
	return "key-" + k.ID
}

// Check reports what is wrong, by dotted key.
func (c Config) Check(report input.Report) {
	for i, in := range c.Inputs {
		key := fmt.Sprintf("inputs[%d]", i)
		if len(in.Paths)+len(in.Exclude) > 0 {
			report(key, errors.New("a key's input has no paths and no exclude: files are read under tail"))
		}
		if first := c.indexOf(Key{Organization: in.Organization, Name: in.Key}); first < i {
			report(key, fmt.Errorf("it would never apply, because input %d takes all of its keys first", first+1))
		}
		input.Check(in.Input, c.Formats, func(member string, problem error) { report(key+"."+member, problem) })
	}
	input.CheckFormats(c.Formats, report)
}

// InputOf gives the settings for a key's events, and whether any input fits.
func (c Config) InputOf(key Key) (input.Input, bool) {
	i := c.indexOf(key)
	if i < 0 {
		return input.Input{}, false
	}
	return c.Inputs[i].Input, true
}

func (c Config) indexOf(key Key) int {
	return slices.IndexFunc(c.Inputs, func(in KeyInput) bool {
		named := in.Key == "" || in.Key == key.Name || in.Key == key.ID
		return named && (in.Organization == "" || in.Organization == key.Organization)
	})
}
