package segment

import (
	"slices"
	"sort"

	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// eachMatch visits each segment that has matching rows. It begins with the oldest, because a page
// usually begins with the newest: through their request's memo, the two then share the work.
func (r *Reader) eachMatch(where filter.Expr, visit func(*Info, rowSet)) {
	where = filter.AllOf(where)
	selectRows := r.compile(where)
	for s := range r.segments(where, store.OldestFirst) {
		if rows := selectRows(r, s, allRows(s)); rows != nil {
			visit(s, rows)
		}
	}
}

// Count gives the number of events that match.
func (r *Reader) Count(where filter.Expr) (int64, error) {
	var count int64
	r.eachMatch(where, func(_ *Info, rows rowSet) { count += int64(rows.count()) })
	if r.err != nil {
		return 0, r.err
	}
	return count, nil
}

// Histogram gives one Slot for each gap between two of the edges.
func (r *Reader) Histogram(h store.Histogram) ([]store.Slot, error) {
	edges := make([]int64, len(h.Edges))
	for i, edge := range h.Edges {
		edges[i] = Nanos(edge)
	}
	slots := make([]store.Slot, max(len(edges)-1, 0))
	for i := range slots {
		slots[i].Groups = make([]int64, len(h.Values))
	}

	by := ofField(h.By)
	var slotOf []int32
	r.eachMatch(h.Where, func(s *Info, rows rowSet) {
		// Rows are in order of time, so each slot takes the next run of them.
		slotOf = slotOf[:0]
		firstEnd := max(sort.Search(len(edges), func(i int) bool { return edges[i] > s.First }), 1)
		for end, start := firstEnd, 0; end < len(edges) && start < s.Rows; end++ {
			next := r.rowsBefore(s, edges[end])
			slots[end-1].Count += int64(rows.countBefore(next) - rows.countBefore(start))
			start = next
			for len(h.Values) > 0 && len(slotOf) < next {
				slotOf = append(slotOf, int32(end-1))
			}
		}
		if len(h.Values) > 0 {
			r.index(s).eachColumn(s, &by, func(c *column) { countGroups(c, h.Values, rows, slotOf, slots) })
		}
	})
	if r.err != nil {
		return nil, r.err
	}
	return slots, nil
}

// countGroups adds each of the rows to its value's group in its slot.
func countGroups(c *column, values []string, rows rowSet, slotOf []int32, slots []store.Slot) {
	groupOf := make([]int, len(c.ends))
	for number := range groupOf {
		groupOf[number] = slices.Index(values, c.value(number))
	}
	for _, e := range c.entries {
		if group := groupOf[e.value()]; group >= 0 && rows.has(e.row()) && e.row() < len(slotOf) {
			slots[slotOf[e.row()]].Groups[group]++
		}
	}
}
