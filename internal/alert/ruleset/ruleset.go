// Package ruleset loads the rules that --rules names: ours, Sigma's, and the built-in ones.
package ruleset

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/alert/sigma"
	"trailkeep/internal/alert/yamltree"
)

// Set is what some paths hold.
type Set struct {
	// Rules have different IDs.
	Rules []*rule.Rule
	// Skipped are those that cannot fire here.
	Skipped []rule.Skipped
}

// Load reads files, folders, globs and the name Builtin. Its error names each mistake on a line of its own.
func Load(paths []string) (Set, error) {
	files, err := list(paths)
	if err != nil {
		return Set{}, err
	}
	var l loader
	for _, f := range files {
		l.read(f)
	}
	rules, skipped, err := sigma.Compile(l.sigma)
	l.set.Rules = append(l.set.Rules, rules...)
	l.set.Skipped = append(l.set.Skipped, skipped...)
	l.mistakes = append(l.mistakes, err)
	l.checkIDs()
	if err := errors.Join(l.mistakes...); err != nil {
		return Set{}, err
	}
	return l.set, nil
}

// These tell a file of rules by its text, so that one with a mistake of syntax still counts as such.
var (
	// topRuleKey begins no line of a config file.
	topRuleKey = regexp.MustCompile(`(?m)^(- +|\[)?\{?"?(id|title|query|severity|logsource|detection|correlation)"? *:`)
	anyRuleKey = regexp.MustCompile(`\b(query|severity|detection|correlation)"? *:`)
)

// HoldsRules reports whether a path is meant for Load, and is no config file.
func HoldsRules(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		// A pipe can be read only once.
		return path == Builtin || err == nil && info.IsDir()
	}
	text, _ := file{Path: path}.read() // Whoever reads the file next reports the error.
	return topRuleKey.MatchString(text)
}

func isRule(n *yamltree.Node) bool { return sigma.Recognises(n) || rule.Recognises(n) }

type loader struct {
	set      Set
	sigma    []*yamltree.Node
	mistakes []error
}

func (l *loader) read(f file) {
	text, err := f.read()
	if err != nil {
		l.mistakes = append(l.mistakes, err)
		return
	}
	documents, err := yamltree.Parse(f.Path, text)
	var nodes []*yamltree.Node
	for _, document := range documents {
		nodes = append(nodes, document.AsList()...)
	}
	isForeign := !f.named && !slices.ContainsFunc(nodes, isRule) && !anyRuleKey.MatchString(text)
	if isForeign || err == nil && len(nodes) == 0 {
		l.set.Skipped = append(l.set.Skipped, rule.Skipped{File: f.Path, Line: 1, Reason: "the file holds no rule"})
		return
	}
	if err != nil {
		l.mistakes = append(l.mistakes, err)
		return
	}
	for _, n := range nodes {
		if sigma.Recognises(n) {
			l.sigma = append(l.sigma, n)
			continue
		}
		r, err := rule.Parse(n)
		if err != nil {
			l.mistakes = append(l.mistakes, err)
			continue
		}
		l.set.Rules = append(l.set.Rules, r)
	}
}

func (l *loader) checkIDs() {
	byID := map[string]*rule.Rule{}
	for _, r := range l.set.Rules {
		if first := byID[r.ID]; first != nil {
			l.mistakes = append(l.mistakes, r.Errorf("the rule at %s:%d has the same ID", first.File, first.Line))
		}
		byID[r.ID] = r
	}
}

// Summary gives a line for each reason for which rules were skipped, the most common first.
// The lines hold text from the files.
func (s Set) Summary() []string {
	byReason := map[string][]rule.Skipped{}
	for _, skipped := range s.Skipped {
		byReason[skipped.Reason] = append(byReason[skipped.Reason], skipped)
	}
	reasons := slices.SortedFunc(maps.Keys(byReason), func(a, b string) int {
		return cmp.Or(len(byReason[b])-len(byReason[a]), strings.Compare(a, b))
	})

	// The many products that Trailkeep has nothing to do with share one line.
	var lines, products []string
	foreign := 0
	for _, reason := range reasons {
		all := byReason[reason]
		if product, ok := strings.CutPrefix(reason, sigma.UnreadSource); ok {
			products = append(products, fmt.Sprintf("%s (%d)", product, len(all)))
			foreign += len(all)
		} else if len(all) == 1 {
			lines = append(lines, fmt.Sprintf("1 skipped: %s (%s:%d)", reason, all[0].File, all[0].Line))
		} else {
			lines = append(lines, fmt.Sprintf("%d skipped: %s", len(all), reason))
		}
	}
	const named = 5
	if len(products) > named+1 {
		products = append(products[:named], fmt.Sprintf("%d other sources", len(products)-named))
	}
	if foreign > 0 {
		line := fmt.Sprintf("%d skipped: %s%s", foreign, sigma.UnreadSource, strings.Join(products, ", "))
		lines = slices.Insert(lines, 0, line)
	}
	return lines
}
