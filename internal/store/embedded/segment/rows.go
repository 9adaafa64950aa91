package segment

import (
	"iter"
	"math/bits"
	"sync/atomic"
)

// rowSet has a bit for each row of a segment. Nil is the empty set. Sets share memory, so one is
// changed only by whoever is still making it.
type rowSet []uint64

func newRowSet(rows int) rowSet { return make(rowSet, (rows+63)/64) }

// rowRange gives the rows from one up to, but not at, another, in a segment of so many rows.
func rowRange(from, to, rows int) rowSet {
	if from >= to {
		return nil
	}
	s := newRowSet(rows)
	for word := from / 64; word <= (to-1)/64; word++ {
		s[word] = ^uint64(0)
	}
	s[from/64] &= ^uint64(0) << (from % 64)
	s[(to-1)/64] &= ^uint64(0) >> (63 - (to-1)%64)
	return s
}

// wholeSets has the set of all rows for each size of segment, once it was needed.
var wholeSets [maxRows + 1]atomic.Pointer[rowSet]

func allRows(s *Info) rowSet {
	if all := wholeSets[s.Rows].Load(); all != nil {
		return *all
	}
	all := rowRange(0, s.Rows, s.Rows)
	wholeSets[s.Rows].Store(&all)
	return all
}

func (s rowSet) add(row int) { s[row/64] |= 1 << (row % 64) }

func (s rowSet) remove(row int) { s[row/64] &^= 1 << (row % 64) }

func (s rowSet) has(row int) bool { return s[row/64]>>(row%64)&1 != 0 }

func (s rowSet) count() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// countBefore gives the number of rows that lie before a row.
func (s rowSet) countBefore(row int) int {
	if row >= 64*len(s) {
		return s.count()
	}
	return s[:row/64].count() + bits.OnesCount64(s[row/64]&(1<<(row%64)-1))
}

// orNil gives nil for a set without rows.
func (s rowSet) orNil() rowSet {
	for _, word := range s {
		if word != 0 {
			return s
		}
	}
	return nil
}

func (s rowSet) intersect(other rowSet) rowSet {
	if s == nil || other == nil {
		return nil
	}
	both := make(rowSet, len(s))
	for i := range both {
		both[i] = s[i] & other[i]
	}
	return both.orNil()
}

func (s rowSet) union(other rowSet) rowSet {
	if s == nil {
		return other
	}
	if other == nil {
		return s
	}
	either := make(rowSet, len(s))
	for i := range either {
		either[i] = s[i] | other[i]
	}
	return either
}

func (s rowSet) without(other rowSet) rowSet {
	if s == nil || other == nil {
		return s
	}
	rest := make(rowSet, len(s))
	for i := range rest {
		rest[i] = s[i] &^ other[i]
	}
	return rest.orNil()
}

func (s rowSet) rising() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(64*i + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

func (s rowSet) falling() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := len(s) - 1; i >= 0; i-- {
			for word := s[i]; word != 0; {
				bit := bits.Len64(word) - 1
				if !yield(64*i + bit) {
					return
				}
				word &^= 1 << bit
			}
		}
	}
}
