package query

import (
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// fields gives what each name searches. Names are compared without their dots and underscores.
var fields = func() map[string][]event.Field {
	all := map[string][]event.Field{}
	for _, d := range event.Definitions {
		for _, name := range d.Names {
			all[name] = append(all[name], d.Field)
		}
	}
	return all
}()

var withoutSeparators = strings.NewReplacer(".", "", "_", "")

// freeFields are searched for a free word, as are all attribute values.
var freeFields = event.FieldsWith(func(d event.Definition) bool { return d.FreeWords })

func freeWord(w word) filter.Expr {
	parts := slices.DeleteFunc(w.parts, func(part string) bool { return part == "" })
	if len(parts) == 0 {
		return filter.Everything()
	}
	inside := filter.NewPattern("", append(parts, "")...)
	var conditions []filter.Expr
	for _, field := range freeFields {
		conditions = append(conditions, filter.Like{Field: field, Pattern: inside})
	}
	return filter.AnyOf(append(conditions, filter.AnyAttribute{Pattern: inside})...)
}

func (p *parser) comparison(key, value word) (filter.Expr, error) {
	var name string
	if !key.quoted {
		name = withoutSeparators.Replace(strings.ToLower(key.text()))
	}
	switch name {
	case "time", "eventtime":
		return p.timeRange(value)
	case "since", "until":
		return p.timeLimit(name, value)
	}
	if effect := event.Fold(value.text()); name == "is" && slices.Contains(effects, effect) {
		return filter.OneOf(event.FieldEffect, effect), nil
	}
	if operator, _ := cutComparison(p.text[value.start:]); operator != "" {
		return p.numberComparison(key, value, fields[name] != nil)
	}
	if fields[name] == nil {
		return attribute(key.text(), value), nil
	}
	var conditions []filter.Expr
	for _, field := range fields[name] {
		condition, err := p.field(field, value)
		if err != nil {
			return nil, err
		}
		conditions = append(conditions, condition)
	}
	return filter.AnyOf(conditions...), nil
}

var effects = event.FieldEffect.Definition().Choices

func (p *parser) numberComparison(key, value word, isField bool) (filter.Expr, error) {
	operator, number := cutComparison(value.text())
	numbers, isNumber := filter.Compared(operator, number)
	switch {
	case isField:
		return nil, p.expected(value.start, "a value: a field cannot be compared, so put quotes around "+
			"the key to compare the event's own, or around a value that begins with < or >")
	case !isNumber:
		return nil, p.expected(value.start+len(operator),
			"a number: compare times with time:, and put quotes around a value that begins with < or >")
	default:
		return filter.AttributeRange{Key: foldedKey(key.text()), Range: numbers}, nil
	}
}

func foldedKey(key string) string { return event.Fold(event.KeyTerm(key)) }

func attribute(key string, value word) filter.Expr {
	key = foldedKey(key)
	if value.isWildcardAlone() {
		return filter.AttributeExists{Key: key, Folded: true}
	}
	like := filter.AttributeLike{Key: key, Pattern: value.pattern()}
	if numbers, isRange := numberRange(value.text()); isRange && !value.quoted {
		// A value may also be that very text, as a range of ports is.
		return filter.Or{filter.AttributeRange{Key: key, Range: numbers}, like}
	}
	return like
}

func (p *parser) field(field event.Field, value word) (filter.Expr, error) {
	like := filter.Like{Field: field, Pattern: value.pattern()}
	// Where a field has few values, a typo is an error.
	choices := field.Definition().Choices
	switch {
	case value.isWildcardAlone():
		return filter.Present{Field: field}, nil
	case value.hasWildcard():
		return like, nil
	case field == event.FieldSourceIP:
		return p.address(value, like)
	case field == event.FieldSource && like.Pattern[0] == event.GatewaySource:
		// An earlier release took other spellings from agents.
		return filter.OneOf(field, event.GatewaySource), nil
	case choices == nil:
		return like, nil
	case slices.Contains(choices, like.Pattern[0]):
		return filter.OneOf(field, like.Pattern[0]), nil
	default:
		return nil, p.expected(value.start, strings.Join(choices, " or "))
	}
}

// address matches an address in any spelling, a range, or other text that was logged as the address.
func (p *parser) address(value word, asText filter.Expr) (filter.Expr, error) {
	network, isNetwork := filter.SourceIP(value.text()).(filter.Network)
	base, _, hasSlash := strings.Cut(value.text(), "/")
	_, beginsWithAddress := event.ParseAddress(base)
	switch {
	case isNetwork && hasSlash && value.quoted:
		return filter.AnyOf(network, asText), nil
	case isNetwork:
		return network, nil
	case hasSlash && beginsWithAddress && !value.quoted:
		return nil, p.expected(value.start+len(base)+1, "a prefix length: 0 to 32, or to 128 for IPv6")
	default:
		return asText, nil
	}
}
