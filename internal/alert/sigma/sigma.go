// Package sigma compiles Sigma's rules, filters and correlations to our own rules. docs/rules.md has the limits.
package sigma

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/alert/yamltree"
	"trailkeep/internal/search/filter"
)

// Recognises reports whether a document is meant as Sigma.
func Recognises(n *yamltree.Node) bool {
	has := func(key string) bool { return n.Get(key) != nil }
	return slices.ContainsFunc([]string{"logsource", "detection", "correlation"}, has) || has("action") && has("title")
}

// skip is the error for a rule that is sound, but cannot fire here.
type skip struct{ reason string }

func (s skip) Error() string { return s.reason }

func skipf(format string, args ...any) error { return skip{fmt.Sprintf(format, args...)} }

func isSkip(err error) bool { return errors.As(err, new(skip)) }

// locate gives a mistake its line.
func locate(n *yamltree.Node, err error) error {
	if isSkip(err) {
		return err
	}
	return n.Errorf("%w", err)
}

// document is a rule, a filter or a correlation, and what became of it.
type document struct {
	*yamltree.Node
	// rule is nil for a filter.
	rule    *rule.Rule
	sources []source
	err     error
	// partOf has the correlations that take the rule's matches and do not let it fire by itself.
	partOf []*document
	// used marks a filter that some rule has.
	used bool
}

func (d *document) isNamed(name string) bool {
	return name != "" && (name == d.Get("id").String() || name == d.Get("name").String())
}

// Compile takes all documents at once, since they can refer to each other. Its error names each mistake.
func Compile(nodes []*yamltree.Node) (rules []*rule.Rule, skipped []rule.Skipped, err error) {
	var all, plain, filters, correlations []*document
	isCollection := map[string]bool{}
	for _, n := range nodes {
		isCollection[n.File] = isCollection[n.File] || n.Get("action") != nil
		d := &document{Node: n, err: checkForm(n, isCollection[n.File])}
		all = append(all, d)
		switch {
		case d.err != nil:
		case n.Get("correlation") != nil:
			correlations = append(correlations, d)
		case n.Get("detection") == nil:
			filters = append(filters, d)
		default:
			plain = append(plain, d)
		}
	}
	for _, d := range plain {
		d.err = d.compileRule(filters)
	}
	for _, d := range correlations {
		d.err = d.compileCorrelation(all)
	}
	for _, d := range filters {
		if !d.used {
			d.err = skipf("it is a filter for none of the rules that can fire")
		}
	}

	var mistakes []error
	for _, d := range all {
		isUsedPart := slices.ContainsFunc(d.partOf, func(whole *document) bool { return whole.err == nil })
		if d.err == nil && d.partOf != nil && !isUsedPart {
			d.err = skipf("it is only a part of a correlation that cannot fire")
		}
		switch {
		case isSkip(d.err):
			skipped = append(skipped, rule.Skipped{File: d.File, Line: d.Line, Reason: d.err.Error()})
		case d.err != nil:
			// A filter's mistake comes up with each of its rules.
			if !slices.ContainsFunc(mistakes, func(known error) bool { return known.Error() == d.err.Error() }) {
				mistakes = append(mistakes, d.err)
			}
		case d.rule != nil && d.partOf == nil:
			rules = append(rules, d.rule)
		}
	}
	return rules, skipped, errors.Join(mistakes...)
}

func checkForm(n *yamltree.Node, inCollection bool) error {
	status, logsource := n.Get("status").String(), n.Get("logsource")
	switch {
	case status == "deprecated" || status == "unsupported":
		return skipf("its status is %s", status)
	case inCollection:
		return skipf("it is in a collection with action:, which Sigma has given up")
	case n.Get("correlation") != nil:
		return nil
	case logsource == nil || logsource.Kind != yamltree.Map:
		return n.Errorf("a Sigma rule needs a logsource, with a product")
	case n.Get("detection") == nil && n.Get("filter") == nil:
		return n.Errorf("a Sigma rule needs a detection")
	default:
		return nil
	}
}

// describe makes a rule of what all documents say of themselves.
func (d *document) describe() error {
	title := d.Get("title").String()
	if title == "" {
		return d.Errorf("the rule has no title")
	}
	severity, err := rule.ParseSeverity(cmp.Or(d.Get("level").String(), "medium"))
	if err != nil {
		return locate(d.Get("level"), err)
	}
	d.rule = &rule.Rule{
		ID:    cmp.Or(d.Get("id").String(), d.Get("name").String(), title),
		Title: title, Description: d.Get("description").String(), Severity: severity,
		Kind: rule.KindMatch, Fold: rule.DefaultFold, File: d.File, Line: d.Line,
	}
	for _, author := range d.Get("author").AsList() {
		addAuthor(d.rule, author.String())
	}
	return nil
}

func (d *document) compileRule(filters []*document) (err error) {
	d.sources, err = sourcesOf(d.Get("logsource"))
	if err != nil {
		return err
	}
	if err := d.describe(); err != nil {
		return err
	}

	detections := []*yamltree.Node{d.Get("detection")}
	for _, f := range filters {
		if f.filters(d) {
			f.used = true
			detections = append(detections, f.Get("filter"))
		}
	}
	var some []filter.Expr
	for _, s := range d.sources {
		all := []filter.Expr{s.events()}
		for _, detection := range detections {
			condition, err := s.detection(detection)
			if err != nil {
				return err
			}
			all = append(all, condition)
		}
		some = append(some, filter.AllOf(all...))
	}
	d.rule.Where = filter.AnyOf(some...)
	if filter.IsNothing(d.rule.Where) {
		return skipf("no event of its log source can meet its condition")
	}
	return nil
}

// filters reports whether a filter applies to a rule: the rule has all that the filter's logsource says,
// and is among its rules.
func (d *document) filters(r *document) bool {
	for _, part := range d.Get("logsource").Items {
		if part.Key != "definition" && part.String() != r.Get("logsource").Get(part.Key).String() {
			return false
		}
	}
	return slices.ContainsFunc(d.Get("filter").Get("rules").AsList(), func(name *yamltree.Node) bool {
		return name.String() == "any" || r.isNamed(name.String())
	})
}
