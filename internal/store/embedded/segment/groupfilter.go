package segment

import (
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// groupFilter lets a search for one value pass over a group of small columns, as a stored Bloom filter does
// for a large one. It is made when it is first needed, and takes far less of the cache than the group would.
type groupFilter struct {
	values bloom
	// ofFields are the columns that have the values of a field, which the filter lacks.
	ofFields []columnKey
}

// filteredRows is the size from which a segment lasts long enough to be worth such filters.
const filteredRows = 1024

func (f *groupFilter) memory() int { return len(f.values) + 100*len(f.ofFields) }

func makeGroupFilter(data string, _ *Info) (*groupFilter, error) {
	f := new(groupFilter)
	dictionaries := readPart(data)
	var stored storedColumn
	var values dictionary
	var hashes []uint64
	var folded []byte
	for dictionaries.next(&stored) {
		if key := stored.key; key.sameAs != "" && !key.is(empty) {
			// The texts are parts of the data, which must not stay in memory for them.
			key.name, key.sameAs = strings.Clone(key.name), event.Field(strings.Clone(string(key.sameAs)))
			f.ofFields = append(f.ofFields, key)
		}
		if !stored.key.hasDictionary() {
			continue
		}
		if err := values.decode(&stored); err != nil {
			return nil, err
		}
		for number := range values.ends {
			folded = event.AppendFolded(folded[:0], values.value(number))
			hashes = append(hashes, hashOf(jsonscan.View(folded)))
		}
	}
	if data == "" || dictionaries.failed {
		return nil, ErrDamaged
	}
	filter := newBloom(len(hashes))
	for _, hash := range hashes {
		addToBloom(filter, hash)
	}
	f.values = bloom(filter)
	return f, nil
}

// matchShared gives the rows that have a value which passes, in a group of small columns.
func (x *current) matchShared(s *Info, g *group, q *question) (found rowSet) {
	if q.test.hashes == nil || !q.ofKeys || s.Rows < filteredRows {
		return x.matchValues(s, g, x.text(s, g.dictionaries), q)
	}
	f, ok := loadPartAs(x.Reader, s, g.dictionaries, g.bloom, makeGroupFilter)
	if !ok {
		return nil
	}
	if slices.ContainsFunc(q.test.hashes, f.values.mayHold) {
		return x.matchValues(s, g, x.text(s, g.dictionaries), q)
	}
	for _, key := range f.ofFields {
		if q.wants(key) {
			found = found.union(x.matchAsField(s, g, key, q.test))
		}
	}
	return found
}
