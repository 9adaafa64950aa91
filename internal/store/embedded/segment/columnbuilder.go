package segment

import (
	"hash/maphash"
	"slices"

	"trailkeep/internal/event/jsonscan"
)

// columnBuilder collects one column. It finds known values by a table of its own, because a map would
// need an allocation for each value.
type columnBuilder struct {
	key columnKey
	// sibling is the next column of the same name.
	sibling *columnBuilder
	// next is the column of the key that last came after this one.
	next *columnBuilder

	text    []byte
	ends    []uint32
	entries []entry
	// slots has the high half of each value's hash, and its number plus one. Zero is a free slot.
	slots []uint64
}

// fewValues is how many values are compared one by one, before there is a table.
const fewValues = 4

var valueSeed = maphash.MakeSeed()

func (c *columnBuilder) value(number uint32) string {
	start := uint32(0)
	if number > 0 {
		start = c.ends[number-1]
	}
	return jsonscan.View(c.text[start:c.ends[number]])
}

// number gives a value's number, and adds it to the dictionary if it is new.
func (c *columnBuilder) number(value string) uint32 {
	if len(c.ends) < fewValues {
		for number := range uint32(len(c.ends)) {
			if c.value(number) == value {
				return number
			}
		}
		return c.appendValue(value)
	}

	if 2*len(c.ends) >= len(c.slots) {
		c.grow()
	}
	hash := maphash.String(valueSeed, value) >> 32
	mask := uint64(len(c.slots) - 1)
	for i := hash & mask; ; i = (i + 1) & mask {
		slot := c.slots[i]
		if slot == 0 {
			c.slots[i] = hash<<32 | uint64(len(c.ends)+1)
			return c.appendValue(value)
		}
		if slot>>32 == hash && c.value(uint32(slot)-1) == value {
			return uint32(slot) - 1
		}
	}
}

func (c *columnBuilder) appendValue(value string) uint32 {
	c.text = append(withRoom(c.text, len(value)), value...)
	c.ends = append(withRoom(c.ends, 1), uint32(len(c.text)))
	return uint32(len(c.ends) - 1)
}

// withRoom at least doubles a slice that is too small. append grows a large one by a quarter, and so
// copies it five times as much.
func withRoom[T any](s []T, more int) []T {
	if len(s)+more <= cap(s) {
		return s
	}
	return slices.Grow(s, max(more, len(s), 8))
}

func (c *columnBuilder) grow() {
	old := c.slots
	if old == nil {
		for number := range uint32(len(c.ends)) {
			old = append(old, maphash.String(valueSeed, c.value(number))>>32<<32|uint64(number+1))
		}
	}
	c.slots = make([]uint64, 4*len(old))
	mask := uint64(len(c.slots) - 1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := slot >> 32 & mask
		for c.slots[i] != 0 {
			i = (i + 1) & mask
		}
		c.slots[i] = slot
	}
}
