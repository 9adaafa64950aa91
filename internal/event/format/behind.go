package format

import (
	"slices"

	"trailkeep/internal/event"
)

// KeysBehind has, for each of ReadFields, the folded keys that a format could read it from.
type KeysBehind map[event.Field][]string

// KeysBehindFields gives those of an event's format, whichever keys the event has. The caller must not change them.
func KeysBehindFields(e *event.Event) (keys KeysBehind) {
	inspect(e, func(found *findings) {
		f := found.format
		f.behindOnce.Do(func() {
			f.behind = KeysBehind{}
			for _, field := range ReadFields {
				for _, key := range slices.Concat(f.keysBehind(field), f.inferredFrom[field]) {
					f.behind[field] = append(f.behind[field], event.FoldKey(key))
				}
			}
		})
		keys = f.behind
	})
	return keys
}

// Fields lists those that could be read from a path, or from below it.
func (k KeysBehind) Fields(path string) (fields []event.Field) {
	path = event.FoldKey(path)
	for field, keys := range k {
		if slices.ContainsFunc(keys, func(key string) bool { return event.Under(key, path) }) {
			fields = append(fields, field)
		}
	}
	return fields
}
