package segment

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"sort"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
)

// selector gives the rows of a selection that meet a condition.
type selector func(s *Info, within selection) selection

// compile turns a filter into a selector. Unless it must be exact, it trusts the hashes of a lookup,
// and so may select too much but never too little.
func (r *Reader) compile(where filter.Expr, exact bool) selector {
	switch c := where.(type) {
	case filter.And:
		return allOf(r.compileEach(c, exact))
	case filter.Or:
		return anyOf(r.compileEach(c, exact))
	case filter.Not:
		// Too much under a Not would be too little outside it.
		inner := r.compile(c.Expr, true)
		return func(s *Info, within selection) selection { return within.without(inner(s, within)) }
	case filter.Between:
		return r.between(c)
	case filter.Before:
		return r.before(c)
	case filter.In:
		if !slices.Contains(lookupFields, c.Field) {
			return r.byTerm(string(c.Field), c.Values...)
		}
		if exact {
			return allOf([]selector{r.byHash(c), r.byTerm(string(c.Field), c.Values...)})
		}
		return r.byHash(c)
	case filter.Like:
		return r.scan(string(c.Field), "", c.Pattern.Fits)
	case filter.Present:
		return r.scan(string(c.Field), "", anyTerm)
	case filter.Provenance:
		return r.byTerm(provenanceColumn, c.Terms...)
	case filter.Network:
		return r.scan(addressColumn, "", func(term string) bool {
			ip, _ := netip.AddrFromSlice([]byte(term))
			return c.Prefix.Contains(ip)
		})
	default:
		return r.compileAttribute(where)
	}
}

func (r *Reader) compileAttribute(where filter.Expr) selector {
	switch c := where.(type) {
	case filter.AttributeEquals:
		if format.GuardAnywhere(c.Key).Overlaps(c.Hide) {
			return anyOf(nil)
		}
		return r.byTerm(attributeColumn(c.Key), c.Key+event.TermSeparator+c.Value)
	case filter.AttributePrefix:
		if format.GuardAnywhere(c.Key).Overlaps(c.Hide) {
			return anyOf(nil)
		}
		return r.scan(attributeColumn(c.Key), c.Key+event.TermSeparator+c.Prefix, anyTerm)
	case filter.AttributeExists:
		return r.scan(keysColumn, "", func(key string) bool {
			return c.Covers(key) && !format.GuardAnywhere(key).Overlaps(c.Hide)
		})
	case filter.AttributeLike:
		test := attributeTest(func(key string) bool { return event.Fold(key) == c.Key && !format.GuardAnywhere(key).Overlaps(c.Hide) }, c.Pattern)
		return r.scan(attributeColumn(c.Key), "", test)
	case filter.AttributeRange:
		return r.scan(attributeColumn(c.Key), "", func(term string) bool {
			key, value, _ := strings.Cut(term, event.TermSeparator)
			return event.Fold(key) == c.Key && !format.GuardAnywhere(key).Overlaps(c.Hide) && c.Contains(value)
		})
	case filter.AnyAttribute:
		c.Except = slices.Concat(c.Except, format.OtherNamesAnywhere(c.Hide))
		test := attributeTest(func(key string) bool { return !c.Except.Cover(key) }, c.Pattern)
		var each []selector
		for _, name := range attributeColumns {
			each = append(each, r.scan(name, "", test))
		}
		return anyOf(each)
	default:
		r.fail(fmt.Errorf("unknown condition %T", where))
		return anyOf(nil)
	}
}

func anyTerm(string) bool { return true }

// attributeTest gives a test of an attribute's term. Terms come sorted, so it checks a key only when that changes.
func attributeTest(wantsKey func(key string) bool, pattern filter.Pattern) func(term string) bool {
	var lastKey string
	var wanted bool
	return func(term string) bool {
		key, value, _ := strings.Cut(term, event.TermSeparator)
		if key != lastKey {
			lastKey = key
			wanted = wantsKey(key)
		}
		return wanted && pattern.Fits(value)
	}
}

// compileEach gives the conditions' selectors, the cheapest first.
func (r *Reader) compileEach(conditions []filter.Expr, exact bool) []selector {
	sorted := slices.Clone(conditions)
	slices.SortStableFunc(sorted, func(a, b filter.Expr) int { return cmp.Compare(cost(a), cost(b)) })
	selectors := make([]selector, len(sorted))
	for i, condition := range sorted {
		selectors[i] = r.compile(condition, exact)
	}
	return selectors
}

