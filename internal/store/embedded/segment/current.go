package segment

import (
	"slices"
	"strings"

	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/store"
)

// current is the index of the segments that a Builder makes.
type current struct {
	*Reader
	chooser
	decoded column
}

func (x *current) layout(s *Info) *layout {
	if l, ok := loadPart(x.Reader, s, layoutPart, decodeLayout); ok {
		return l
	}
	return &layout{shares: 1}
}

// eachGroup visits the groups that may have wanted columns. large is nil for a group of small ones.
func (x *current) eachGroup(s *Info, wanted *columns, visit func(g *group, large *largeColumn)) {
	l := x.layout(s)
	for i := range l.large {
		if large := &l.large[i]; wanted.wants(large.key) {
			visit(large.group, large)
			if !wanted.ofKeys {
				// A field has one column.
				return
			}
		}
	}
	first := l.sharedIndex(wanted.share, wanted.ofKeys)
	last := first
	if wanted.name == "" {
		first, last = maxShares, maxShares+l.shares-1
	}
	for index := first; index <= last; index++ {
		if g := l.shared(index); g != nil {
			visit(g, nil)
		}
	}
}

func (x *current) match(s *Info, q *question) (found rowSet) {
	switch {
	case q.test == nil:
		x.eachGroup(s, &q.columns, func(g *group, _ *largeColumn) {
			found = found.union(x.rowsWithColumn(s, g, q.wants))
		})
		return found
	case q.name == "":
		return x.scanAllKeys(s, q)
	}

	x.eachGroup(s, &q.columns, func(g *group, large *largeColumn) {
		if large == nil {
			found = found.union(x.matchShared(s, g, q))
		} else if x.mayPass(s, large, q.test) {
			found = found.union(x.matchValues(s, g, x.text(s, g.dictionaries), q))
		}
	})
	return found
}

// mayPass reports whether a large column is worth reading.
func (x *current) mayPass(s *Info, large *largeColumn, t *valueTest) bool {
	if !large.bytes.contains(t.bytes) {
		return false
	}
	return t.hashes == nil || slices.ContainsFunc(t.hashes, bloom(x.text(s, large.bloom)).mayHold)
}

// scanAllKeys keeps what it reads out of the cache, where it would replace all else and be gone before
// the next scan.
func (x *current) scanAllKeys(s *Info, q *question) (found rowSet) {
	l := x.layout(s)
	scan := func(g *group, data []byte) {
		found = found.union(x.matchValues(s, g, jsonscan.View(data), q))
	}
	unread := l.used >> maxShares
	x.eachPart(s, dictionariesOf+keyGroups, func(name string, data []byte) {
		share := slices.IndexFunc(sharedGroups[maxShares:], func(g *group) bool { return g.dictionaries == name })
		if share >= 0 {
			unread &^= 1 << share
			scan(sharedGroups[maxShares+share], data)
		}
	})
	if unread != 0 {
		x.fail(ErrDamaged)
	}
	for i := range l.large {
		if large := &l.large[i]; q.wants(large.key) && x.mayPass(s, large, q.test) {
			scan(large.group, x.readPart(s, large.dictionaries))
		}
	}
	return found
}

// matchValues gives the rows that have a value which passes, in a group with these dictionaries.
func (x *current) matchValues(s *Info, g *group, data string, q *question) (found rowSet) {
	dictionaries := readPart(data)
	if q.name == "" && dictionaries.ascii && x.lacksLiteral(q.test, data) {
		return nil
	}

	var entries *entriesCursor
	var values storedColumn
	var ofFields []columnKey
	for dictionaries.next(&values) {
		if values.key.is(empty) || !q.wants(values.key) {
			continue
		}
		if values.key.sameAs != "" {
			ofFields = append(ofFields, values.key)
			continue
		}
		x.fail(x.decoded.decode(&values))
		passed := x.choose(q.test, &x.decoded.dictionary)
		if passed == 0 {
			continue
		}
		if passed == values.count && values.dense {
			return allRows(s)
		}
		if entries == nil {
			entries, found = x.entriesOf(s, g), newRowSet(s.Rows)
		}
		for _, e := range entries.decode(&values) {
			if x.chosen[e.value()] {
				found.add(e.row())
			}
		}
	}
	x.checkRead(&dictionaries)

	found = found.orNil()
	for _, key := range ofFields {
		found = found.union(x.matchAsField(s, g, key, q.test))
	}
	return found
}

