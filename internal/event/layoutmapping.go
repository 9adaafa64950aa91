package event

import "slices"

// layoutMapping is what the mapper finds in every event of one layout.
type layoutMapping struct {
	format     *format
	candidates []candidate
	// winners fill the slots. outcomes are offered for each event, since only some values are one.
	winners, outcomes []candidate
	// rivals says that a value lost a slot. Whether it is mapped too depends on its text.
	rivals bool
	mapped []int
}

// settle maps a layout's own leaves.
func (m *mapper) settle(leaves []leaf) *layoutMapping {
	settled := &layoutMapping{format: m.find(leaves, nil), candidates: slices.Clone(m.candidates), mapped: m.appendMapped(nil, leaves, nil)}
	for _, c := range m.candidates {
		switch l := &leaves[c.ordinal]; {
		case c.slot == slotOutcome:
			settled.outcomes = append(settled.outcomes, c)
		case l == m.found.leaves[c.slot]:
			settled.winners = append(settled.winners, c)
		case c.slot < firstEvidence && !l.isFixed():
			settled.rivals = true
		}
	}
	return settled
}

func (m *layoutMapping) find(leaves []leaf, f *findings) {
	*f = findings{}
	for _, c := range m.winners {
		f.leaves[c.slot] = &leaves[c.ordinal]
	}
	for i := range m.outcomes {
		f.offer(&leaves[m.outcomes[i].ordinal], &m.outcomes[i].rule)
	}
}
