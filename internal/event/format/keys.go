package format

import (
	"slices"
	"strings"
	"sync"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// rule says that a key supplies a slot. The lowest rank wins, and rank 0 is no rule.
type rule struct {
	slot    slot
	rank    int
	inArray bool
}

// configuredRank is that of an input's fields: map. The formats' keys follow in steps of two, so
// that another spelling of a key comes right after it.
const configuredRank = 1

func (r rule) accepts(l *jsonscan.Leaf) bool {
	if l.InArray && !r.inArray || l.Kind == jsonscan.Empty {
		return false
	}
	return l.Kind != jsonscan.Bool || r.slot.isEvidence()
}

// mark is one list of one format's marks.
type mark struct{ format, list int }

// knownKey is all that the formats say of one key, in any spelling.
type knownKey struct {
	marks []mark
	// rules has one for each format.
	rules []rule
	// spellings are those that some format lists for a slot.
	spellings []string
	// guards has the fields that the key is another name of, for each format.
	guards          []event.Guard
	guardEverywhere event.Guard
}

// knownKeys has the formats' keys by their folded form.
var knownKeys = sync.OnceValue(func() map[string]*knownKey {
	all := map[string]*knownKey{}
	entry := func(key string) *knownKey {
		folded := event.FoldKey(key)
		if all[folded] == nil {
			all[folded] = &knownKey{rules: make([]rule, len(formats)), guards: make([]event.Guard, len(formats))}
		}
		return all[folded]
	}
	for number, f := range formats {
		for list, marks := range f.marks {
			for key := range strings.FieldsSeq(marks) {
				entry(key).marks = append(entry(key).marks, mark{number, list})
			}
		}
		for s := range slotCount {
			for i, key := range f.keysFor(s) {
				path, inArray := strings.CutSuffix(key, "[]")
				known := entry(path)
				known.rules[number] = rule{slot: s, rank: configuredRank + 1 + 2*i, inArray: inArray}
				known.spellings = append(known.spellings, path)
			}
		}
		for _, field := range event.ReservableFields {
			for _, key := range slices.Concat(f.pathsFor(slotOf(field)), strings.Fields(f.repeats[field])) {
				known := entry(key)
				known.guards[number] |= event.GuardOf(field)
				if f.inVersion1 {
					known.guardEverywhere |= event.GuardOf(field)
				}
			}
		}
	}
	return all
})
