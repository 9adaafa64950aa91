package segment

import (
	"hash/maphash"
	"strings"

	"trailkeep/internal/store"
)

// The limits on the values that one pass of a tally counts, and so on its memory.
const (
	maxPassValues = 1 << 17
	maxPassBytes  = 8 << 20
)

// Tally gives the most frequent values, and never misses one. If there are too many values to count
// at once, it divides them by their hashes, and reads the segments once for each class.
func (r *Reader) Tally(tally store.Tally) (store.Counts, error) {
	top := map[string]int64{}
	todo := []hashClass{{}}
	for len(todo) > 0 {
		counts, postponed := r.tallyPass(tally, todo[0])
		for _, bucket := range store.Top(counts, tally.Limit) {
			top[bucket.Value] = bucket.Count
		}
		todo = append(todo[1:], postponed...)
	}
	if r.err != nil {
		return store.Counts{}, r.err
	}
	return store.Counts{Buckets: store.Top(top, tally.Limit)}, nil
}

// hashClass is the values whose hash has the given bits under the mask. The zero value is all values.
type hashClass struct{ mask, bits uint64 }

var hashClassSeed = maphash.MakeSeed()

func (c hashClass) contains(value string) bool {
	return c.mask == 0 || maphash.String(hashClassSeed, value)&c.mask == c.bits
}

// split halves the class by one more bit of the hash.
func (c hashClass) split() (hashClass, hashClass) {
	bit := c.mask + 1
	return hashClass{mask: c.mask | bit, bits: c.bits}, hashClass{mask: c.mask | bit, bits: c.bits | bit}
}

// tallyPass counts the values of one class. Whenever they take too much memory, it goes on with half
// of the class, and postpones the other half to a later pass.
func (r *Reader) tallyPass(tally store.Tally, class hashClass) (totals map[string]int64, postponed []hashClass) {
	only := map[string]bool{}
	for _, value := range tally.Only {
		only[value] = true
	}

	// Assigning to a map also replaces the key, which would keep the whole column's text in memory.
	// So each count is behind a pointer.
	counts := map[string]*int64{}
	bytes := 0
	add := func(value string, n int) {
		if tally.Only != nil && !only[value] || !class.contains(value) {
			return
		}
		if count := counts[value]; count != nil {
			*count += int64(n)
		} else {
			counts[strings.Clone(value)] = new(int64(n))
			bytes += len(value)
		}
	}
	r.eachMatch(tally.Where, func(s *Info, rows rowSet) {
		r.countValues(s, &tally, rows, add)
		if len(counts) > maxPassValues || bytes > maxPassBytes {
			kept, later := class.split()
			class = kept
			postponed = append(postponed, later)
			bytes -= dropOutside(class, counts)
		}
	})

	totals = make(map[string]int64, len(counts))
	for value, count := range counts {
		totals[value] = *count
	}
	return totals, postponed
}

// dropOutside deletes the values that are not in the class, and gives their bytes.
func dropOutside(class hashClass, counts map[string]*int64) (bytes int) {
	for value := range counts {
		if !class.contains(value) {
			delete(counts, value)
			bytes += len(value)
		}
	}
	return bytes
}

// countValues says how many of a segment's rows have each value that a tally counts.
func (r *Reader) countValues(s *Info, tally *store.Tally, rows rowSet, visit func(value string, count int)) {
	var wanted columns
	switch {
	case tally.Field != "":
		wanted = ofField(tally.Field)
	case tally.Attribute != "":
		wanted = exactKey(tally.Attribute, 0)
		wanted.skip = mapped
	default:
		r.index(s).countKeys(s, tally, rows, visit)
		return
	}

	r.index(s).eachColumn(s, &wanted, func(c *column) {
		counts := make([]int32, len(c.ends))
		for _, e := range c.entries {
			if rows.has(e.row()) {
				counts[e.value()]++
			}
		}
		for number, count := range counts {
			if count > 0 {
				visit(c.value(number), int(count))
			}
		}
	})
}
