package segment

import "slices"

// Part is a piece of a segment, to be stored under its name.
type Part struct {
	Name string
	Data []byte
}

// Finish gives the segment of all events, which has no ID yet. The Builder must have an event.
func (b *Builder) Finish() (Info, []Part) { return b.segmentFrom(0) }

// Latest gives a segment of the events since its last call. There must be one. The Builder keeps them all.
func (b *Builder) Latest() (Info, []Part) {
	first := b.given
	b.given = len(b.order)
	return b.segmentFrom(first)
}

func (b *Builder) segmentFrom(first int) (Info, []Part) {
	sorter, refs := b.sortRows(first), b.order[first:]
	info := Info{Version: Version, Rows: len(refs), First: refs[0].Time, Last: refs[len(refs)-1].Time}
	l := &layout{shares: sharesFor(info.Rows)}
	var shared [len(sharedGroups)]groupParts
	var parts []Part
	var e encoder
	for _, c := range b.columnsFrom(first) {
		e.take(c, sorter.sort(c), first, info.Rows)
		info.Weight += e.weight()
		if !e.isLarge() {
			isKey := c.key.is(ofKey)
			e.addTo(&shared[l.sharedIndex(shareOf(c.key.name, isKey), isKey)])
			continue
		}
		var own groupParts
		e.addTo(&own)
		large, filter := e.describeLarge(newGroup(largeGroups, len(l.large)))
		l.large = append(l.large, large)
		parts = append(own.appendTo(parts, large.group), Part{large.bloom, filter})
	}
	for index, g := range shared {
		if g.dictionaries != nil {
			l.used |= 1 << index
			parts = g.appendTo(parts, sharedGroups[index])
		}
	}
	return info, append(parts, Part{layoutPart, l.encode()}, Part{orderPart, refs.encode()})
}

// columnsFrom gives those with an entry from a row on, sorted by their keys.
func (b *Builder) columnsFrom(row int) []*columnBuilder {
	columns := slices.Clone(b.fields)
	for _, first := range b.keys {
		for c := first; c != nil; c = c.sibling {
			columns = append(columns, c)
		}
	}
	columns = slices.DeleteFunc(columns, func(c *columnBuilder) bool {
		return c == nil || len(c.entries) == 0 || c.entries[len(c.entries)-1].row() < row
	})
	slices.SortFunc(columns, func(x, y *columnBuilder) int { return x.key.compare(y.key) })
	return columns
}

func (g *groupParts) appendTo(parts []Part, names *group) []Part {
	return append(parts, Part{names.dictionaries, g.dictionaries}, Part{names.entries, g.entries})
}
