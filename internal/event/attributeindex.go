package event

import (
	"encoding/json"
	"strings"

	"trailkeep/internal/event/jsonscan"
)

// AttributeIndex answers as Event.Attribute does, for any number of keys, after one pass over the event.
type AttributeIndex struct {
	// Keys has each key of Event.Attributes once, in the same order.
	Keys []string
	// Bytes is about the memory that the index takes.
	Bytes int

	entries map[string]indexEntry
}

// indexEntry is all that stands at one path.
type indexEntry struct {
	values  []string
	inArray bool
	listed  bool
}

// indexEntryBytes is about what a path takes in the index beside its text.
const indexEntryBytes = 128

// IndexAttributes indexes the attributes, as if what the paths cover were not there.
func (e *Event) IndexAttributes(hidden Paths) *AttributeIndex {
	text := e.unmapped(hidden)
	index := &AttributeIndex{Bytes: len(e.Raw) + len(e.Wrapper), entries: map[string]indexEntry{}}
	index.addChildren(text, jsonscan.Path{}, false)
	return index
}

func (x *AttributeIndex) addChildren(container string, at jsonscan.Path, inArray bool) {
	for quotedKey, value := range jsonscan.Children(container) {
		child := at.Child(quotedKey)
		// An array's elements have no path of their own.
		if quotedKey != "" {
			x.add(child.Dotted, value, inArray)
		}
		if !jsonscan.IsLeaf(value) {
			x.addChildren(value, child, inArray || value[0] == '[')
		}
	}
}

func (x *AttributeIndex) add(key, value string, inArray bool) {
	entry := x.entries[key]
	entry.values = append(entry.values, value)
	entry.inArray = entry.inArray || inArray
	if !entry.listed && !inArray && (value[0] != '{' || jsonscan.IsLeaf(value)) {
		entry.listed = true
		x.Keys = append(x.Keys, key)
	}
	x.entries[key] = entry
	x.Bytes += indexEntryBytes + len(key)
}

// Value gives a copy of the value at a dotted path, or nil if there is none.
func (x *AttributeIndex) Value(key string) json.RawMessage {
	entry, found := x.entries[key]
	switch {
	case !found:
		return nil
	case entry.inArray || len(entry.values) > 1:
		return json.RawMessage("[" + strings.Join(entry.values, ",") + "]")
	default:
		return json.RawMessage(entry.values[0])
	}
}
