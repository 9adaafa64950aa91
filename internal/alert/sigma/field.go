package sigma

import (
	"errors"
	"strings"

	"trailkeep/internal/alert/yamltree"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// check is what a rule asks of a value, with its modifiers applied.
type check struct {
	// One of pattern, numbers and test is set.
	pattern filter.Pattern
	numbers *filter.Range
	test    func(value, other string) bool
	// other is the folded key of the second value that test takes.
	other string
}

// field compiles one line of a selection, such as userAgent|contains|all: [a, b]. Without a name
// the values are keywords.
func (s source) field(nameAndModifiers string, values *yamltree.Node) (filter.Expr, error) {
	names := strings.Split(nameAndModifiers, "|")
	m, err := parseModifiers(names[1:])
	if err != nil {
		return nil, locate(values, err)
	}
	if len(values.AsList()) == 0 {
		return nil, values.Errorf("the list is empty")
	}
	var parts []filter.Expr
	for _, value := range values.AsList() {
		part, err := s.value(names[0], m, value)
		if err != nil {
			return nil, locate(value, err)
		}
		parts = append(parts, part)
	}
	joined := filter.AnyOf(parts...)
	if m.all {
		joined = filter.AllOf(parts...)
	}
	if m.negated {
		return filter.Negate(joined), nil
	}
	return joined, nil
}

func (s source) value(name string, m modifiers, value *yamltree.Node) (filter.Expr, error) {
	if value.Kind == yamltree.List || value.Kind == yamltree.Map {
		return nil, errors.New("use a value or a list of values, and a dotted name for a key inside another")
	}
	if value.Kind == yamltree.Null {
		if name == "" || m.kind != "" || m.position != "" {
			return nil, errors.New("null takes a field's name without modifiers")
		}
		hasValue, err := s.apply(name, check{pattern: filter.Pattern{"", ""}})
		return filter.Negate(hasValue), err
	}
	if m.kind == "exists" {
		return s.exists(name, value.Text)
	}
	if name == "" && m.kind == "" && m.position == "" {
		m.position = "contains"
	}

	checks, err := s.checks(m, value.Text)
	some := make([]filter.Expr, len(checks))
	for i, c := range checks {
		some[i], err = s.apply(name, c)
		if err != nil {
			break
		}
	}
	return filter.AnyOf(some...), err
}

func (s source) exists(name, wanted string) (filter.Expr, error) {
	key, err := s.key(name)
	var some []filter.Expr
	if _, isConstant := s.lookUp(s.Constants, name); isConstant {
		some = append(some, filter.Everything())
	}
	for _, field := range key.Fields {
		some = append(some, filter.Present{Field: field})
	}
	for _, path := range key.Paths {
		some = append(some, filter.AttributeExists{Key: path, Folded: true})
	}
	switch strings.ToLower(wanted) {
	case "true", "yes":
		return filter.AnyOf(some...), err
	case "false", "no":
		return filter.Negate(filter.AnyOf(some...)), err
	default:
		return nil, errors.New("use true or false")
	}
}

// apply gives the condition that a value under the name passes the check.
func (s source) apply(name string, c check) (filter.Expr, error) {
	isPattern := c.test == nil && c.numbers == nil
	constant, isConstant := s.lookUp(s.Constants, name)
	key, err := s.key(name)
	switch {
	case err != nil:
		return nil, err
	case !isPattern && (name == "" || isConstant || key.Fields != nil):
		return nil, skipf("it asks more than text and * of a keyword, or of a field that stands for several")
	case name == "":
		return keyword(c.pattern), nil
	case isConstant && c.pattern.Fits(constant):
		return filter.Everything(), nil
	case isConstant:
		return filter.Nothing(), nil
	}
	var some []filter.Expr
	for _, field := range key.Fields {
		some = append(some, filter.Like{Field: field, Pattern: c.pattern})
	}
	for _, path := range key.Paths {
		some = append(some, c.at(path, s.isInDocument(path)))
	}
	return filter.AnyOf(some...), nil
}

// at keeps to what the stores can answer, where that gives the same result.
func (c check) at(path string, inDocument bool) filter.Expr {
	computed := filter.Computed{Key: path, Below: inDocument, Other: c.other, Test: c.test}
	switch {
	case c.numbers != nil:
		return filter.AttributeRange{Key: path, Range: *c.numbers}
	case c.test != nil:
		return computed
	case inDocument && len(c.pattern) > 1 || !isSearchable(c.pattern):
		computed.Test = func(value, _ string) bool { return c.pattern.Fits(value) }
		return computed
	default:
		return filter.AttributeLike{Key: path, Pattern: c.pattern}
	}
}

// isSearchable reports whether a search could ask for the pattern, and could see enough of a value to find it.
func isSearchable(pattern filter.Pattern) bool {
	const maxWildcards = 8
	return len(pattern) <= maxWildcards+1 && len(strings.Join(pattern, "")) < event.MaxTermBytes
}

// keyFields are those that take a value away from the attributes.
var keyFields = event.FieldsWith(func(d event.Definition) bool { return d.Key != "" })

func keyword(pattern filter.Pattern) filter.Expr {
	var some []filter.Expr
	for _, field := range keyFields {
		some = append(some, filter.Like{Field: field, Pattern: pattern})
	}
	return filter.AnyOf(append(some, filter.AnyAttribute{Pattern: pattern})...)
}
