package segment

import (
	"encoding/binary"
	"math"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// encoder writes one column after another, in memory that it keeps between them.
type encoder struct {
	// These describe the column in hand. ends says where each of its values ends in text.
	key                             columnKey
	entries                         int
	dense                           bool
	lengths, text, steps, distances []byte
	ends                            []uint32

	// numbers has each value's number in the stored column.
	numbers []uint32
	lowered []byte
}

const unnumbered = math.MaxUint32

// take reads a column's sorted entries for so many rows from the first on, and the values that they use.
func (e *encoder) take(c *columnBuilder, entries []entry, first, rows int) {
	e.key, e.entries = c.key, len(entries)
	e.lengths, e.text, e.steps, e.distances = e.lengths[:0], e.text[:0], e.steps[:0], e.distances[:0]
	e.ends = e.ends[:0]
	e.numbers = withRoom(e.numbers[:0], len(c.ends))[:len(c.ends)]
	for i := range e.numbers {
		e.numbers[i] = unnumbered
	}
	e.dense = len(entries) == rows
	for i := 0; e.dense && i < rows; i++ {
		e.dense = entries[i].row() == first+i
	}

	previous := first
	for _, next := range entries {
		if !e.dense {
			e.steps = binary.AppendUvarint(e.steps, uint64(next.row()-previous))
			previous = next.row()
		}
		if len(c.ends) > 0 {
			e.takeValue(c, next.value())
		}
	}
	if len(e.ends) < 2 {
		e.distances = e.distances[:0]
	}
}

func (e *encoder) takeValue(c *columnBuilder, inBuilder uint32) {
	unused := uint32(len(e.ends))
	if e.numbers[inBuilder] == unnumbered {
		value := c.value(inBuilder)
		e.numbers[inBuilder] = unused
		e.lengths = binary.AppendUvarint(e.lengths, uint64(len(value)))
		e.text = append(withRoom(e.text, len(value)), value...)
		e.ends = append(e.ends, uint32(len(e.text)))
	}
	e.distances = binary.AppendUvarint(e.distances, uint64(unused-e.numbers[inBuilder]))
}

func (e *encoder) isLarge() bool { return len(e.text) >= largeBytes && len(e.ends) >= largeValues }

// weight is that of the column in a Builder of its own.
func (e *encoder) weight() int {
	return columnWeight + len(e.key.name) + len(e.text) + valueWeight*len(e.ends) + entryWeight*e.entries
}

// groupParts are the two parts of a group that is being written.
type groupParts struct{ dictionaries, entries []byte }

// addTo appends the column to its group.
func (e *encoder) addTo(g *groupParts) {
	if g.dictionaries == nil {
		g.dictionaries, g.entries = []byte{1}, []byte{1}
	}
	if !event.IsASCII(jsonscan.View(e.text)) {
		g.dictionaries[0] = 0
	}
	g.dictionaries = appendStored(g.dictionaries, e.key, len(e.ends), e.dense, e.lengths, e.text)
	g.entries = appendStored(g.entries, e.key, e.entries, e.dense, e.steps, e.distances)
}

// describeLarge gives what lets a search pass over a large column.
func (e *encoder) describeLarge(g *group) (large largeColumn, filter []byte) {
	text := jsonscan.View(e.text)
	ascii := event.IsASCII(text)
	e.lowered = event.AppendLower(e.lowered[:0], text)
	lowered := jsonscan.View(e.lowered)
	large = largeColumn{key: e.key, bytes: bytesOf(lowered), group: g}
	filter = newBloom(len(e.ends))
	start := uint32(0)
	for _, end := range e.ends {
		folded := lowered[start:end]
		if !ascii && !event.IsASCII(folded) {
			folded = event.Fold(text[start:end])
			large.bytes = large.bytes.union(bytesOf(folded))
		}
		addToBloom(filter, hashOf(folded))
		start = end
	}
	return large, filter
}
