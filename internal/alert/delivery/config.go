// Package delivery sends alerts to the destinations that an operator has named, and tries until they arrive.
package delivery

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"strings"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/event"
)

// EveryOrganization is the Organization of a destination that gets the alerts of all.
const EveryOrganization = "*"

// Destination is one entry of the setting alerts.destinations. It has exactly one of Webhook, Slack and SMTP.
type Destination struct {
	Name         string `yaml:"name"`
	Organization string `yaml:"organization"`
	// MinSeverity is the least that is sent. Empty means all.
	MinSeverity rule.Severity `yaml:"min_severity"`

	Webhook *Webhook `yaml:"webhook"`
	Slack   *Slack   `yaml:"slack"`
	SMTP    *SMTP    `yaml:"smtp"`
}

// reporter takes what is wrong with a setting, by its key within the destination. It ignores a nil problem.
type reporter = func(key string, problem error)

var destinationName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// Check reads no secret.
func (d Destination) Check(report func(key string, problem error)) {
	if !destinationName.MatchString(d.Name) {
		report("name", errors.New("use 1 to 64 letters, digits, '.', '_' or '-'"))
	}
	if d.Organization == "" {
		report("organization", errors.New(`name the organization whose alerts go there, or "*" for all`))
	} else if d.Organization != EveryOrganization {
		report("organization", event.CheckOrganization(d.Organization))
	}
	if d.MinSeverity != "" && d.MinSeverity.Rank() < 0 {
		report("min_severity", fmt.Errorf("%q: use one of %v", d.MinSeverity, rule.Severities))
	}

	kinds := d.kinds()
	if len(kinds) != 1 {
		report("name", errors.New("give this destination exactly one of webhook, slack and smtp"))
	}
	for name, k := range kinds {
		k.check(func(key string, problem error) { report(name+"."+key, problem) })
	}
}

// kind is the settings of one way to send.
type kind interface {
	check(reporter)
	// open reads the secrets. It connects to nothing.
	open() (sender, error)
}

func (d Destination) kinds() map[string]kind {
	kinds := map[string]kind{}
	if d.Webhook != nil {
		kinds["webhook"] = d.Webhook
	}
	if d.Slack != nil {
		kinds["slack"] = d.Slack
	}
	if d.SMTP != nil {
		kinds["smtp"] = d.SMTP
	}
	return kinds
}

func (d Destination) open() (sender, error) {
	for name, k := range d.kinds() {
		send, err := k.open()
		if err != nil {
			return nil, fmt.Errorf("the destination %s: %s.%w", d.Name, name, err)
		}
		return send, nil
	}
	return nil, fmt.Errorf("the destination %s has none of webhook, slack and smtp", d.Name)
}

// CheckSecrets says why a secret or a certificate of the destination cannot be used.
func (d Destination) CheckSecrets() error {
	_, err := d.open()
	return err
}

// Serves reports whether the destination gets alerts of an organization.
func (d Destination) Serves(organization string) bool {
	return d.Organization == EveryOrganization || d.Organization == organization
}

func (d Destination) takes(a alert.Alert) bool {
	return d.Serves(a.Organization) && a.Severity.Rank() >= d.MinSeverity.Rank()
}

// secret is where a secret is kept. The settings for it are KEY_file and KEY_env.
type secret struct{ key, file, variable string }

func (s secret) isSet() bool { return s.file != "" || s.variable != "" }

func (s secret) check(report reporter) {
	if (s.file == "") == (s.variable == "") {
		report(s.key+"_file", fmt.Errorf("give either this or %s_env", s.key))
	}
}

// read gives an error that begins with the setting's key. It names no path or variable, in case the secret
// itself was written in their place.
func (s secret) read() (string, error) {
	if s.file == "" {
		value := strings.TrimSpace(os.Getenv(s.variable))
		if value == "" {
			return "", fmt.Errorf("%s_env: the variable is not set", s.key)
		}
		return value, nil
	}
	content, err := os.ReadFile(s.file)
	if err != nil {
		return "", fmt.Errorf("%s_file: %w", s.key, errors.Unwrap(err))
	}
	value := strings.TrimSpace(string(content))
	if value == "" {
		return "", fmt.Errorf("%s_file: the file is empty", s.key)
	}
	return value, nil
}

// CheckURL accepts an http or https address. Its error does not repeat the address, which may be a secret.
func CheckURL(text string) error {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" {
		return errors.New("use an address that begins with https:// or http://")
	}
	return nil
}
