package agent

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/agent/internal/discover"
	"trailkeep/agent/internal/send"
	"trailkeep/internal/base/tlsconfig"
	"trailkeep/internal/config/configfile"
	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/input"
	"trailkeep/internal/input/read"
)

// Config is the agent's config file, which docs/agent.md describes. A zero value means the default.
type Config struct {
	// URL is the address of a gateway or of Elasticsearch, or several of one store, separated by commas.
	URL          string `yaml:"url" list:"comma"`
	StateDir     string `yaml:"state_dir"`
	Organization string `yaml:"organization"`
	// Source names this agent. By default it is the name in the state folder, or else the host's.
	Source        string `yaml:"source"`
	APIKeyFile    string `yaml:"api_key_file"`
	CAFile        string `yaml:"ca_file"`
	IndexPrefix   string `yaml:"index_prefix"`
	RetentionDays int    `yaml:"retention_days"`
	LogLevel      string `yaml:"log_level"`
	// MetricsListen is the address for /metrics and /healthz. By default they are off.
	MetricsListen string `yaml:"metrics_listen"`

	// PollInterval is the time between looks at every file. By default it is a second, or 2 ms a file.
	PollInterval time.Duration `yaml:"poll_interval"`
	// PollOnly turns the system's notifications off.
	PollOnly       bool          `yaml:"poll_only"`
	BatchBytes     int           `yaml:"batch_bytes"`
	Concurrency    int           `yaml:"concurrency"`
	Compress       bool          `yaml:"compress"`
	RequestTimeout time.Duration `yaml:"request_timeout"`
	// DrainTimeout bounds the work after the agent is told to stop.
	DrainTimeout time.Duration `yaml:"drain_timeout"`
	// GiveUpAfter is how long a single pass waits for a store that takes nothing.
	GiveUpAfter   time.Duration `yaml:"give_up_after"`
	MaxEventBytes int           `yaml:"max_event_bytes"`
	MaxEventDepth int           `yaml:"max_event_depth"`

	Inputs []Input `yaml:"inputs"`
	// Formats are those that inputs can name, beside the built-in ones.
	Formats []Format `yaml:"formats"`
}

// Format defines a kind of log, as docs/formats.md describes.
type Format = format.Definition

// Input is a set of files that are read alike. A file belongs to the first input that matches it.
type Input = input.Input

// LoadConfig reads the file, if a path is given, lets override apply flags and variables, and
// checks the result. An error names the line where it can.
func LoadConfig(path string, override func(*Config)) (Config, error) {
	var c Config
	if path != "" {
		if err := configfile.Load(path, &c); err != nil {
			return c, err
		}
	}

	// Check before the override too: only a problem that is there already has a line in the file.
	fromFile := map[string]bool{}
	c.withDefaults().check(func(key string, problem error) {
		fromFile[key+problem.Error()] = true
	})
	if override != nil {
		override(&c)
	}

	var problems []error
	c.withDefaults().check(func(key string, problem error) {
		if fromFile[key+problem.Error()] {
			problems = append(problems, configfile.Invalid(path, key, problem))
		} else {
			problems = append(problems, fmt.Errorf("%s: %w", key, problem))
		}
	})
	return c, errors.Join(problems...)
}

func (c Config) withDefaults() Config {
	c.Organization = cmp.Or(c.Organization, event.DefaultOrganization)
	c.IndexPrefix = cmp.Or(c.IndexPrefix, event.DefaultIndexPrefix)
	c.RetentionDays = cmp.Or(c.RetentionDays, event.DefaultRetentionDays)
	c.LogLevel = cmp.Or(c.LogLevel, "info")
	c.BatchBytes = cmp.Or(c.BatchBytes, 2<<20)
	c.Concurrency = cmp.Or(c.Concurrency, 4)
	c.RequestTimeout = cmp.Or(c.RequestTimeout, 90*time.Second)
	c.DrainTimeout = cmp.Or(c.DrainTimeout, 10*time.Second)
	c.GiveUpAfter = cmp.Or(c.GiveUpAfter, 30*time.Second)
	c.MaxEventBytes = cmp.Or(c.MaxEventBytes, event.DefaultMaxBytes)
	c.MaxEventDepth = cmp.Or(c.MaxEventDepth, event.DefaultMaxDepth)
	return c
}

func (c Config) retention() time.Duration { return time.Duration(c.RetentionDays) * event.Day }

