package segment

import (
	"cmp"
	"slices"
	"sort"
	"strings"

	"trailkeep/internal/event"
)

// rowSorter puts the entries of some last rows into those rows' new order.
type rowSorter struct {
	first, rows int
	// newRows has the new number of each row from the first on. It is nil if none has changed.
	newRows []int

	starts []int32
	moved  []entry
}

// sortRows sorts the events from a row on by time and then ID.
func (b *Builder) sortRows(first int) *rowSorter {
	refs := b.order[first:]
	s := &rowSorter{first: first, rows: len(refs)}
	ids := make([]string, len(refs))
	if c := b.fields[slices.Index(event.Fields, event.FieldID)]; c != nil {
		for _, e := range c.entries[c.firstEntry(first):] {
			ids[e.row()-first] = c.value(e.value())
		}
	}
	oldRows := make([]int, len(refs))
	for row := range oldRows {
		oldRows[row] = row
	}
	slices.SortFunc(oldRows, func(x, y int) int {
		if byTime := cmp.Compare(refs[x].Time, refs[y].Time); byTime != 0 {
			return byTime
		}
		return strings.Compare(ids[x], ids[y])
	})
	if slices.IsSorted(oldRows) {
		return s
	}

	unsorted := slices.Clone(refs)
	s.newRows = make([]int, len(refs))
	for row, old := range oldRows {
		refs[row], s.newRows[old] = unsorted[old], first+row
	}
	return s
}

// firstEntry gives the place from which on all entries are of this row or a later one.
func (c *columnBuilder) firstEntry(row int) int {
	return sort.Search(len(c.entries), func(i int) bool { return c.entries[i].row() >= row })
}

// sort gives the column's entries of these rows, sorted and each once. The column keeps them so.
func (s *rowSorter) sort(c *columnBuilder) []entry {
	start := c.firstEntry(s.first)
	entries := c.entries[start:]
	if s.newRows != nil {
		for i, e := range entries {
			entries[i] = newEntry(s.newRows[e.row()-s.first], e.value())
		}
		// Counting takes a pass over all rows, which only a well-filled column repays.
		if 8*len(entries) >= s.rows {
			s.sortByRow(entries)
		}
	}
	if !slices.IsSorted(entries) {
		slices.Sort(entries)
	}
	entries = slices.Compact(entries)
	c.entries = c.entries[:start+len(entries)]
	return entries
}

// sortByRow is a counting sort.
func (s *rowSorter) sortByRow(entries []entry) {
	s.starts = append(s.starts[:0], make([]int32, s.rows+1)...)
	for _, e := range entries {
		s.starts[e.row()-s.first+1]++
	}
	for row := range s.rows {
		s.starts[row+1] += s.starts[row]
	}
	s.moved = append(s.moved[:0], entries...)
	for _, e := range s.moved {
		place := &s.starts[e.row()-s.first]
		entries[*place] = e
		*place++
	}
}
