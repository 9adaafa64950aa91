package segment

import (
	"cmp"
	"fmt"
	"slices"
	"sort"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// selector gives those of some rows that meet a condition. It is not called without rows.
type selector func(r *Reader, s *Info, within rowSet) rowSet

// compile turns a filter into a selector, which Readers may share.
func (r *Reader) compile(where filter.Expr) selector {
	switch c := where.(type) {
	case filter.And:
		return allOf(r.compileEach(c))
	case filter.Or:
		return anyOf(r.compileEach(c))
	case filter.Not:
		inner := r.compile(c.Expr)
		return func(r *Reader, s *Info, within rowSet) rowSet { return within.without(inner(r, s, within)) }
	case filter.Between:
		return between(c)
	case filter.Before:
		return before(c)
	}

	q := questionOf(where)
	if q == nil {
		r.fail(fmt.Errorf("unknown condition %T", where))
		return anyOf(nil)
	}
	known := r.memo.of(where)
	return func(r *Reader, s *Info, within rowSet) rowSet { return within.intersect(known.rows(r, s, q)) }
}

// compileEach gives the conditions' selectors, the cheapest first.
func (r *Reader) compileEach(conditions []filter.Expr) []selector {
	sorted := slices.Clone(conditions)
	slices.SortStableFunc(sorted, func(a, b filter.Expr) int { return cmp.Compare(cost(a), cost(b)) })
	selectors := make([]selector, len(sorted))
	for i, condition := range sorted {
		selectors[i] = r.compile(condition)
	}
	return selectors
}

// The ranks of conditions. Those that rule out most segments, and read least, come first.
const (
	costTime = iota
	// costWholeValue is for a value that is likely rare, and that a Bloom filter may rule out.
	costWholeValue
	costField
	costKey
	costAllKeys
)

func cost(where filter.Expr) int {
	switch c := where.(type) {
	case filter.And:
		return highestCost(c)
	case filter.Or:
		return highestCost(c)
	case filter.Not:
		return max(costField, cost(c.Expr))
	case filter.Between, filter.Before:
		return costTime
	case filter.In:
		return costOfField(c.Field)
	case filter.Like:
		if len(c.Pattern) == 1 {
			return costOfField(c.Field)
		}
		return costField
	case filter.AttributeEquals:
		return costWholeValue
	case filter.AttributeLike:
		if len(c.Pattern) == 1 {
			return costWholeValue
		}
		return costKey
	case filter.AttributePrefix, filter.AttributeExists, filter.AttributeRange:
		return costKey
	case filter.AnyAttribute:
		return costAllKeys
	default:
		return costField
	}
}

// costOfField puts last the fields of a scope, which most events of a segment share.
func costOfField(field event.Field) int {
	if field == event.FieldOrganization || field == event.FieldType || field == event.FieldProjectID {
		return costField
	}
	return costWholeValue
}

func highestCost(conditions []filter.Expr) int {
	highest := costTime
	for _, condition := range conditions {
		highest = max(highest, cost(condition))
	}
	return highest
}

func allOf(selectors []selector) selector {
	return func(r *Reader, s *Info, within rowSet) rowSet {
		for i := 0; i < len(selectors) && within != nil; i++ {
			within = selectors[i](r, s, within)
		}
		return within
	}
}

func anyOf(selectors []selector) selector {
	return func(r *Reader, s *Info, within rowSet) (found rowSet) {
		for i := 0; i < len(selectors) && within != nil; i++ {
			more := selectors[i](r, s, within)
			found, within = found.union(more), within.without(more)
		}
		return found
	}
}

func between(c filter.Between) selector {
	from, to := nanosRange(c)
	return func(r *Reader, s *Info, within rowSet) rowSet {
		if from <= s.First && s.Last < to {
			return within
		}
		return within.intersect(rowRange(r.rowsBefore(s, from), r.rowsBefore(s, to), s.Rows))
	}
}

// rowsBefore gives the number of rows that are older than a moment.
func (r *Reader) rowsBefore(s *Info, moment int64) int {
	switch {
	case moment <= s.First:
		return 0
	case moment > s.Last:
		return s.Rows
	}
	refs := r.order(s)
	return sort.Search(s.Rows, func(row int) bool { return refs[row].Time >= moment })
}

// before selects the rows that sort before a time and an ID.
func before(c filter.Before) selector {
	moment := Nanos(c.Time)
	return func(r *Reader, s *Info, within rowSet) rowSet {
		if moment > s.Last {
			return within
		}
		start, end := r.rowsBefore(s, moment), r.rowsBefore(s, moment+1)
		// At the very same time the IDs decide. Reading a few events costs less than reading the column of IDs.
		tiedBefore := sort.Search(end-start, func(i int) bool {
			tied := r.events(r.order(s)[start+i])
			return tied == nil || tied[0].ID >= c.ID
		})
		return within.intersect(rowRange(0, start+tiedBefore, s.Rows))
	}
}
