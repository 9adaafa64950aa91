package format

import (
	"slices"
	"strings"
	"sync"

	"trailkeep/internal/event"
)

// ReadFields are the fields that come from an event's keys, and so can be hidden with them.
var ReadFields = event.FieldsWith(func(d event.Definition) bool {
	return d.Key != "" || d.Field == event.FieldChannel || d.Field == event.FieldOutcome || d.AfterVersion1
})

// ReadFrom gives the terms of which a provenance has one if the field comes from a key that the paths cover.
func ReadFrom(field event.Field, paths event.Paths) []string {
	var terms []string
	for _, path := range paths {
		terms = append(terms, string(field)+"="+path)
	}
	for _, f := range formats {
		if slices.ContainsFunc(strings.Fields(f.inferredFrom[field]), paths.Cover) {
			terms = append(terms, f.term)
		}
	}
	return terms
}

// MayReadFrom reports whether some format takes the field from a key that the paths cover.
func MayReadFrom(field event.Field, paths event.Paths) bool {
	for _, path := range paths {
		path = event.FoldKey(path)
		if slices.ContainsFunc(keysByField()[field], func(key string) bool { return event.Under(key, path) }) {
			return true
		}
	}
	return false
}

// keysByField has the folded keys of all formats.
var keysByField = sync.OnceValue(func() map[event.Field][]string {
	all := map[event.Field][]string{}
	for _, field := range ReadFields {
		for _, f := range formats {
			for _, key := range f.keysBehind(field) {
				all[field] = append(all[field], event.FoldKey(key))
			}
		}
	}
	return all
})

// keysBehind lists every key that can have a part in a field.
func (f *format) keysBehind(field event.Field) []string {
	slots := []slot{slotOf(field)}
	if from, derived := f.derivedFrom[field]; derived {
		slots = append(slots, from)
	}
	switch field {
	case event.FieldUserLogin:
		slots = append(slots, userIDSlot)
	case event.FieldOutcome:
		slots = append(slots, outcome, errorCode, nameSlot)
	}
	keys := strings.Fields(f.inferredFrom[field])
	for _, s := range slots {
		keys = append(keys, f.pathsFor(s)...)
	}
	return keys
}
