package graph

import (
	"encoding/json"

	"trailkeep/internal/access"
	"trailkeep/internal/event"
)

// attributes answers as Event.Attribute does, but parses the event once for all plain keys.
type attributes struct {
	event  *event.Event
	hidden event.Paths
	// keys has each key once, in the event's order.
	keys   []string
	values map[string]json.RawMessage
	// compound marks the keys that stand twice, or for an object.
	compound map[string]bool
}

func attributesOf(e *event.Event, hidden access.Hidden) attributes {
	a := attributes{event: e, hidden: hidden.Paths(), values: map[string]json.RawMessage{}, compound: map[string]bool{}}
	for _, attribute := range e.Attributes(a.hidden) {
		if a.values[attribute.Key] != nil {
			a.compound[attribute.Key] = true
			continue
		}
		a.keys, a.values[attribute.Key] = append(a.keys, attribute.Key), attribute.Value
		for _, parent := range parentsOf(attribute.Key) {
			a.compound[parent] = true
		}
	}
	return a
}

func parentsOf(key string) (parents []string) {
	for i := range min(len(key), event.MaxKeyBytes) {
		if key[i] == '.' {
			parents = append(parents, key[:i])
		}
	}
	return parents
}

func (a attributes) value(key string) json.RawMessage {
	plain := !a.compound[key]
	for _, parent := range parentsOf(key) {
		plain = plain && (a.values[parent] == nil || a.values[parent][0] != '[')
	}
	if plain {
		return a.values[key]
	}
	return a.event.Attribute(key, a.hidden)
}
