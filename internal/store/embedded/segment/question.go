package segment

import (
	"net/netip"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// questionOf gives nil for a condition that is not about values.
func questionOf(where filter.Expr) *question {
	switch c := where.(type) {
	case filter.In:
		return &question{ofField(c.Field), oneOf(c.Values...)}
	case filter.Like:
		return &question{ofField(c.Field), fitting(c.Pattern)}
	case filter.Present:
		return &question{ofField(c.Field), anyValue}
	case filter.Provenance:
		return &question{ofField(provenanceColumn), &valueTest{fits: func(provenance string) bool {
			return slices.ContainsFunc(c.Terms, func(term string) bool {
				return strings.Contains(provenance, "\n"+term+"\n")
			})
		}}}
	case filter.Network:
		return &question{ofField(addressColumn), &valueTest{fits: func(value string) bool {
			address, _ := netip.AddrFromSlice([]byte(value))
			return c.Prefix.Contains(address)
		}}}
	default:
		return attributeQuestionOf(where)
	}
}

func attributeQuestionOf(where filter.Expr) *question {
	switch c := where.(type) {
	case filter.AttributeEquals:
		return &question{exactKey(c.Key, c.Hide), oneOf(c.Value)}
	case filter.AttributePrefix:
		return &question{exactKey(c.Key, c.Hide), withPrefix(c.Prefix)}
	case filter.AttributeExists:
		return &question{columns: ofKeys(c.Key, c.Hide, c.Covers)}
	case filter.AttributeLike:
		return &question{foldedKey(c.Key, c.Hide), fitting(c.Pattern)}
	case filter.AttributeRange:
		return &question{foldedKey(c.Key, c.Hide), &valueTest{fits: c.Contains}}
	case filter.AnyAttribute:
		attributes := ofKeys("", c.Hide, func(key string) bool { return !c.Except.Cover(key) })
		attributes.skip = mapped
		return &question{attributes, fitting(c.Pattern)}
	default:
		return nil
	}
}

func exactKey(name string, hide event.Guard) columns {
	return ofKeys(name, hide, func(key string) bool { return key == name })
}

func foldedKey(folded string, hide event.Guard) columns {
	return ofKeys(folded, hide, func(key string) bool {
		// Most keys are spared their folding, which allocates.
		if event.IsASCII(key) {
			return len(key) == len(folded) && strings.EqualFold(key, folded)
		}
		return event.Fold(key) == folded
	})
}
