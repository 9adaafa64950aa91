package segment

import (
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

// index reads the columns of segments of one version. What it gives lasts until its next call.
type index interface {
	// match gives the rows in which a wanted column has a value that passes the test.
	match(s *Info, q *question) rowSet
	// eachColumn visits the wanted columns that have a dictionary.
	eachColumn(s *Info, wanted *columns, visit func(*column))
	// countKeys says for each key of a tally how many of the rows have it.
	countKeys(s *Info, tally *store.Tally, rows rowSet, visit func(key string, count int))
}

// question is a condition on values, in the terms of columns.
type question struct {
	columns
	// test is nil to ask whether a row has a column at all, even with null.
	test *valueTest
}

// columns says which ones are wanted.
type columns struct {
	// name is that of a field, or a key that all wanted keys are or lie below, in some letter case.
	// It is empty for all keys.
	name   string
	ofKeys bool
	share  uint64
	// wantsKey chooses among keys.
	wantsKey func(key string) bool
	// skip has the kinds that are not wanted, and hide the guards.
	skip columnKind
	hide event.Guard
}

func ofField[T ~string](field T) columns {
	return columns{name: string(field), share: shareOf(string(field), false)}
}

func ofKeys(name string, hide event.Guard, wantsKey func(key string) bool) columns {
	return columns{name: name, ofKeys: true, share: shareOf(name, true), hide: hide, wantsKey: wantsKey}
}

func (c *columns) wants(key columnKey) bool {
	if !c.ofKeys {
		return !key.is(ofKey) && key.name == c.name
	}
	return key.is(ofKey) && !key.is(c.skip) && !key.guard.Overlaps(c.hide) && c.wantsKey(key.name)
}

// keysOfTally gives the columns whose keys a tally counts.
func keysOfTally(tally *store.Tally) columns {
	wanted := ofKeys("", tally.Hide, func(key string) bool {
		return strings.HasPrefix(key, tally.KeyPrefix) && !tally.Except.Cover(key)
	})
	if !tally.WithMapped {
		wanted.skip = mapped
	}
	return wanted
}
