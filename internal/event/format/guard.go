package format

import (
	"slices"
	"strings"
	"sync"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// A key is another name for a reservable field where a format could have read the field from it, or
// repeats the field in it. Whoever may not see the field may not see or search the key. That depends
// on the event's format and the key alone, so it tells nothing of the event's values.

// Guard gives the fields that a leaf of the last event tells. The leaf may also be one of its wrapper's.
func (t *Tracer) Guard(e *event.Event, l *jsonscan.Leaf, ordinal int, mapped bool) event.Guard {
	var m *meaning
	if ordinal < len(t.last.meanings) {
		m = t.last.meanings[ordinal]
	} else {
		m = t.last.meaningOf(l.Path)
	}
	var guard event.Guard
	if m.known != nil {
		guard = m.known.guardIn(t.last.format, e)
	}
	if mapped {
		guard |= t.mappedGuard(e, l, ordinal)
	}
	return guard
}

var loginGuard = event.GuardOf(event.FieldUserLogin)

// mappedGuard serves the keys that a field was read from although no format lists them for it.
func (t *Tracer) mappedGuard(e *event.Event, l *jsonscan.Leaf, ordinal int) (guard event.Guard) {
	found := &t.last.found
	won := false
	for _, s := range fieldSlots {
		if found.has(s) && found.winners[s].ordinal == ordinal {
			won = true
			guard |= slotGuards[s]
			// An e-mail address in the ID has become the login.
			if s == userIDSlot && (e.UserID == "" || t.last.format.userIDTellsLogin(e)) {
				guard |= loginGuard
			}
		}
	}
	if won || l.Text == "" {
		return guard
	}

	// The key lost to another that says the same.
	for _, field := range event.ReservableFields {
		if strings.EqualFold(l.Text, e.Value(field)) {
			guard |= event.GuardOf(field)
		}
	}
	if l.Text == e.UserID && t.last.format.userIDTellsLogin(e) {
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

// guardIn gives the key's guard in an event of a format.
func (k *knownKey) guardIn(f *format, e *event.Event) event.Guard {
	guard := k.guardEverywhere | k.guards[f.number]
	// Format version 1 read as an application log whatever none of its own formats recognised.
	if e.Format == "" && !f.inVersion1 {
		guard |= k.guards[len(formats)-1]
	}
	return guard
}

// Reserved gives an event's provenance, and the attributes that are other names of the hidden fields in it.
func Reserved(e *event.Event, hidden event.Guard) (provenance []string, otherNames event.Paths) {
	s := jsonscan.Borrow()
	defer s.Return()
	// Text that is no JSON has no leaves.
	_ = s.Scan(e.Raw, jsonscan.AnyDepth)
	t := tracers.Get().(*Tracer)
	defer tracers.Put(t)
	t.Trace(e, s.Leaves)

	f := t.last.format
	key := otherNamesKey{f, hidden, e.Format == ""}
	names, known := otherNamesCache.Load(key)
	if !known {
		names = keysWith(hidden, func(k *knownKey) event.Guard { return k.guardIn(f, e) })
		otherNamesCache.Store(key, names)
	}
	return slices.Clone(t.Terms), names.(event.Paths)
}

type otherNamesKey struct {
	format   *format
	hidden   event.Guard
	version1 bool
}

var otherNamesCache sync.Map

// OtherNamesEverywhere gives the keys that are other names of the fields in events of every format.
func OtherNamesEverywhere(hidden event.Guard) event.Paths {
	return keysWith(hidden, func(k *knownKey) event.Guard { return k.guardEverywhere })
}

// OtherNamesAnywhere gives the keys that are other names of the fields in some format. An index of
// format version 1 has no guards, so a search of it must pass over all of these.
func OtherNamesAnywhere(hidden event.Guard) event.Paths {
	return keysWith(hidden, (*knownKey).guardAnywhere)
}

// GuardAnywhere is OtherNamesAnywhere for one key.
func GuardAnywhere(key string) event.Guard {
	if known := knownKeys()[event.FoldKey(key)]; known != nil {
		return known.guardAnywhere()
	}
	return 0
}

func (k *knownKey) guardAnywhere() (guard event.Guard) {
	for _, inFormat := range k.guards {
		guard |= inFormat
	}
	return guard
}

func keysWith(hidden event.Guard, guardOf func(*knownKey) event.Guard) (keys event.Paths) {
	if hidden == 0 {
		return nil
	}
	for key, known := range knownKeys() {
		if guardOf(known).Overlaps(hidden) {
			keys = append(keys, event.AnySpelling(key))
		}
	}
	slices.Sort(keys)
	return keys
}

// SessionMarks lists the texts that some format puts into a user's ID before the login.
func SessionMarks() (marks []string) {
	for _, f := range formats {
		if f.sessionMark != "" {
			marks = append(marks, f.sessionMark)
		}
	}
	return marks
}
