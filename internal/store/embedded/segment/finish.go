package segment

import (
	"cmp"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// Part is a piece of a segment, to be stored under its name.
type Part struct {
	Name string
	Data []byte
}

// Finish gives the segment, which has no ID yet. The Builder must have an event, and is used up.
func (b *Builder) Finish() (Info, []Part) {
	newRows := b.sortRows()
	l := &layout{shares: sharesFor(len(b.order))}
	var shared [len(sharedGroups)]groupParts
	var parts []Part
	var e encoder
	for _, c := range b.sortedColumns() {
		c.renumber(newRows)
		if len(c.text) < largeBytes || len(c.ends) < largeValues {
			isKey := c.key.is(ofKey)
			e.encode(c, len(b.order), &shared[l.sharedIndex(shareOf(c.key.name, isKey), isKey)])
			continue
		}
		var own groupParts
		e.encode(c, len(b.order), &own)
		large, filter := describeLarge(c, newGroup(largeGroups, len(l.large)))
		l.large = append(l.large, large)
		parts = append(own.appendTo(parts, large.group), Part{large.bloom, filter})
	}
	for index, g := range shared {
		if g.dictionaries != nil {
			l.used |= 1 << index
			parts = g.appendTo(parts, sharedGroups[index])
		}
	}

	parts = append(parts, Part{layoutPart, l.encode()}, Part{orderPart, b.order.encode()})
	first, last := b.order[0].Time, b.order[len(b.order)-1].Time
	return Info{Version: Version, Rows: len(b.order), Weight: b.weight, First: first, Last: last}, parts
}

// sortRows sorts the events by time and then ID. It gives each row's new number, or nil if none has changed.
func (b *Builder) sortRows() (newRows []int) {
	ids := make([]string, len(b.order))
	if c := b.fields[slices.Index(event.Fields, event.FieldID)]; c != nil {
		for _, e := range c.entries {
			ids[e.row()] = c.value(e.value())
		}
	}
	oldRows := make([]int, len(b.order))
	for row := range oldRows {
		oldRows[row] = row
	}
	slices.SortFunc(oldRows, func(x, y int) int {
		if byTime := cmp.Compare(b.order[x].Time, b.order[y].Time); byTime != 0 {
			return byTime
		}
		return strings.Compare(ids[x], ids[y])
	})
	if slices.IsSorted(oldRows) {
		return nil
	}

	sorted := make(order, len(b.order))
	newRows = make([]int, len(b.order))
	for row, old := range oldRows {
		sorted[row], newRows[old] = b.order[old], row
	}
	b.order = sorted
	return newRows
}

func (b *Builder) sortedColumns() []*columnBuilder {
	columns := slices.DeleteFunc(slices.Clone(b.fields), func(c *columnBuilder) bool { return c == nil })
	for _, first := range b.keys {
		for c := first; c != nil; c = c.sibling {
			columns = append(columns, c)
		}
	}
	slices.SortFunc(columns, func(x, y *columnBuilder) int { return x.key.compare(y.key) })
	return columns
}

// describeLarge gives what lets a search pass over a large column.
func describeLarge(c *columnBuilder, g *group) (large largeColumn, filter []byte) {
	text := jsonscan.View(c.text)
	lowered := jsonscan.View(event.AppendLower(nil, text))
	large = largeColumn{key: c.key, bytes: bytesOf(lowered), group: g}
	ascii := event.IsASCII(text)
	filter = newBloom(len(c.ends))
	start := uint32(0)
	for _, end := range c.ends {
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

// groupParts are the two parts of a group that is being written.
type groupParts struct{ dictionaries, entries []byte }

// noteText goes before each column, and keeps the first byte of the parts true.
func (g *groupParts) noteText(text string) {
	if g.dictionaries == nil {
		g.dictionaries, g.entries = []byte{1}, []byte{1}
	}
	if !event.IsASCII(text) {
		g.dictionaries[0] = 0
	}
}

func (g *groupParts) appendTo(parts []Part, names *group) []Part {
	return append(parts, Part{names.dictionaries, g.dictionaries}, Part{names.entries, g.entries})
}
