package segment

import (
	"hash/fnv"
	"strconv"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/store"
)

// version1 is the index of the segments that wait for the store's migration. They lack the keys that
// became fields, the later fields and the provenance. They have no guards either, so a key counts as
// guarded if any format guards it.
//
// Each part is sorted terms with their rows. A field has a part of its name. The attributes are terms of
// key, separator and value, in eight parts by a hash of the key. Their keys alone have one more part.
type version1 struct {
	*Reader
	decoded column
}

const (
	version1KeysPart       = "attribute_keys"
	version1AttributeParts = 8
)

// postings is a decoded part of version 1.
type postings struct {
	dictionary
	// rows has those of all terms, one after another, and rowEnds says where each term's end.
	rows    []uint16
	rowEnds []uint32
}

func (p *postings) memory() int { return len(p.text) + 2*len(p.rows) + 8*len(p.ends) }

func (p *postings) rowsOf(term int) []uint16 {
	if term == 0 {
		return p.rows[:p.rowEnds[0]]
	}
	return p.rows[p.rowEnds[term-1]:p.rowEnds[term]]
}

// decodePostings gives no terms for no data.
func decodePostings(data string, s *Info) (*postings, error) {
	if data == "" {
		return &postings{}, nil
	}
	in := varintReader{rest: data}
	terms := in.unsigned()
	rows := in.unsigned()
	// Each takes at least a byte. The check keeps damage from asking for a huge allocation.
	if max(terms, rows) > uint64(len(data)) {
		return nil, ErrDamaged
	}

	p := &postings{rows: make([]uint16, rows), rowEnds: make([]uint32, terms)}
	p.ends = make([]uint32, terms)
	var textEnd, rowsEnd uint64
	for i := range p.ends {
		textEnd += uint64(uint32(in.unsigned()))
		rowsEnd += uint64(uint32(in.unsigned()))
		p.ends[i], p.rowEnds[i] = uint32(textEnd), uint32(rowsEnd)
	}
	row := int64(0)
	for i := range p.rows {
		row += in.signed()
		if row < 0 || row >= int64(s.Rows) {
			return nil, ErrDamaged
		}
		p.rows[i] = uint16(row)
	}
	if in.failed || textEnd != uint64(len(in.rest)) || rowsEnd != rows {
		return nil, ErrDamaged
	}
	p.text = strings.Clone(in.rest)
	return p, nil
}

// partsOf names the parts that may have wanted values.
func partsOf(wanted *columns) (names []string) {
	if !wanted.ofKeys {
		return []string{wanted.name}
	}
	// The hash is of the key in lower case, which a folded key tells only if it is plain.
	if wanted.name != "" && event.IsASCII(wanted.name) && !strings.Contains(wanted.name, "ss") {
		hash := fnv.New32a()
		hash.Write([]byte(strings.ToLower(wanted.name)))
		return []string{"attributes." + strconv.Itoa(int(hash.Sum32()>>16%version1AttributeParts))}
	}
	for number := range version1AttributeParts {
		names = append(names, "attributes."+strconv.Itoa(number))
	}
	return names
}

// eachValue visits the wanted terms of a part. A term that is only a key is its own value.
func (x *version1) eachValue(s *Info, name string, wanted *columns, visit func(value string, rows []uint16)) {
	p, ok := loadPart(x.Reader, s, name, decodePostings)
	if !ok {
		return
	}
	// Terms come sorted, so a key is checked only when it changes.
	lastKey, isWanted := "", !wanted.ofKeys
	for term := range p.ends {
		value := p.value(term)
		if wanted.ofKeys {
			key, after, hasValue := strings.Cut(value, event.TermSeparator)
			if hasValue {
				value = after
			}
			if key != lastKey {
				lastKey = key
				isWanted = wanted.wantsKey(key) &&
					(wanted.hide == 0 || !format.GuardAnywhere(key).Overlaps(wanted.hide))
			}
		}
		if isWanted {
			visit(value, p.rowsOf(term))
		}
	}
}

func (x *version1) match(s *Info, q *question) rowSet {
	parts := partsOf(&q.columns)
	if q.test == nil {
		parts = []string{version1KeysPart}
	}
	found := newRowSet(s.Rows)
	for _, name := range parts {
		x.eachValue(s, name, &q.columns, func(value string, rows []uint16) {
			if q.test == nil || q.test.passes(value) {
				for _, row := range rows {
					found.add(int(row))
				}
			}
		})
	}
	return found.orNil()
}

func (x *version1) eachColumn(s *Info, wanted *columns, visit func(*column)) {
	c := &x.decoded
	c.ends, c.entries = c.ends[:0], c.entries[:0]
	var text strings.Builder
	for _, name := range partsOf(wanted) {
		x.eachValue(s, name, wanted, func(value string, rows []uint16) {
			for _, row := range rows {
				c.entries = append(c.entries, newEntry(int(row), uint32(len(c.ends))))
			}
			text.WriteString(value)
			c.ends = append(c.ends, uint32(text.Len()))
		})
	}
	c.text = text.String()
	visit(c)
}

func (x *version1) countKeys(s *Info, tally *store.Tally, within rowSet, visit func(key string, count int)) {
	wanted := keysOfTally(tally)
	x.eachValue(s, version1KeysPart, &wanted, func(key string, rows []uint16) {
		count := 0
		for _, row := range rows {
			if within.has(int(row)) {
				count++
			}
		}
		if count > 0 {
			visit(key, count)
		}
	})
}