// check reports what is wrong with the values that are set, by dotted key.
func (c Config) check(onProblem func(key string, problem error)) {
	report := func(key string, problem error) {
		if problem != nil {
			onProblem(key, problem)
		}
	}
	report("url", checkIfSet(c.URL, send.ParseURLs))
	_, caErr := tlsconfig.Trust{CAFile: c.CAFile}.Transport()
	report("ca_file", caErr)
	report("organization", event.CheckOrganization(c.Organization))
	if c.Source != "" {
		report("source", event.CheckAgentSource(c.Source))
	}
	report("index_prefix", event.CheckIndexPrefix(c.IndexPrefix))
	if hclog.LevelFromString(c.LogLevel) == hclog.NoLevel {
		report("log_level", fmt.Errorf("%q: use debug, info, warn or error", c.LogLevel))
	}
	if _, _, err := net.SplitHostPort(c.MetricsListen); err != nil && c.MetricsListen != "" {
		report("metrics_listen", fmt.Errorf("%q: use an address such as 127.0.0.1:9180", c.MetricsListen))
	}
	report("retention_days", checkRange(c.RetentionDays, 1, 18250))
	report("batch_bytes", checkRange(c.BatchBytes, 1<<10, 16<<20))
	report("concurrency", checkRange(c.Concurrency, 1, 8))
	report("max_event_bytes", checkRange(c.MaxEventBytes, 1<<10, 16<<20))
	report("max_event_depth", checkRange(c.MaxEventDepth, 1, 1000))
	report("poll_interval", checkRange(cmp.Or(c.PollInterval, time.Second), 10*time.Millisecond, time.Hour))
	report("request_timeout", checkRange(c.RequestTimeout, 10*time.Millisecond, time.Hour))
	report("drain_timeout", checkRange(c.DrainTimeout, time.Millisecond, time.Hour))
	report("give_up_after", checkRange(c.GiveUpAfter, time.Millisecond, 30*event.Day))
	for i, in := range c.Inputs {
		key := fmt.Sprintf("inputs[%d]", i)
		checkGlobs(in, func(member string, problem error) { report(key+member, problem) })
		input.Check(in, c.Formats, func(member string, problem error) { report(key+"."+member, problem) })
	}
	input.CheckFormats(c.Formats, report)
}

func checkGlobs(in Input, report input.Report) {
	if len(in.Paths) == 0 {
		report("", errors.New("an input needs paths"))
	}
	for i, glob := range in.Paths {
		_, err := discover.Pattern(glob)
		report(fmt.Sprintf(".paths[%d]", i), err)
	}
	for i, glob := range in.Exclude {
		_, err := discover.Exclusion(glob)
		report(fmt.Sprintf(".exclude[%d]", i), err)
	}
}

func checkIfSet[T any](value string, parse func(string) (T, error)) (err error) {
	if value != "" {
		_, err = parse(value)
	}
	return err
}

func checkRange[T int | time.Duration](value, least, most T) error {
	if value < least || value > most {
		return fmt.Errorf("%v: use %v to %v", value, least, most)
	}
	return nil
}

// compile gives the globs, and the inputs that Glob.Input is an index into. The config has passed its check.
func (c Config) compile(source string) (globs []*discover.Glob, inputs []*read.Input, err error) {
	for i, in := range c.Inputs {
		compiled, err := c.compileInput(in, source)
		if err != nil {
			return nil, nil, err
		}
		inputs = append(inputs, compiled)

		inputGlobs, err := compileGlobs(in, i)
		if err != nil {
			return nil, nil, err
		}
		globs = append(globs, inputGlobs...)
	}
	return globs, inputs, nil
}

func (c Config) compileInput(in Input, source string) (*read.Input, error) {
	return input.Compile(in, input.Options{
		Organization: c.Organization,
		Source:       source,
		Retention:    c.retention(),
		Limits:       event.Limits{MaxBytes: c.MaxEventBytes, MaxDepth: c.MaxEventDepth},
		Formats:      c.Formats,
	})
}

func compileGlobs(in Input, index int) ([]*discover.Glob, error) {
	var exclude []string
	for _, glob := range in.Exclude {
		pattern, err := discover.Exclusion(glob)
		if err != nil {
			return nil, err
		}
		exclude = append(exclude, pattern)
	}

	var globs []*discover.Glob
	for _, glob := range in.Paths {
		pattern, err := discover.Pattern(glob)
		if err != nil {
			return nil, err
		}
		globs = append(globs, &discover.Glob{Pattern: pattern, Input: index, Exclude: exclude, Since: time.Now()})
	}
	return globs, nil
}
