// Package format finds an event's fields among its keys. Each kind of log is one file, which
// registers a format.
package format

import (
	"cmp"
	"slices"
	"strings"

	"trailkeep/internal/event"
)

// format says how one kind of log is recognised, and where it keeps each field.
// Each list of keys has dotted paths with spaces between them, best first. [] ends one that may lie in an array.
type format struct {
	// name is part of the provenance of stored events, so it must not change.
	name string
	// marks recognise the format: an event has a key from each of these lists.
	marks []string
	// priority decides between formats that both recognise an event. The lowest wins.
	priority int

	time   string
	fields map[event.Field]string
	// evidence lists the keys that only tell of a field, and so stay attributes too.
	evidence map[slot]string
	// derive, if set, fills in what no single key states.
	derive func(e *event.Event, found *findings)

	// The rest is for the field policy.

	// inferredFrom lists the keys that decide a field also where they are missing.
	inferredFrom map[event.Field]string
	// derivedFrom names the slot that derive makes a field of, where the field has no key of its own.
	derivedFrom map[event.Field]slot
	// repeats lists the keys whose text holds a field's value once more.
	repeats map[event.Field]string
	// sessionMark, if set, stands in a user's ID before the name of a session, which is the login.
	sessionMark string

	// inVersion1 marks a format that format version 1 recognised. Its keys for the reservable fields
	// are hidden with them in events of every format.
	inVersion1 bool

	// register sets these. term stands for the format in a provenance, and number is its place in formats.
	term   string
	number int
}

// formats is in the order in which they are tried.
var formats []*format

func register(f format) {
	f.term = formatTerm + f.name
	formats = append(formats, &f)
	slices.SortFunc(formats, func(a, b *format) int {
		return cmp.Or(cmp.Compare(a.priority, b.priority), strings.Compare(a.name, b.name))
	})
	for number, f := range formats {
		f.number = number
	}
}

// keysFor lists the keys that compete for a slot, with their [].
func (f *format) keysFor(s slot) []string {
	switch {
	case s == timeSlot:
		return strings.Fields(f.time)
	case s.isEvidence():
		return strings.Fields(f.evidence[s])
	default:
		return strings.Fields(f.fields[s.definition().Field])
	}
}

// pathsFor is keysFor without the [].
func (f *format) pathsFor(s slot) []string {
	keys := f.keysFor(s)
	for i, key := range keys {
		keys[i] = strings.TrimSuffix(key, "[]")
	}
	return keys
}