// The ranks of conditions. Those that rule out most segments, and read least, come first.
const (
	costLookup = iota
	costTime
	costTerm
	costScan
	costAttribute
)

func cost(where filter.Expr) int {
	switch c := where.(type) {
	case filter.And:
		return highestCost(c)
	case filter.Or:
		return highestCost(c)
	case filter.Not:
		return max(costScan, cost(c.Expr))
	case filter.In:
		if slices.Contains(lookupFields, c.Field) {
			return costLookup
		}
		return costTerm
	case filter.Between, filter.Before:
		return costTime
	case filter.Present, filter.Like, filter.Network, filter.AttributeExists, filter.Provenance:
		return costScan
	default:
		return costAttribute
	}
}

func highestCost(conditions []filter.Expr) int {
	highest := costLookup
	for _, condition := range conditions {
		highest = max(highest, cost(condition))
	}
	return highest
}

func allOf(selectors []selector) selector {
	return func(s *Info, within selection) selection {
		for i := 0; i < len(selectors) && len(within) > 0; i++ {
			within = selectors[i](s, within)
		}
		return within
	}
}

func anyOf(selectors []selector) selector {
	return func(s *Info, within selection) (found selection) {
		for i := 0; i < len(selectors) && len(found) < len(within); i++ {
			found = found.union(selectors[i](s, within))
		}
		return found
	}
}

// byTerm selects the rows that have one of the terms in a column.
func (r *Reader) byTerm(name string, terms ...string) selector {
	return func(s *Info, within selection) selection {
		c := r.column(s, name)
		found := r.emptyRowSet()
		for _, term := range terms {
			rows := c.rowsWith(term)
			if len(rows) == s.Rows {
				return within
			}
			found.add(rows)
		}
		return found.intersect(within)
	}
}

// byHash selects the rows whose value has the hash of one of the wanted values.
func (r *Reader) byHash(c filter.In) selector {
	name := lookupName(c.Field)
	hashes := make([]uint32, len(c.Values))
	for i, value := range c.Values {
		hashes[i] = hashOf(value)
	}
	var rows []row
	return func(s *Info, within selection) selection {
		l := r.lookup(s, name)
		found := r.emptyRowSet()
		for _, hash := range hashes {
			rows = l.appendRows(rows[:0], hash)
			found.add(rows)
		}
		return found.intersect(within)
	}
}

// scan selects the rows with a term that begins with the prefix and passes the test.
func (r *Reader) scan(name, prefix string, test func(term string) bool) selector {
	return func(s *Info, within selection) selection {
		c := r.column(s, name)
		found := r.emptyRowSet()
		c.eachWithPrefix(prefix, func(term string, rows []row) {
			if test(term) {
				found.add(rows)
			}
		})
		return found.intersect(within)
	}
}

func (r *Reader) between(c filter.Between) selector {
	from, to := nanosRange(c)
	return func(s *Info, within selection) selection {
		within = within[:r.countBefore(s, within, to)]
		return within[r.countBefore(s, within, from):]
	}
}

// countBefore gives the number of selected rows that are older than a moment.
func (r *Reader) countBefore(s *Info, within selection, moment int64) int {
	switch {
	case moment <= s.First:
		return 0
	case moment > s.Last:
		return len(within)
	}
	refs := r.order(s)
	return sort.Search(len(within), func(i int) bool { return refs[within[i]].time >= moment })
}

// before selects the rows that sort before a time and an ID.
func (r *Reader) before(c filter.Before) selector {
	moment := Nanos(c.Time)
	return func(s *Info, within selection) selection {
		if moment > s.Last {
			return within
		}
		start := r.countBefore(s, within, moment)
		end := r.countBefore(s, within, moment+1)
		if start == end {
			return within[:start]
		}

		// At the very same time the IDs decide. Reading a few events costs less than reading the column of IDs.
		refs := r.order(s)
		tiedBefore := sort.Search(end-start, func(i int) bool {
			tied := r.events(refs[within[start+i]].address)
			return tied == nil || tied[0].ID >= c.ID
		})
		return within[:start+tiedBefore]
	}
}
