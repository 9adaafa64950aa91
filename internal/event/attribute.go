package event

import (
	"encoding/json"
	"strings"

	"trailkeep/internal/event/jsonscan"
)

// Attribute is one dynamic value of an event, whole and with the digits that it was written with.
type Attribute struct {
	// Key is the dotted path.
	Key string
	// Value is a scalar, an array or an empty object.
	Value json.RawMessage
}

// Attributes lists the attributes in the order of Raw and Wrapper, as if what the paths cover were not there.
func (e *Event) Attributes(hidden Paths) []Attribute {
	var attributes []Attribute
	var collect func(object string, at jsonscan.Path)
	collect = func(object string, at jsonscan.Path) {
		for key, value := range jsonscan.Children(object) {
			if value[0] == '{' && !jsonscan.IsLeaf(value) {
				collect(value, at.Child(key))
			} else {
				attributes = append(attributes, Attribute{Key: at.Child(key).Dotted, Value: json.RawMessage(value)})
			}
		}
	}
	collect(e.unmapped(hidden), jsonscan.Path{})
	return attributes
}

// Attribute gives the value at a dotted path, which may be an object, or nil if there is none.
// A path that leads through an array, or that the event holds twice, gives an array of the values.
func (e *Event) Attribute(key string, hidden Paths) json.RawMessage {
	var found []string
	several := false
	var seek func(container string, at jsonscan.Path, inArray bool)
	seek = func(container string, at jsonscan.Path, inArray bool) {
		for quotedKey, value := range jsonscan.Children(container) {
			if child := at.Child(quotedKey); child.Dotted == key {
				found = append(found, value)
				several = several || inArray || len(found) > 1
			} else if Under(key, child.Dotted) && !jsonscan.IsLeaf(value) {
				seek(value, child, inArray || value[0] == '[')
			}
		}
	}
	seek(e.unmapped(hidden), jsonscan.Path{}, false)
	switch {
	case several:
		return json.RawMessage("[" + strings.Join(found, ",") + "]")
	case found != nil:
		return json.RawMessage(found[0])
	default:
		return nil
	}
}

// unmapped gives Raw and Wrapper without the mapped and hidden values, and without the containers that held
// nothing else.
func (e *Event) unmapped(hidden Paths) string {
	s := jsonscan.Borrow()
	defer s.Return()
	// A writer with a key to Elasticsearch is not checked by a gateway.
	if _, err := e.Scan(s, jsonscan.AnyDepth); err != nil {
		return "{}"
	}
	ordinal, mapped := -1, e.Mapped
	var keep func(dst []byte, value string, at jsonscan.Path) []byte
	keep = func(dst []byte, value string, at jsonscan.Path) []byte {
		if !jsonscan.IsLeaf(value) {
			if whole := jsonscan.AppendContainer(dst, value, at, keep); len(whole) > len(dst)+len("{}") {
				return whole
			}
			return nil
		}
		ordinal++
		if len(mapped) > 0 && mapped[0] == ordinal {
			mapped = mapped[1:]
			return nil
		}
		if hidden.Cover(at.Dotted) {
			return nil
		}
		return jsonscan.AppendCompacted(dst, value)
	}
	kept := jsonscan.AppendContainer(make([]byte, 0, len(e.Raw)), e.WithWrapper(), jsonscan.Path{}, keep)
	return jsonscan.View(kept)
}
