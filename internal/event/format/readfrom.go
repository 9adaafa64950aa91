package format

import (
	"slices"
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
	for _, f := range builtIn().formats {
		if slices.ContainsFunc(f.inferredFrom[field], paths.Cover) {
			terms = append(terms, f.term)
		}
	}
	return terms
}

// MayReadFrom reports whether some event of format version 1 has the field from a key that the paths cover.
func MayReadFrom(field event.Field, paths event.Paths) bool {
	for _, path := range paths {
		path = event.FoldKey(path)
		if slices.ContainsFunc(keysByField()[field], func(key string) bool { return event.Under(key, path) }) {
			return true
		}
	}
	return false
}

// keysByField has the folded keys of the formats that version 1 read.
var keysByField = sync.OnceValue(func() map[event.Field][]string {
	all := map[event.Field][]string{}
	for _, f := range builtIn().formats {
		if !f.readByVersion1() {
			continue
		}
		for _, field := range ReadFields {
			all[field] = append(all[field], f.keysBehind(field)...)
		}
	}
	return all
})

// keysBehind lists every folded key that can have a part in a field of format version 1.
func (f *format) keysBehind(field event.Field) (keys []string) {
	slots := []slot{slotOf(field)}
	if from, derived := f.derivedFrom[field]; derived {
		slots = append(slots, from)
	}
	switch field {
	case event.FieldUserLogin:
		slots = append(slots, userIDSlot)
	case event.FieldOutcome:
		slots = append(slots, errorCode, nameSlot)
	case event.FieldEffect:
		slots = append(slots, nameSlot)
	case event.FieldUserAlias:
		slots = append(slots, f.aliasFrom...)
	case event.FieldTitle:
		for _, part := range f.titleParts {
			slots = append(slots, part.slot)
		}
	}
	for _, r := range f.rules {
		if slices.Contains(slots, r.slot) {
			keys = append(keys, r.foldedPath)
		}
	}
	return keys
}
