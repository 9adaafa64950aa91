package segment

import (
	"encoding/binary"
	"strconv"
	"strings"

	"trailkeep/internal/event"
)

// The names of the parts. Those of a group are one of the first letters, and then the group's name.
const (
	orderPart  = "order"
	layoutPart = "layout"

	dictionariesOf = "d"
	entriesOf      = "e"
	bloomOf        = "b"

	// A group's name is one of these letters and a number.
	fieldGroups = "f"
	keyGroups   = "k"
	largeGroups = "l"
)

// group is some columns that are stored together.
type group struct{ dictionaries, entries, bloom string }

func newGroup(letter string, number int) *group {
	name := letter + strconv.Itoa(number)
	return &group{dictionaries: dictionariesOf + name, entries: entriesOf + name, bloom: bloomOf + name}
}

// maxShares is the most groups that the small columns of fields, and those of keys, are shared out to.
const maxShares = 16

// sharedGroups has those of fields, and then those of keys.
var sharedGroups = func() (groups [2 * maxShares]*group) {
	for share := range maxShares {
		groups[share] = newGroup(fieldGroups, share)
		groups[maxShares+share] = newGroup(keyGroups, share)
	}
	return groups
}()

// layout says in which group each of a segment's columns is.
type layout struct {
	// shares is a power of two. A small segment has few groups, because each part has a fixed cost.
	shares int
	// used has a bit for each of the sharedGroups that holds a column.
	used  uint64
	large []largeColumn
}

// largeColumn has so much text that it is a group by itself, with a Bloom filter.
type largeColumn struct {
	key columnKey
	// bytes has those that occur in its values, lowered or folded. Most words cannot be in a column of IDs.
	bytes byteSet
	*group
}

// A column is large from so many bytes of text, if it has so many values. Few long values, such as
// user agents, are as quickly read as their filter.
const (
	largeBytes  = 16 << 10
	largeValues = 400
)

func sharesFor(rows int) int {
	switch {
	case rows < 128:
		return 1
	case rows < 4096:
		return 4
	default:
		return maxShares
	}
}

// shareOf gives a number by which a small column's group is chosen. All keys below one key of the event
// have the same, in any letter case, so that tags:* reads one group.
func shareOf(name string, isKey bool) uint64 {
	if isKey {
		top, _, _ := strings.Cut(name, ".")
		name = event.Fold(top)
	}
	return hashOf(name)
}

// sharedIndex gives a small column's place in sharedGroups.
func (l *layout) sharedIndex(share uint64, isKey bool) int {
	index := int(share % uint64(l.shares))
	if isKey {
		index += maxShares
	}
	return index
}

// shared gives nil for a group without columns.
func (l *layout) shared(index int) *group {
	if l.used>>index&1 == 0 {
		return nil
	}
	return sharedGroups[index]
}

func (l *layout) memory() int { return 200 * (1 + len(l.large)) }

func (l *layout) encode() []byte {
	data := binary.AppendUvarint(nil, uint64(l.shares))
	data = binary.AppendUvarint(data, l.used)
	for _, large := range l.large {
		data = large.key.append(data)
		for _, word := range large.bytes {
			data = binary.AppendUvarint(data, word)
		}
	}
	return data
}

func decodeLayout(data string, _ *Info) (*layout, error) {
	in := varintReader{rest: data}
	l := &layout{shares: int(in.unsigned())}
	l.used = in.unsigned()
	for in.rest != "" {
		large := largeColumn{key: readColumnKey(&in), group: newGroup(largeGroups, len(l.large))}
		for i := range large.bytes {
			large.bytes[i] = in.unsigned()
		}
		l.large = append(l.large, large)
	}
	if in.failed || l.shares < 1 || l.shares > maxShares {
		return nil, ErrDamaged
	}
	return l, nil
}

// byteSet has a bit for each byte.
type byteSet [4]uint64

func bytesOf(text string) (s byteSet) {
	var seen [256]bool
	for i := range len(text) {
		seen[text[i]] = true
	}
	for c, has := range seen {
		if has {
			s[c/64] |= 1 << (c % 64)
		}
	}
	return s
}

func (s byteSet) union(other byteSet) byteSet {
	return byteSet{s[0] | other[0], s[1] | other[1], s[2] | other[2], s[3] | other[3]}
}

func (s byteSet) contains(other byteSet) bool { return s.union(other) == s }
