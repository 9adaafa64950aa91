package event

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// rule says that a key supplies a slot. The lowest rank wins, and rank 0 is no rule.
type rule struct {
	slot    slot
	rank    uint8
	inArray bool
}

// meaning is all that is known of one path.
type meaning struct {
	path string
	// marks has two bits for each format, one for each of its lists of marks.
	marks    uint16
	byFormat [len(formats)]rule
	// configured holds the slots that the fields: map fills from this path.
	configured []slot
}

// foldKey makes event_name, eventName, EVENT-NAME and "Event Name" alike.
func foldKey(key string) string {
	return strings.Map(func(r rune) rune {
		if r == '_' || r == '-' || r == ' ' {
			return -1
		}
		return r
	}, strings.ToLower(key))
}

// knownKeys gives the meaning of the formats' keys, by their folded form. spelled has them as listed.
var knownKeys, spelledKeys = func() (map[string]meaning, map[string]bool) {
	known, spelled := map[string]meaning{}, map[string]bool{}
	for f, format := range formats {
		for list, marks := range format.marks {
			for key := range strings.FieldsSeq(marks) {
				m := known[foldKey(key)]
				m.marks |= 1 << (2*f + list)
				known[foldKey(key)] = m
			}
		}
		for s, keys := range format.keys {
			for i, key := range strings.Fields(keys) {
				key, inArray := strings.CutSuffix(key, "[]")
				m := known[foldKey(key)]
				// The odd ranks are for other spellings, and 1 is for the fields: map.
				m.byFormat[f] = rule{slot: s, rank: uint8(2 + 2*i), inArray: inArray}
				known[foldKey(key)], spelled[key] = m, true
			}
		}
	}
	return known, spelled
}()

// The bounds on what a mapper remembers of the paths that it has met.
const (
	maxRememberedPaths = 2048
	maxRecentLeaves    = 256
)

// mapper finds the fields among an event's leaves.
type mapper struct {
	configured map[string][]slot
	remembered map[string]*meaning
	// recent is the meaning of each leaf of the event before, whose keys this one likely repeats.
	recent [maxRecentLeaves]*meaning
	// candidates are the leaves of this event that mean something.
	candidates []candidate
	found      findings
}

type candidate struct {
	ordinal int
	meaning *meaning
}

// findings holds the leaf that won each slot.
type findings struct {
	leaves [slotCount]*leaf
	ranks  [slotCount]uint8
}

func (f *findings) text(s slot) string {
	if f.leaves[s] == nil {
		return ""
	}
	return f.leaves[s].text
}

func newMapper(fields map[string]string) (mapper, error) {
	m := mapper{configured: map[string][]slot{}, remembered: map[string]*meaning{}}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		s, known := settableSlots[name]
		if !known {
			return m, fmt.Errorf("fields: unknown field %q: use one of %s", name, strings.Join(slices.Sorted(maps.Keys(settableSlots)), ", "))
		}
		if fields[name] == "" || len(fields[name]) > MaxKeyBytes {
			return m, fmt.Errorf("fields: %s needs a dotted path of 1 to %d bytes", name, MaxKeyBytes)
		}
		m.configured[foldKey(fields[name])] = append(m.configured[foldKey(fields[name])], s)
	}
	return m, nil
}

var meaningless = &meaning{}

func (m *mapper) meaningOf(ordinal int, path string) *meaning {
	if ordinal < maxRecentLeaves && m.recent[ordinal] != nil && m.recent[ordinal].path == path {
		return m.recent[ordinal]
	}
	if len(path) > MaxKeyBytes {
		return meaningless
	}
	found := m.remembered[path]
	if found == nil {
		found = m.learn(strings.Clone(path))
	}
	if ordinal < maxRecentLeaves {
		m.recent[ordinal] = found
	}
	return found
}

func (m *mapper) learn(path string) *meaning {
	folded := foldKey(path)
	learnt := knownKeys[folded]
	learnt.path, learnt.configured = path, m.configured[folded]
	for f := range learnt.byFormat {
		if r := &learnt.byFormat[f]; r.rank > 0 && !spelledKeys[path] {
			r.rank++
		}
	}
	if len(m.remembered) >= maxRememberedPaths {
		clear(m.remembered)
	}
	m.remembered[path] = &learnt
	return &learnt
}

// find recognises the format and fills m.found. It gives the format's number.
func (m *mapper) find(leaves []leaf) int {
	m.candidates, m.found = m.candidates[:0], findings{}
	var marks uint16
	for i := range leaves {
		meaning := m.meaningOf(i, leaves[i].path)
		marks |= meaning.marks
		if meaning.byFormat != meaningless.byFormat || meaning.configured != nil {
			m.candidates = append(m.candidates, candidate{ordinal: i, meaning: meaning})
		}
	}
	format := 0
	for format < len(formats)-1 && marks>>(2*format)&3 != 3 {
		format++
	}
	for _, c := range m.candidates {
		l := &leaves[c.ordinal]
		for _, s := range c.meaning.configured {
			m.found.offer(l, rule{slot: s, rank: 1, inArray: true})
		}
		if c.meaning.configured == nil {
			m.found.offer(l, c.meaning.byFormat[format])
		}
	}
	return format
}

func (r rule) accepts(l *leaf) bool {
	return r.rank > 0 && (r.inArray || !l.inArray) && l.kind != kindEmpty && (l.kind != kindBool || r.slot >= firstEvidence)
}

func (l *leaf) isBlank() bool { return l.kind == kindNull || l.text == "" }

// offer lets a leaf compete for a slot. Of a repeated key the last wins, as in most JSON readers;
// of an array's elements the first.
func (f *findings) offer(l *leaf, r rule) {
	if !r.accepts(l) || l.isBlank() || r.slot == slotOutcome && outcomeOf(l.text) == "" {
		return
	}
	if best := f.ranks[r.slot]; best == 0 || r.rank < best || r.rank == best && !l.inArray {
		f.leaves[r.slot], f.ranks[r.slot] = l, r.rank
	}
}

// appendMapped lists the leaves that the fields stand for: the winners, and the candidates that
// are blank or say the same. An array keeps its elements, so that it is shown as it was.
func (m *mapper) appendMapped(mapped []int, leaves []leaf, format int) []int {
	for _, c := range m.candidates {
		l, r := &leaves[c.ordinal], c.meaning.byFormat[format]
		if c.meaning.configured != nil {
			r = rule{slot: slices.Min(c.meaning.configured), rank: 1, inArray: true}
		}
		private := r.slot == slotUserLogin || r.slot == slotSourceIP || r.slot == slotUserAgent
		if r.accepts(l) && r.slot < firstEvidence && (!l.inArray || private) && (l.isBlank() || l.text == m.found.text(r.slot)) {
			mapped = append(mapped, c.ordinal)
		}
	}
	return mapped
}
