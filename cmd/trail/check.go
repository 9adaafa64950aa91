package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/dustin/go-humanize/english"

	"trailkeep/internal/alert/ruleset"
	"trailkeep/internal/cli/listing"
	"trailkeep/internal/config/configfile"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/elasticsearch/esconn"
	"trailkeep/internal/server/tail"
)

type checkCommand struct {
	Files   []string `arg:"" optional:"" name:"file" help:"YAML config file, or files and folders of rules."`
	Config  string   `help:"The config file, as the other commands take it." env:"TRAIL_CONFIG" placeholder:"FILE"`
	Rules   []string `help:"File or folder of rules, or builtin. Can be repeated." sep:"none" placeholder:"PATH"`
	Skipped bool     `help:"List each rule that cannot fire here, with the reason."`
}

func (*checkCommand) Help() string {
	return `It judges the files alone, without flags and variables, and connects to nothing. It exits with 1 on
a mistake. A key or certificate that cannot be read is only a warning, as the check may run on another machine.
For an agent's file, use trail-agent --check.

Examples:

	trail check /etc/trail/trail.yaml && systemctl restart trail
	trail check --rules rules/ --rules sigma/rules --skipped`
}

func (c *checkCommand) Run() error {
	rules := c.Rules
	var configs []string
	for _, path := range c.Files {
		if ruleset.HoldsRules(path) {
			rules = append(rules, path)
		} else {
			configs = append(configs, path)
		}
	}
	if len(c.Files) == 0 && c.Config != "" {
		configs = []string{c.Config}
	}
	if len(configs)+len(rules) == 0 {
		return errors.New("name the config file: trail check FILE, or the rules: trail check --rules PATH")
	}

	var problems []error
	for _, path := range configs {
		problems = append(problems, checkConfig(path))
	}
	if len(rules) > 0 {
		problems = append(problems, checkRules(rules, c.Skipped))
	}
	return errors.Join(problems...)
}

func checkRules(paths []string, listSkipped bool) error {
	set, err := loadRules(paths)
	if err != nil {
		return err
	}
	lines := set.Summary()
	if listSkipped {
		lines = nil
		for _, s := range set.Skipped {
			lines = append(lines, fmt.Sprintf("%s:%d: skipped: %s", s.File, s.Line, s.Reason))
		}
	}
	for _, line := range lines {
		fmt.Println(listing.Inert(line))
	}
	if len(set.Rules) == 0 {
		return errNoRules
	}
	fmt.Println(english.Plural(len(set.Rules), "rule is", "rules are"), "valid.")
	return nil
}

func checkConfig(path string) error {
	s, err := settings.Load(path, func(*settings.Settings) {})
	problems := []error{err}
	if s.Elasticsearch.URL != "" {
		if _, err := esconn.New(esconn.Options{URL: s.Elasticsearch.URL}); err != nil {
			problems = append(problems, configfile.Invalid(path, "elasticsearch.url", err))
		}
	}
	if err == nil {
		if _, err := tail.LoadConfig(tailOptions(s)); err != nil {
			problems = append(problems, configfile.Invalid(path, "tail", err))
		}
		problems = append(problems, checkAlerts(path, s.Alerts))
	}
	if err := errors.Join(problems...); err != nil {
		return err
	}
	warnOfUnreadableFiles(path, s)
	fmt.Println(path, "is valid.")
	return nil
}

func warnOfUnreadableFiles(path string, s settings.Settings) {
	if _, err := s.Gateway.OIDC.ClientSecret(); err != nil {
		fmt.Fprintf(os.Stderr, "Warning: %s: %v\n", path, err)
	}
	for _, named := range []struct{ key, file string }{
		{"signing_key_file", s.Gateway.SigningKeyFile},
		{"revoked_tokens_file", s.Gateway.RevokedTokensFile},
		{"tls.cert_file", s.Gateway.TLS.CertFile},
		{"tls.key_file", s.Gateway.TLS.KeyFile},
		{"oidc.ca_file", s.Gateway.OIDC.CAFile},
		{"elasticsearch.ca_file", s.Elasticsearch.CAFile},
		{"elasticsearch.api_key_file", s.Elasticsearch.APIKeyFile},
		{"tail.s3.ca_file", s.Tail.S3.CAFile},
		{"tail.s3.credentials_file", s.Tail.S3.CredentialsFile},
		{"archive.key_file", s.Archive.KeyFile},
		{"archive.s3.ca_file", s.Archive.S3.CAFile},
		{"archive.s3.credentials_file", s.Archive.S3.CredentialsFile},
	} {
		if named.file == "" {
			continue
		}
		if _, err := os.ReadFile(named.file); err != nil {
			fmt.Fprintln(os.Stderr, "Warning:", configfile.Invalid(path, named.key, err))
		}
	}
}