// matchAsField is for a column that has the values of a field.
func (x *current) matchAsField(s *Info, g *group, key columnKey, t *valueTest) rowSet {
	inField := x.match(s, &question{columns: ofField(key.sameAs), test: t})
	if inField == nil {
		return nil
	}
	return inField.intersect(x.rowsWithColumn(s, g, func(other columnKey) bool { return other == key }))
}

// entriesCursor finds the entries of a group's columns, which must be asked for in their order.
type entriesCursor struct {
	*current
	part storedPart
	rows int
}

func (x *current) entriesOf(s *Info, g *group) *entriesCursor {
	return &entriesCursor{current: x, part: readPart(x.text(s, g.entries)), rows: s.Rows}
}

// decode gives none after a failure.
func (c *entriesCursor) decode(values *storedColumn) []entry {
	var uses storedColumn
	for c.part.next(&uses) {
		if uses.key == values.key {
			return c.decodeEntries(&uses, values.count, c.rows)
		}
	}
	c.fail(ErrDamaged)
	return nil
}

func (x *current) decodeEntries(uses *storedColumn, values, rows int) []entry {
	entries, err := appendEntries(x.decoded.entries[:0], uses, values, rows)
	x.decoded.entries = entries
	x.fail(err)
	if x.err != nil {
		return nil
	}
	return entries
}

func (x *current) checkRead(p *storedPart) {
	if p.failed {
		x.fail(ErrDamaged)
	}
}

// rowsWithColumn gives the rows that have any entry in some columns of a group.
func (x *current) rowsWithColumn(s *Info, g *group, wants func(columnKey) bool) rowSet {
	found := newRowSet(s.Rows)
	entries := readPart(x.text(s, g.entries))
	var uses storedColumn
	for entries.next(&uses) {
		if !wants(uses.key) {
			continue
		}
		if uses.dense {
			return allRows(s)
		}
		for _, e := range x.decodeEntries(&uses, 0, s.Rows) {
			found.add(e.row())
		}
	}
	x.checkRead(&entries)
	return found.orNil()
}

func (x *current) eachColumn(s *Info, wanted *columns, visit func(*column)) {
	x.eachGroup(s, wanted, func(g *group, _ *largeColumn) {
		dictionaries, entries := readPart(x.text(s, g.dictionaries)), x.entriesOf(s, g)
		var values storedColumn
		for dictionaries.next(&values) {
			if values.key.hasDictionary() && wanted.wants(values.key) {
				x.fail(x.decoded.decode(&values))
				if entries.decode(&values) != nil && values.count > 0 {
					visit(&x.decoded)
				}
			}
		}
		x.checkRead(&dictionaries)
	})
}

func (x *current) countKeys(s *Info, tally *store.Tally, rows rowSet, visit func(key string, count int)) {
	wanted := keysOfTally(tally)
	var all []storedColumn
	x.eachGroup(s, &wanted, func(g *group, _ *largeColumn) {
		// These parts are too many for the cache.
		entries := readPart(string(x.readPart(s, g.entries)))
		var uses storedColumn
		for entries.next(&uses) {
			if wanted.wants(uses.key) {
				all = append(all, uses)
			}
		}
		x.checkRead(&entries)
	})

	// A row counts once for a key, though it may be in several of the key's columns.
	slices.SortFunc(all, func(a, b storedColumn) int { return strings.Compare(a.key.name, b.key.name) })
	uncounted, count := slices.Clone(rows), 0
	for i := range all {
		for _, e := range x.decodeEntries(&all[i], 0, s.Rows) {
			if uncounted.has(e.row()) {
				uncounted.remove(e.row())
				count++
			}
		}
		if count > 0 && (i+1 == len(all) || all[i+1].key.name != all[i].key.name) {
			visit(all[i].key.name, count)
			copy(uncounted, rows)
			count = 0
		}
	}
}
