// Package filter is the condition tree that every search becomes. Each store compiles it to its
// own language, and Match is the meaning that they must agree with.
//
// Conditions compare searchable copies, so their values must have passed through event.Term and
// their keys through event.KeyTerm. The constructors do that. Logic is two-valued: a condition
// on a missing field is false, and its negation is true.
package filter

import (
	"net/netip"
	"time"

	"trailkeep/internal/event"
)

// Expr is a condition on an event: one of this package's types, by value.
type Expr interface {
	holds(*subject) bool
}

type (
	// And holds where all of its parts do. The empty And matches everything.
	And []Expr
	// Or holds where one of its parts does. The empty Or matches nothing.
	Or []Expr
	// Not holds where its part does not.
	Not struct{ Expr Expr }

	// In holds where the field is exactly one of the values.
	In struct {
		Field  event.Field
		Values []string
	}
	// Like holds where the field is present and fits the pattern.
	Like struct {
		Field   event.Field
		Pattern Pattern
	}
	// Present holds where the field is not missing.
	Present struct{ Field event.Field }
	// Between holds from From up to, but not at, To. A zero time is no bound. Either may lie
	// outside what a count of nanoseconds since 1970 can hold.
	Between struct{ From, To time.Time }
	// Before holds for the events that sort before the given one, by time and then ID.
	Before struct {
		Time time.Time
		ID   string
	}
	// Network holds where event.Address lies in the masked prefix. No IPv6 prefix holds an IPv4 address.
	Network struct{ Prefix netip.Prefix }

	// Provenance holds where the provenance, which format.Tracer describes, has one of the terms.
	Provenance struct{ Terms []string }
)

// Everything matches every event.
func Everything() Expr { return And{} }

// Nothing matches no event.
func Nothing() Expr { return Or{} }

// IsEverything reports whether e is the empty And.
func IsEverything(e Expr) bool {
	and, ok := e.(And)
	return ok && len(and) == 0
}

// IsNothing reports whether e is the empty Or.
func IsNothing(e Expr) bool {
	or, ok := e.(Or)
	return ok && len(or) == 0
}

// AllOf joins conditions with AND, and flattens nested ones. It skips nil.
func AllOf(parts ...Expr) Expr {
	var all And
	for _, part := range parts {
		if IsNothing(part) {
			return part
		}
		if and, ok := part.(And); ok {
			all = append(all, and...)
		} else if part != nil {
			all = append(all, part)
		}
	}
	if len(all) == 1 {
		return all[0]
	}
	return all
}

// AnyOf joins conditions with OR, and flattens nested ones. It skips nil.
func AnyOf(parts ...Expr) Expr {
	var some Or
	for _, part := range parts {
		if IsEverything(part) {
			return part
		}
		if or, ok := part.(Or); ok {
			some = append(some, or...)
		} else if part != nil {
			some = append(some, part)
		}
	}
	if len(some) == 1 {
		return some[0]
	}
	return some
}

// Negate gives the opposite of e.
func Negate(e Expr) Expr {
	switch {
	case IsEverything(e):
		return Nothing()
	case IsNothing(e):
		return Everything()
	default:
		return Not{e}
	}
}

// OneOf holds where the field is exactly one of the values. The empty value matches nothing.
func OneOf(field event.Field, values ...string) Expr {
	in := In{Field: field}
	for _, value := range values {
		if value != "" {
			in.Values = append(in.Values, event.Term(value))
		}
	}
	if len(in.Values) == 0 {
		return Nothing()
	}
	return in
}

// SourceIP matches an address in any spelling, a CIDR range, or else the exact text.
func SourceIP(text string) Expr {
	if address, ok := event.ParseAddress(text); ok && !hasPort(text) {
		return Network{netip.PrefixFrom(address, address.BitLen())}
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return OneOf(event.FieldSourceIP, text)
	}
	const mappedBits = 96
	if prefix.Addr().Is4In6() && prefix.Bits() >= mappedBits {
		prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-mappedBits)
	}
	return Network{prefix.Masked()}
}

func hasPort(text string) bool {
	_, err := netip.ParseAddrPort(text)
	return err == nil
}
