package segment

import (
	"cmp"
	"encoding/binary"
	"strings"

	"trailkeep/internal/event"
)

// columnKey names a column. One key of the events may have several, for values of different kinds.
type columnKey struct {
	// name is a field, addressColumn, provenanceColumn, or a key of the events.
	name  string
	kind  columnKind
	guard event.Guard
	// sameAs, if set, is the field that has the same value in each row. The column then has no dictionary.
	sameAs event.Field
}

type columnKind uint8

const (
	// ofKey is set for a key of the events, and not for a field.
	ofKey columnKind = 1 << iota
	// mapped and empty are as in searchable.Value. An empty column has no dictionary.
	mapped
	empty
)

// The columns that are stored as those of fields are. An event's provenance is one value, with a
// line break before and after each term.
const (
	addressColumn    = "source_address"
	provenanceColumn = "provenance"
)

func (k columnKey) is(kind columnKind) bool { return k.kind&kind != 0 }

func (k *columnKey) hasDictionary() bool { return k.kind&empty == 0 && k.sameAs == "" }

func (k columnKey) compare(other columnKey) int {
	if byName := strings.Compare(k.name, other.name); byName != 0 {
		return byName
	}
	return cmp.Or(cmp.Compare(k.kind, other.kind), cmp.Compare(k.guard, other.guard),
		cmp.Compare(k.sameAs, other.sameAs))
}

func (k columnKey) append(dst []byte) []byte {
	dst = appendText(dst, k.name)
	dst = binary.AppendUvarint(dst, uint64(k.kind)|uint64(k.guard)<<3)
	return appendText(dst, string(k.sameAs))
}

func readColumnKey(in *varintReader) (k columnKey) {
	k.name = in.text()
	flags := in.unsigned()
	k.kind, k.guard = columnKind(flags&7), event.Guard(flags>>3)
	k.sameAs = event.Field(in.text())
	return k
}

// entry says that a row has the value with some number in the dictionary. Entries sort by row.
type entry uint64

func newEntry(row int, value uint32) entry { return entry(row)<<32 | entry(value) }

func (e entry) row() int      { return int(e >> 32) }
func (e entry) value() uint32 { return uint32(e) }

// dictionary lists different values.
type dictionary struct {
	// text has all of them, one after another, and ends says where each ends.
	text string
	ends []uint32
}

func (d *dictionary) value(number int) string {
	if number == 0 {
		return d.text[:d.ends[0]]
	}
	return d.text[d.ends[number-1]:d.ends[number]]
}

// column is a decoded column.
type column struct {
	dictionary
	entries []entry
}

// A part lists the columns of one group, sorted by their keys. It begins with a byte that is 1 if
// the text of all their dictionaries is ASCII. Each column is then its key, a count, and two texts:
//
//	in a part of   count            first text                 second text
//	dictionaries   of the values    the length of each value   the values
//	entries        of the entries   each row, as a difference  each value's number
//
// The count is doubled, and odd if the column is dense: each row has exactly one entry. The rows are
// then left out. Values are numbered in the order in which the entries first use them. A number is
// written as its distance below the next unused one, and is left out if there are fewer than two values.
type storedColumn struct {
	key           columnKey
	count         int
	dense         bool
	first, second string
}

func appendStored[T string | []byte](dst []byte, key columnKey, count int, dense bool, first []byte, second T) []byte {
	doubled := uint64(2 * count)
	if dense {
		doubled++
	}
	dst = withRoom(dst, len(key.name)+len(first)+len(second)+64)
	dst = binary.AppendUvarint(key.append(dst), doubled)
	return appendText(appendText(dst, first), second)
}

// storedPart reads the columns of a part in turn.
type storedPart struct {
	varintReader
	ascii bool
}

func readPart(data string) storedPart {
	if data == "" {
		return storedPart{}
	}
	return storedPart{varintReader: varintReader{rest: data[1:]}, ascii: data[0] == 1}
}

// next gives false at the end, and after a failure.
func (p *storedPart) next(c *storedColumn) bool {
	if p.rest == "" {
		return false
	}
	c.key = readColumnKey(&p.varintReader)
	doubled := p.unsigned()
	c.count, c.dense = int(uint32(doubled/2)), doubled%2 == 1
	c.first = p.text()
	c.second = p.text()
	return !p.failed
}

// decode reuses the dictionary's memory, and leaves it empty after an error.
func (d *dictionary) decode(stored *storedColumn) error {
	d.text, d.ends = "", d.ends[:0]
	// Each length takes at least a byte. The check keeps damage from asking for a huge allocation.
	if stored.count > len(stored.first) {
		return ErrDamaged
	}
	in := varintReader{rest: stored.first}
	var end uint64
	for range stored.count {
		end += uint64(uint32(in.unsigned()))
		d.ends = append(d.ends, uint32(end))
	}
	if in.failed || end != uint64(len(stored.second)) {
		d.ends = d.ends[:0]
		return ErrDamaged
	}
	d.text = stored.second
	return nil
}

// appendEntries decodes those of a column with so many values, in a segment of so many rows.
func appendEntries(entries []entry, stored *storedColumn, values, rows int) ([]entry, error) {
	if stored.dense && stored.count != rows || !stored.dense && stored.count > len(stored.first) {
		return entries, ErrDamaged
	}
	steps, distances := varintReader{rest: stored.first}, varintReader{rest: stored.second}
	var row, unused uint64
	for i := range stored.count {
		if stored.dense {
			row = uint64(i)
		} else {
			row += steps.unsigned()
		}
		var value uint64
		if values > 1 {
			value = unused - distances.unsigned()
			unused = max(unused, value+1)
		}
		if row >= uint64(rows) || value >= uint64(max(values, 1)) {
			return entries, ErrDamaged
		}
		entries = append(entries, newEntry(int(row), uint32(value)))
	}
	if steps.failed || distances.failed {
		return entries, ErrDamaged
	}
	return entries, nil
}
