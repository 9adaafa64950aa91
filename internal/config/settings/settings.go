// Package settings is the config file of trail: its keys, their defaults and their checks.
package settings

import (
	"errors"
	"fmt"
	"net"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/alert/engine"
	"trailkeep/internal/archive"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/s3conn"
	"trailkeep/internal/config/configfile"
	"trailkeep/internal/event"
	"trailkeep/internal/store/retention"
)

// Settings is the whole file.
type Settings struct {
	Listen        string        `yaml:"listen"`
	DataDir       string        `yaml:"data_dir"`
	LogLevel      string        `yaml:"log_level"`
	Elasticsearch Elasticsearch `yaml:"elasticsearch"`
	IndexPrefix   string        `yaml:"index_prefix"`
	RetentionDays int           `yaml:"retention_days"`
	FieldPolicy   access.Policy `yaml:"field_policy"`

	Tail    Tail    `yaml:"tail"`
	Gateway Gateway `yaml:",inline"`
	Cluster Cluster `yaml:"setup"`
	Archive Archive `yaml:"archive"`
	Alerts  Alerts  `yaml:"alerts"`

	// RetentionSource is no key of the file. A server sets it for the gateway, whose retention follows
	// the store's while it runs. Nil means RetentionDays.
	RetentionSource func() int `yaml:"-"`
	// Opened is no key of the file either. It marks the copy that trail open serves, which has no age
	// limit and no archive, and does not record its reads.
	Opened bool `yaml:"-"`

	retentionGiven bool
}

// Elasticsearch says how to reach a cluster. Without a URL the embedded store is used.
type Elasticsearch struct {
	// URL is one address, or several with commas between them. The file may have a list.
	URL        string `yaml:"url" list:"comma"`
	CAFile     string `yaml:"ca_file"`
	APIKeyFile string `yaml:"api_key_file"`
}

// Tail is what the agent inside trail serve reads.
type Tail struct {
	Paths        []string `yaml:"paths"`
	Organization string   `yaml:"organization"`
	// Config is a config file of trail-agent, for inputs that need more than a glob.
	Config string `yaml:"config"`
	// S3 says how to reach the buckets among the paths. If it is left out, that is as for the archive.
	S3 s3conn.Options `yaml:"s3"`
}

// Default gives the settings of an empty file.
func Default() Settings {
	return Settings{
		Listen:        "127.0.0.1:8080",
		DataDir:       "trail-data",
		LogLevel:      "info",
		IndexPrefix:   event.DefaultIndexPrefix,
		RetentionDays: event.DefaultRetentionDays,
		Gateway:       defaultGateway(),
		Archive:       Archive{Interval: archive.DefaultInterval},
		Alerts:        Alerts{MaxAge: engine.DefaultMaxAge},
	}
}

// Load reads the file, if a path is given, lets override apply flags and variables, and checks the result.
func Load(path string, override func(*Settings)) (Settings, error) {
	s := Default()
	s.RetentionDays = retentionLeftOut
	if path != "" {
		if err := configfile.Load(path, &s); err != nil {
			return s, err
		}
	}
	override(&s)
	s.retentionGiven = s.RetentionDays != retentionLeftOut
	if !s.retentionGiven {
		s.RetentionDays = event.DefaultRetentionDays
	}
	var problems []error
	s.check(func(key string, problem error) {
		if problem != nil {
			problems = append(problems, configfile.Invalid(path, key, problem))
		}
	})
	return s, errors.Join(problems...)
}

// report takes what is wrong with the setting at a dotted key. It ignores a nil problem.
type report func(key string, problem error)

func (s Settings) check(report report) {
	if s.RetentionDays < 1 || s.RetentionDays > retention.MaxDays {
		report("retention_days", fmt.Errorf("use 1 to %d days", retention.MaxDays))
	}
	report("index_prefix", event.CheckIndexPrefix(s.IndexPrefix))
	if hclog.LevelFromString(s.LogLevel) == hclog.NoLevel {
		report("log_level", fmt.Errorf("%q: use debug, info, warn or error", s.LogLevel))
	}
	if _, _, err := net.SplitHostPort(s.Listen); err != nil {
		report("listen", fmt.Errorf("%q: use an address with a port, such as 127.0.0.1:8080", s.Listen))
	}
	if s.Tail.Organization != "" {
		report("tail.organization", event.CheckOrganization(s.Tail.Organization))
	}
	s.Tail.S3.Check(func(key string, problem error) { report("tail.s3."+key, problem) })
	report("field_policy", s.FieldPolicy.Check())
	s.Gateway.check(report)
	s.Cluster.check(report)
	s.Archive.check(report)
	s.Alerts.check(report)
}

// Rules gives the access rules.
func (s Settings) Rules() access.Rules {
	return access.Rules{Retention: s.Retention(), Policy: s.FieldPolicy}
}
