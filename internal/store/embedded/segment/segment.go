// Package segment indexes events by their values, and answers searches and counts from that index.
//
// A segment covers some events of one day, and never changes. Its rows number those events by time
// and then ID. It has a column for each field and each key. A column is a dictionary of its different
// values, and the entries that say which row has which of them. Columns are stored in groups, each
// with one part for its dictionaries and one for its entries, so a search reads only what it needs.
//
// The package keeps nothing itself. Its caller stores the parts that a Builder makes, and hands them
// back to a Reader through a Source. docs/stores.md describes the format.
package segment

import "errors"

// The limits of a segment. Rows alone would not bound its memory: one event may bring a megabyte of values.
const (
	maxRows   = 1 << 14
	maxWeight = 16 << 20
)

// ErrDamaged means that what was read back is not what was stored.
var ErrDamaged = errors.New("the file is damaged")

// Version is the format of the segments that a Builder makes. A Reader also knows version 1.
const Version = 2

// Info describes a stored segment.
type Info struct {
	// ID is chosen by whoever stores the segment. It must never be used again, because a Cache goes by it.
	ID      int64
	Version int
	Rows    int
	// Weight is about the memory that it takes to build.
	Weight int
	// First and Last are the times of the oldest and the newest event, as Nanos gives them.
	First, Last int64
}

// ShouldMerge reports whether an older segment should join newer ones that have so many rows and
// so much weight together. It must not be much larger than they are. A day thus has few segments,
// and an event is merged only a logarithmic number of times.
func ShouldMerge(older Info, rows, weight int) bool {
	return older.Version == Version && older.Rows <= 3*rows && Fits(rows+older.Rows, weight+older.Weight)
}

// Fits reports whether one segment can have so many rows and so much weight.
func Fits(rows, weight int) bool { return rows <= maxRows && weight <= maxWeight }
