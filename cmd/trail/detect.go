package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"trailkeep/internal/alert/detect"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/alert/ruleset"
	"trailkeep/internal/cli/listing"
	"trailkeep/internal/input"
)

type detectCommand struct {
	Files        []string `arg:"" name:"file" help:"Log files, folders or globs, or - for standard input."`
	Rules        []string `help:"File or folder of rules, ours or Sigma's, or builtin. Can be repeated (default: builtin)." sep:"none" placeholder:"PATH"`
	Organization string   `help:"Leave out the rules that are for another organization (default: run all)." placeholder:"ORG"`
	Format       string   `help:"summary or jsonl (default: a summary on a terminal, and JSON lines in a pipe)." enum:",summary,jsonl" default:"" placeholder:"FORMAT"`
}

func (*detectCommand) Help() string {
	return `It reads events of any age, in any order, and stores and sends nothing. Finding something is not an error.

Examples:

	trail detect cloudtrail/
	trail detect --rules builtin --rules sigma/rules/cloud 'logs/**/*.json.gz'
	zcat audit.log.gz | trail detect --rules my-rule.yaml - | jq .event`
}

var errNoRules = errors.New("there is no rule that can fire")

func loadRules(paths []string) (ruleset.Set, error) {
	set, err := ruleset.Load(paths)
	return set, inertError(err)
}

// inertError keeps the text of a rule file from acting on the terminal through an error.
func inertError(err error) error {
	if err == nil {
		return nil
	}
	lines := strings.Split(err.Error(), "\n")
	for i, line := range lines {
		lines[i] = listing.Inert(line)
	}
	return errors.New(strings.Join(lines, "\n"))
}

// paths tells rules from logs. A shell makes several arguments of --rules rules/*, and the flag gets only the first.
func (c *detectCommand) paths() (rules []string, logs []input.File, err error) {
	rules = c.Rules
	var others []string
	for _, path := range c.Files {
		if len(others) == 0 && len(c.Rules) > 0 && isRulePath(path) {
			rules = append(rules, path)
		} else {
			others = append(others, path)
		}
	}
	if len(others) == 0 {
		return nil, nil, errors.New("name the log files after the rules, or - for standard input")
	}
	if len(rules) == 0 {
		rules = []string{ruleset.Builtin}
	}
	logs, err = input.ListFiles(others, nil)
	return rules, logs, err
}

// isRulePath is true of a path that gives YAML files, and no others but Markdown.
func isRulePath(path string) bool {
	files, _ := input.ListFiles([]string{path}, nil) // A path that gives none is reported as a log.
	files = slices.DeleteFunc(files, func(f input.File) bool { return strings.HasSuffix(f.Path, ".md") })
	isOther := func(f input.File) bool { return !ruleset.IsYAML(f.Path) }
	return path == ruleset.Builtin || len(files) > 0 && !slices.ContainsFunc(files, isOther)
}

// rulesForFiles gives the rules of an organization, or with "" of all. Each is for the events of any.
func rulesForFiles(paths []string, organization string) (rules []*rule.Rule, err error) {
	set, err := loadRules(paths)
	if err != nil {
		return nil, err
	}
	for _, line := range set.Summary() {
		fmt.Fprintln(os.Stderr, listing.Inert(line))
	}
	if len(set.Skipped) > 1 {
		fmt.Fprintln(os.Stderr, "trail check --skipped --rules PATH lists each of them.")
	}
	for _, r := range set.Rules {
		if organization == "" || r.Organization == "" || r.Organization == organization {
			forAny := *r
			forAny.Organization = ""
			rules = append(rules, &forAny)
		}
	}
	if len(rules) == 0 {
		return nil, errNoRules
	}
	return rules, nil
}

func (c *detectCommand) Run(ctx context.Context) error {
	rulePaths, logs, err := c.paths()
	if err != nil {
		return err
	}
	rules, err := rulesForFiles(rulePaths, c.Organization)
	if err != nil {
		return err
	}
	in, err := input.Compile(input.Input{}, input.Options{Organization: c.Organization, Source: "detect"})
	if err != nil {
		return err
	}

	// A failed write shows in the next Flush.
	out := bufio.NewWriterSize(os.Stdout, 64<<10)
	summary := detect.Summary{}
	summarise := c.Format == "summary" || c.Format == "" && isTerminal(os.Stdout)
	var problems []error
	report := summary.Add
	if !summarise {
		report = func(f detect.Finding) {
			if line, err := f.Line(); err != nil {
				problems = append(problems, err)
			} else {
				fmt.Fprintln(out, line)
			}
		}
	}
	run := detect.New(rules, report)
	reader := input.FileReader{Input: in, Output: run, Progress: func(int64) error { return out.Flush() }}

	// A broken file does not hide what the others hold.
	for _, log := range logs {
		err := reader.Read(ctx, log.Path)
		if stop := errors.Join(context.Cause(ctx), out.Flush()); stop != nil {
			return stop
		}
		if err != nil {
			problems = append(problems, errors.New(listing.Inert(log.Path+": "+err.Error())))
		}
	}
	run.Finish()
	if summarise {
		problems = append(problems, summary.Print(out))
		fmt.Fprintf(out, "%d of %s fired on %s.\n",
			len(summary), english.Plural(len(rules), "rule", ""), english.Plural(run.Events, "event", ""))
	}
	problems = append(problems, out.Flush())
	warnOfTotals(run.Totals)
	if run.Events == 0 && run.Rejected > 0 {
		problems = append(problems, errors.New("the files hold no event"))
	}
	return errors.Join(problems...)
}

func warnOfTotals(t detect.Totals) {
	if t.Rejected > 0 {
		warnOnStderr(fmt.Sprintf("%s. The first is in %s",
			english.Plural(t.Rejected, "text is no event", "texts are no events"), listing.Inert(t.FirstRejected)))
	}
	if t.Undated > 0 {
		warnOnStderr(english.Plural(t.Undated, "event has", "events have") +
			" no time that can be read, so the rules took an estimate")
	}
	if t.PartlySearchable {
		warnOnStderr("some events are larger than a rule sees: 1,000 values, and for most keys 1,024 bytes of each")
	}
}
