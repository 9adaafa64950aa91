package settings

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"trailkeep/internal/alert/delivery"
)

// Alerts says which rules trail serve runs, and where their alerts go.
type Alerts struct {
	// Rules has files, folders, globs and the word builtin. Without any, no alerts are made.
	Rules []string `yaml:"rules"`
	// PublicURL is where people reach the console. Empty means the address that the server listens on.
	PublicURL string `yaml:"public_url"`
	// MaxAge is the age from which a new alert is stored but not delivered.
	MaxAge       time.Duration          `yaml:"max_age"`
	Destinations []delivery.Destination `yaml:"destinations"`
}

func (a Alerts) check(report report) {
	if a.PublicURL != "" && !isOrigin(a.PublicURL) {
		report("alerts.public_url", errors.New("use https://HOST[:PORT] or http://HOST[:PORT], without a path"))
	}
	if a.MaxAge < time.Minute {
		report("alerts.max_age", errors.New("use 1m or more, such as 24h"))
	}
	named := map[string]bool{}
	for i, d := range a.Destinations {
		prefix := fmt.Sprintf("alerts.destinations[%d].", i)
		d.Check(func(key string, problem error) { report(prefix+key, problem) })
		if named[d.Name] {
			report(prefix+"name", errors.New("another destination has this name"))
		}
		named[d.Name] = true
	}
}

func isOrigin(text string) bool {
	return delivery.CheckURL(text) == nil && checkOrigin(strings.TrimSuffix(text, "/")) == nil
}
