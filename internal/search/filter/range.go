package filter

import (
	"time"

	"trailkeep/internal/event"
)

// Range holds the numbers whose terms lie from From up to, but not at, To. See event.AppendNumberTerm.
type Range struct{ From, To string }

// AllNumbers is the range without bounds.
var AllNumbers = Range{From: "0", To: "3"}

// Number gives the range of one number, if the text is one. Its From and To serve as the bounds of other ranges.
func Number(text string) (Range, bool) {
	term, isNumber := event.AppendNumberTerm(nil, text)
	// The mark sorts before all that can follow in a longer term.
	return Range{From: string(term), To: string(term) + "!"}, isNumber
}

// Compared gives the numbers that are <, <=, > or >= the given one, if that is a number. Any other
// operator gives the number itself.
func Compared(operator, number string) (Range, bool) {
	one, isNumber := Number(number)
	all := AllNumbers
	switch operator {
	case "<":
		all.To = one.From
	case "<=":
		all.To = one.To
	case ">":
		all.From = one.To
	case ">=":
		all.From = one.From
	default:
		all = one
	}
	return all, isNumber
}

// Contains reports whether a value is a number in the range.
func (r Range) Contains(value string) bool {
	var buffer [80]byte
	term, isNumber := event.AppendNumberTerm(buffer[:0], value)
	return isNumber && r.From <= string(term) && string(term) < r.To
}

// Contains reports whether a time lies within the bounds.
func (b Between) Contains(t time.Time) bool {
	return !t.Before(b.From) && (b.To.IsZero() || t.Before(b.To))
}
