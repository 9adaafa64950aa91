package elastic

import (
	"fmt"
	"slices"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
)

func attributeQuery(where filter.Expr) object {
	switch c := where.(type) {
	case filter.AttributeEquals:
		return unlessGuarded(c.Key, c.Hide, termQuery(termsField, c.Key+event.TermSeparator+c.Value))
	case filter.AttributePrefix:
		return unlessGuarded(c.Key, c.Hide, prefixQuery(termsField, c.Key+event.TermSeparator+c.Prefix))
	case filter.AttributeExists:
		key := literal(c.Key)
		if c.Folded {
			key = anyCase(c.Key)
		}
		except := slices.Concat(c.Except, format.OtherNamesAnywhere(c.Hide).Below(c.Key))
		return regexpQuery(keysField, keysExcept(key+subkeys, except))
	case filter.AttributeLike:
		return unlessGuarded(c.Key, c.Hide, regexpQuery(termsField, anyCase(c.Key)+valueRegexp(c.Pattern)))
	case filter.AttributeRange:
		return matchNone()
	case filter.AnyAttribute:
		// Backend.withUntraced has turned Hide into a list of keys.
		if c.Hide != 0 {
			return matchNone()
		}
		return regexpQuery(termsField, keysExcept(anyKey, c.Except)+valueRegexp(c.Pattern))
	default:
		// Package filter alone can add a type, and the suite sends each to every back end.
		panic(fmt.Sprintf("unknown condition %T", where))
	}
}

// unlessGuarded passes over a key that is another name for a hidden field in any format.
func unlessGuarded(key string, hide event.Guard, query object) object {
	if format.GuardAnywhere(key).Overlaps(hide) {
		return matchNone()
	}
	return query
}

func valueRegexp(pattern filter.Pattern) string {
	return literal(event.TermSeparator) + patternRegexp(pattern)
}
