// Package ruleset loads the rules that --rules names: ours, Sigma's, and the built-in ones.
package ruleset

import (
	"errors"

	"trailkeep/internal/alert/rule"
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
	l.checkIDs()
	if len(l.mistakes) > 0 {
		return Set{}, errors.Join(l.mistakes...)
	}
	return l.set, nil
}

type loader struct {
	set      Set
	mistakes []error
}

func (l *loader) read(f file) {
	documents, err := f.parse()
	if err != nil {
		l.mistakes = append(l.mistakes, err)
		return
	}
	for _, document := range documents {
		for _, n := range document.AsList() {
			l.add(n)
		}
	}
}

func (l *loader) add(n *yamltree.Node) {
	r, err := rule.Parse(n)
	if err != nil {
		l.mistakes = append(l.mistakes, err)
		return
	}
	l.set.Rules = append(l.set.Rules, r)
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
