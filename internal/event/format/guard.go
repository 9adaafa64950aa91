package format

import (
	"maps"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// A key is another name for a reservable field where a format could have read the field from it, or
// repeats the field in it. Whoever may not see the field may not see or search the key. That depends
// on the event's format and the key alone, so it tells nothing of the event's values.
// In a format that this release cannot read, every key may be such a name.

// Guard gives the fields that a leaf of the last event tells. The leaf may also be one of its wrapper's.
func (t *Tracer) Guard(e *event.Event, l *jsonscan.Leaf, ordinal int, mapped bool) event.Guard {
	if t.unknown {
		return event.AllGuards
	}
	found := &t.last.found
	var m *meaning
	if ordinal < len(found.meanings) {
		m = found.meanings[ordinal]
	} else {
		m = t.last.meaningOf(l.Path)
	}
	guard := m.in(found.format).guard
	if mapped {
		guard |= t.mappedGuard(e, l, ordinal)
	}
	return guard
}

var loginGuard = event.GuardOf(event.FieldUserLogin)

// win says that a leaf became a field, and which fields it tells by that.
type win struct {
	won   bool
	guard event.Guard
}

// noteWins serves the keys that a field was read from although no format lists them for it.
func (t *Tracer) noteWins(e *event.Event) {
	found := &t.last.found
	t.wins = slices.Grow(t.wins[:0], len(found.leaves))[:len(found.leaves)]
	clear(t.wins)
	for _, s := range fieldSlots {
		if w := &found.winners[s]; w.rank > 0 {
			t.wins[w.ordinal] = win{won: true, guard: t.wins[w.ordinal].guard | slotGuards[s]}
		}
	}
	// An e-mail address in the ID has become the login.
	if found.has(userIDSlot) && (e.UserID == "" || t.loginInUserID) {
		t.wins[found.winners[userIDSlot].ordinal].guard |= loginGuard
	}
}

func (t *Tracer) mappedGuard(e *event.Event, l *jsonscan.Leaf, ordinal int) (guard event.Guard) {
	if ordinal < len(t.wins) && t.wins[ordinal].won {
		return t.wins[ordinal].guard
	}
	if l.Text == "" {
		return 0
	}

	// The key lost to another that says the same. If the format says for which field, that decides. To go
	// by the value there would tell that it happens to equal a hidden field.
	for _, c := range t.last.found.candidates {
		w := &t.last.found.winners[c.slot]
		if int(c.ordinal) == ordinal && c.maps && w.rank > 0 && w.text == l.Text {
			return t.wins[w.ordinal].guard
		}
	}
	for _, s := range fieldSlots {
		if slotGuards[s] != 0 && strings.EqualFold(l.Text, *s.definition().Value(e)) {
			guard |= slotGuards[s]
		}
	}
	if t.loginInUserID && l.Text == e.UserID {
		guard |= loginGuard
	}
	return guard
}

// slotGuards has the guard of each field's slot.
var slotGuards = func() (guards []event.Guard) {
	for _, field := range event.Fields {
		guards = append(guards, event.GuardOf(field))
	}
	return guards
}()

// Reserved gives an event's provenance, and the attributes that are other names of the hidden fields in it.
func Reserved(e *event.Event, hidden event.Guard) (provenance []string, otherNames event.Paths) {
	s := jsonscan.Borrow()
	defer s.Return()
	// Text that is no JSON has no leaves.
	own, _ := e.Scan(s, jsonscan.AnyDepth)
	t := tracers.Get().(*Tracer)
	defer tracers.Put(t)
	t.Trace(e, s.Leaves[:own])
	if t.unknown && hidden != 0 {
		return slices.Clone(t.Terms), topKeys(s.Leaves)
	}

	f := t.last.found.format
	names, known := f.otherNames.Load(hidden)
	if !known {
		guards := maps.Clone(builtIn().guardEverywhere)
		for key, known := range f.keys {
			guards[key] |= known.guard
		}
		names = keysWith(hidden, guards)
		f.otherNames.Store(hidden, names)
	}
	return slices.Clone(t.Terms), names.(event.Paths)
}

// topKeys gives paths that cover every leaf.
func topKeys(leaves []jsonscan.Leaf) event.Paths {
	keys := map[string]bool{}
	for _, l := range leaves {
		top, _, _ := strings.Cut(l.Path, ".")
		keys[event.Fold(strings.Clone(top))] = true
	}
	return slices.Sorted(maps.Keys(keys))
}

// OtherNamesEverywhere gives the keys that are other names of the fields in events of every format.
func OtherNamesEverywhere(hidden event.Guard) event.Paths {
	return keysWith(hidden, builtIn().guardEverywhere)
}

// OtherNamesAnywhere gives the keys that are other names of the fields in some event of format version 1.
// An index of that version has no guards, so a search of it must pass over all of these.
func OtherNamesAnywhere(hidden event.Guard) event.Paths {
	return keysWith(hidden, builtIn().guardInVersion1)
}

// GuardAnywhere is OtherNamesAnywhere for one key.
func GuardAnywhere(key string) event.Guard { return builtIn().guardInVersion1[event.FoldKey(key)] }

func keysWith(hidden event.Guard, guards map[string]event.Guard) (keys event.Paths) {
	for key, guard := range guards {
		if guard.Overlaps(hidden) {
			keys = append(keys, event.AnySpelling(key))
		}
	}
	slices.Sort(keys)
	return keys
}

// SessionMarks lists the texts that some format puts into a user's ID before the login.
func SessionMarks() (marks []string) {
	for _, f := range builtIn().formats {
		if f.sessionMark != "" {
			marks = append(marks, f.sessionMark)
		}
	}
	return marks
}
