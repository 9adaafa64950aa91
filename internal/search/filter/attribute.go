package filter

import (
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/searchable"
)

// These conditions are on the values of a searchable.Copy. All but AnyAttribute also see the keys that
// became fields. Each passes over the values whose guard overlaps its Hide.
type (
	// AttributeEquals holds where one of the values under exactly Key is Value.
	AttributeEquals struct {
		Key, Value string
		Hide       event.Guard
	}
	// AttributePrefix holds where one of the values under exactly Key begins with Prefix.
	AttributePrefix struct {
		Key, Prefix string
		Hide        event.Guard
	}
	// AttributeExists holds where a key that Except does not cover is Key or lies below it.
	AttributeExists struct {
		Key string
		// Folded compares each key's event.Fold with Key.
		Folded bool
		Except event.Paths
		Hide   event.Guard
	}
	// AttributeLike holds where a value fits the pattern, under a key whose event.Fold is Key.
	AttributeLike struct {
		Key     string
		Pattern Pattern
		Hide    event.Guard
	}
	// AttributeRange holds where a value is a number in the range, under a key whose event.Fold is Key.
	AttributeRange struct {
		Key string
		Range
		Hide event.Guard
	}
	// AnyAttribute holds where a value that became no field fits the pattern, under any key but
	// those that Except covers.
	AnyAttribute struct {
		Pattern Pattern
		Except  event.Paths
		Hide    event.Guard
	}
)

// Equals holds where the key has this value.
func Equals(key, value string) Expr {
	return AttributeEquals{Key: event.KeyTerm(key), Value: event.Term(value)}
}

// HasPrefix holds where the key has a value with this prefix.
func HasPrefix(key, prefix string) Expr {
	return AttributePrefix{Key: event.KeyTerm(key), Prefix: event.Term(prefix)}
}

// Exists holds where the event carries the key, whatever its value.
func Exists(key string) Expr { return AttributeExists{Key: event.KeyTerm(key)} }

// Covers reports whether a key of an event satisfies the condition, apart from its guard.
func (c AttributeExists) Covers(key string) bool {
	compared := key
	if c.Folded {
		compared = event.Fold(key)
	}
	return event.Under(compared, c.Key) && !c.Except.Cover(key)
}

// hasValue tests the values that have a text and are not hidden.
func (s *subject) hasValue(hide event.Guard, test func(searchable.Value) bool) bool {
	return slices.ContainsFunc(s.parse().Values, func(v searchable.Value) bool {
		return !v.Empty && !v.Guard.Overlaps(hide) && test(v)
	})
}

func (c AttributeEquals) holds(s *subject) bool {
	return s.hasValue(c.Hide, func(v searchable.Value) bool { return v.Key == c.Key && v.Text == c.Value })
}

func (c AttributePrefix) holds(s *subject) bool {
	return s.hasValue(c.Hide, func(v searchable.Value) bool {
		return v.Key == c.Key && strings.HasPrefix(v.Text, c.Prefix)
	})
}

func (c AttributeExists) holds(s *subject) bool {
	return slices.ContainsFunc(s.parse().Values, func(v searchable.Value) bool {
		return !v.Guard.Overlaps(c.Hide) && c.Covers(v.Key)
	})
}

func (c AttributeLike) holds(s *subject) bool {
	return s.hasValue(c.Hide, func(v searchable.Value) bool { return foldsTo(v, c.Key) && c.Pattern.Fits(v.Text) })
}

func (c AttributeRange) holds(s *subject) bool {
	return s.hasValue(c.Hide, func(v searchable.Value) bool { return foldsTo(v, c.Key) && c.Contains(v.Text) })
}

func (c AnyAttribute) holds(s *subject) bool {
	return s.hasValue(c.Hide, func(v searchable.Value) bool {
		return !v.Mapped && c.Pattern.Fits(v.Text) && !c.Except.Cover(v.Key)
	})
}

// foldsTo spares most keys their folding, which allocates.
func foldsTo(v searchable.Value, folded string) bool {
	if v.PlainKey {
		return len(v.Key) == len(folded) && strings.EqualFold(v.Key, folded)
	}
	return event.Fold(v.Key) == folded
}
