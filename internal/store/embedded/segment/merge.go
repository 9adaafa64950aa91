package segment

import "slices"

// AddSegment takes all events of a stored segment, which ShouldMerge has chosen.
func (b *Builder) AddSegment(source Source, info Info) error {
	parts := map[string]string{}
	err := source.EachPart(info.ID, "", func(name string, data []byte) { parts[name] = string(data) })
	if err != nil {
		return err
	}
	refs, err := decodeOrder(parts[orderPart], &info)
	if err != nil {
		return err
	}
	l, err := decodeLayout(parts[layoutPart], &info)
	if err != nil {
		return err
	}

	m := merger{Builder: b, rows: info.Rows}
	for index := range sharedGroups {
		if g := l.shared(index); g != nil {
			m.addGroup(parts[g.dictionaries], parts[g.entries])
		}
	}
	for _, large := range l.large {
		m.addGroup(parts[large.dictionaries], parts[large.entries])
	}
	b.order = append(b.order, refs...)
	return m.err
}

// merger adds the columns of one segment to a Builder.
type merger struct {
	*Builder
	rows    int
	decoded dictionary
	// numbers has the Builder's number for each value of the column in hand.
	numbers []uint32
	err     error
}

func (m *merger) addGroup(dictionariesData, entriesData string) {
	if dictionariesData == "" {
		m.err = ErrDamaged
	}
	dictionaries, entries := readPart(dictionariesData), readPart(entriesData)
	var values, uses storedColumn
	for m.err == nil && dictionaries.next(&values) {
		if !entries.next(&uses) || uses.key != values.key {
			m.err = ErrDamaged
			return
		}
		m.err = m.addColumn(&values, &uses)
	}
	if dictionaries.failed {
		m.err = ErrDamaged
	}
}

func (m *merger) addColumn(values, uses *storedColumn) (err error) {
	var c *columnBuilder
	if values.key.is(ofKey) {
		c = m.keyColumn(values.key)
	} else if index := slices.Index(fieldColumns, values.key.name); index >= 0 {
		c = m.fieldColumn(index)
	} else {
		return ErrDamaged
	}

	if err := m.decoded.decode(values); err != nil {
		return err
	}
	m.numbers = m.numbers[:0]
	for i := range m.decoded.ends {
		m.numbers = append(m.numbers, m.number(c, m.decoded.value(i)))
	}
	if len(m.numbers) == 0 {
		m.numbers = append(m.numbers, 0)
	}

	start := len(c.entries)
	c.entries, err = appendEntries(withRoom(c.entries, min(uses.count, maxRows)), uses, values.count, m.rows)
	for i, e := range c.entries[start:] {
		c.entries[start+i] = newEntry(len(m.order)+e.row(), m.numbers[e.value()])
	}
	m.weight += entryWeight * uses.count
	return err
}

// AddBuilder takes all events of another Builder.
func (b *Builder) AddBuilder(other *Builder) {
	var numbers []uint32
	add := func(to, from *columnBuilder) {
		numbers = numbers[:0]
		for i := range uint32(len(from.ends)) {
			numbers = append(numbers, b.number(to, from.value(i)))
		}
		if len(numbers) == 0 {
			numbers = append(numbers, 0)
		}
		to.entries = slices.Grow(to.entries, len(from.entries))
		for _, e := range from.entries {
			to.entries = append(to.entries, newEntry(len(b.order)+e.row(), numbers[e.value()]))
		}
		b.weight += entryWeight * len(from.entries)
	}
	for index, from := range other.fields {
		if from != nil {
			add(b.fieldColumn(index), from)
		}
	}
	for _, first := range other.keys {
		for from := first; from != nil; from = from.sibling {
			add(b.keyColumn(from.key), from)
		}
	}
	b.order = append(b.order, other.order...)
}
