package segment

import (
	"encoding/binary"
	"math"
	"time"

	"trailkeep/internal/event/packed"
	"trailkeep/internal/search/filter"
)

// Address says where an event's record is. Only the Source knows what the number means.
type Address = packed.Address

// Ref is an event's time, in nanoseconds since 1970, and the address of its record.
type Ref struct {
	Time    int64
	Address Address
}

// order has the Ref of each row.
type order []Ref

// Refs lists the events of a stored segment of any version.
func Refs(source Source, info Info) ([]Ref, error) {
	data, err := source.Part(nil, info.ID, orderPart)
	if err != nil {
		return nil, err
	}
	return decodeOrder(string(data), &info)
}

func (o order) memory() int { return 16 * len(o) }

// encode writes each time and address as its difference from the one before.
func (o order) encode() []byte {
	var data []byte
	var previous Ref
	for _, ref := range o {
		data = binary.AppendUvarint(data, uint64(ref.Time-previous.Time))
		data = binary.AppendVarint(data, int64(ref.Address-previous.Address))
		previous = ref
	}
	return data
}

func decodeOrder(data string, s *Info) (order, error) {
	in := varintReader{rest: data}
	o := make(order, s.Rows)
	var current Ref
	for i := range o {
		current.Time += int64(in.unsigned())
		current.Address += Address(in.signed())
		o[i] = current
	}
	if in.failed {
		return nil, ErrDamaged
	}
	return o, nil
}

// The times that fit into an int64 of nanoseconds, with one number to spare for "later than all".
var (
	minTime = time.Unix(0, 0)
	maxTime = time.Unix(0, math.MaxInt64-1)
)

// FitsNanos reports whether a time can be stored: it must lie in the years 1970 to 2262.
func FitsNanos(t time.Time) bool { return !t.Before(minTime) && !t.After(maxTime) }

// Nanos gives a time in nanoseconds since 1970. One that does not fit becomes a number below or above all that do.
func Nanos(t time.Time) int64 {
	switch {
	case t.Before(minTime):
		return -1
	case t.After(maxTime):
		return math.MaxInt64
	default:
		return t.UnixNano()
	}
}

// nanosRange gives a range of time in nanoseconds.
func nanosRange(span filter.Between) (from, to int64) {
	if span.To.IsZero() {
		return Nanos(span.From), math.MaxInt64
	}
	return Nanos(span.From), Nanos(span.To)
}
