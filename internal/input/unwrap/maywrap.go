package unwrap

import (
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format/envelope"
	"trailkeep/internal/event/jsonscan"
)

// MayWrap is the quick test that spares ordinary events all other work. It takes the event that a
// text gave as it stands, and the values that were found on the way.
func MayWrap(e *event.Event, leaves []jsonscan.Leaf) bool {
	if e.Name == "" {
		return hasPayload(leaves, e.UserLogin == "" && e.UserID == "")
	}
	if e.FormatDefinition != "" && !strings.Contains(e.Name, "{") {
		return false
	}

	// A wrapper gets a name only from its payload, or from a key that envelope.Records knows of.
	if e.Name[0] == '{' {
		return true
	}
	for i := range leaves {
		l := &leaves[i]
		if l.Path != "" && hints.lengths[l.Path[0]]>>(len(l.Path)%64)&1 == 1 && hints.match(l) {
			return true
		}
	}
	return hints.fitsClosedRecord(leaves)
}

// hasPayload reports whether any value could hold an event.
func hasPayload(leaves []jsonscan.Leaf, mayBeBatch bool) bool {
	for i := range leaves {
		l := &leaves[i]
		if holdsJSON(l) || mayBeBatch && mayBeInBatch(l) {
			return true
		}
		if l.Path != "" && hints.firstBytes[l.Path[0]] && hints.isInPayload(l.Path) {
			return true
		}
	}
	return false
}

// mayBeInBatch rules out a plain list such as "tags":["a","b"], and all that is no array.
func mayBeInBatch(l *jsonscan.Leaf) bool {
	if !l.InArray && (l.Kind != jsonscan.Empty || l.Text != "[]") {
		return false
	}
	return strings.Contains(l.Path, ".") || batchKeys.has(l.Path) || logBatchPaths.has(l.Path)
}

func holdsJSON(l *jsonscan.Leaf) bool {
	return l.Kind == jsonscan.String && !l.PlainText && strings.Contains(l.Text, `{`)
}

// hintTable is envelope.Records, arranged for MayWrap.
type hintTable struct {
	// lengths has, by a path's first byte, a bit for the length of each path in strings and always.
	lengths [256]uint64
	// strings has the payloads that count if they hold JSON, and always the paths that count as they are.
	strings, always map[string]bool
	// payloads has those that may be an object or base64, and firstBytes how they begin.
	payloads   []string
	firstBytes [256]bool
	// closed has the records with an object for a payload and a fixed list of keys.
	closed []envelope.Record
}

var hints = newHintTable()

func newHintTable() *hintTable {
	t := &hintTable{strings: map[string]bool{}, always: map[string]bool{}}
	add := func(set map[string]bool, path string) {
		set[path] = true
		t.lengths[path[0]] |= 1 << (len(path) % 64)
	}
	for _, b := range envelope.MarkedBatches {
		add(t.always, b.Mark)
	}
	for _, r := range envelope.Records {
		add(t.strings, r.Payload)
		if r.Object || r.Base64 {
			t.payloads = append(t.payloads, r.Payload)
			t.firstBytes[r.Payload[0]] = true
		}
		known := slices.ContainsFunc(t.closed, func(c envelope.Record) bool { return c.Payload == r.Payload })
		switch {
		case r.Base64:
			add(t.always, r.Payload)
		case r.Object && r.Only != nil && !known:
			t.closed = append(t.closed, r)
		case r.Object && r.Only == nil && len(r.Marks) == 1 && r.Needs < envelope.Named:
			add(t.always, r.Marks[0])
		}
	}
	return t
}

func (t *hintTable) match(l *jsonscan.Leaf) bool {
	return holdsJSON(l) && t.strings[l.Path] || t.always[l.Path]
}

func (t *hintTable) isInPayload(path string) bool {
	return slices.ContainsFunc(t.payloads, func(payload string) bool { return isAtOrBelow(path, payload) })
}

func (t *hintTable) fitsClosedRecord(leaves []jsonscan.Leaf) bool {
	for i := range t.closed {
		if hasOnlyKeysOf(&t.closed[i], leaves) {
			return true
		}
	}
	return false
}

func hasOnlyKeysOf(r *envelope.Record, leaves []jsonscan.Leaf) bool {
	for i := range leaves {
		path := leaves[i].Path
		isListed := func(key string) bool { return isAtOrBelow(path, key) }
		if !isListed(r.Payload) && !slices.ContainsFunc(r.Only, isListed) {
			return false
		}
	}
	return true
}

func isAtOrBelow(path, key string) bool {
	return (len(path) == len(key) || len(path) > len(key) && path[len(key)] == '.') && path[:len(key)] == key
}
