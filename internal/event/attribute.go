package event

import (
	"encoding/json"
	"strings"
)

// Attribute is one dynamic value of an event, whole and with the digits that it was written with.
type Attribute struct {
	// Key is the dotted path.
	Key string
	// Value is a scalar, an array or an empty object.
	Value json.RawMessage
}

// Attributes lists the attributes in the order of Raw, as if what the paths cover were not there.
func (e *Event) Attributes(hidden Paths) []Attribute {
	var attributes []Attribute
	var collect func(object string, at path)
	collect = func(object string, at path) {
		for key, value := range children(object) {
			if value[0] == '{' && !isLeaf(value) {
				collect(value, at.child(key))
			} else {
				attributes = append(attributes, Attribute{Key: at.child(key).dotted, Value: json.RawMessage(value)})
			}
		}
	}
	collect(e.unmapped(hidden), path{})
	return attributes
}

// Attribute gives the value at a dotted path, which may be an object, or nil if there is none.
// A path that leads through an array, or that the event holds twice, gives an array of the values.
func (e *Event) Attribute(key string, hidden Paths) json.RawMessage {
	var found []string
	several := false
	var seek func(container string, at path, inArray bool)
	seek = func(container string, at path, inArray bool) {
		for quotedKey, value := range children(container) {
			if child := at.child(quotedKey); child.dotted == key {
				found = append(found, value)
				several = several || inArray || len(found) > 1
			} else if Under(key, child.dotted) && !isLeaf(value) {
				seek(value, child, inArray || value[0] == '[')
			}
		}
	}
	seek(e.unmapped(hidden), path{}, false)
	switch {
	case several:
		return json.RawMessage("[" + strings.Join(found, ",") + "]")
	case found != nil:
		return json.RawMessage(found[0])
	default:
		return nil
	}
}

// unmapped gives Raw without its mapped and hidden values, and without the containers that held
// nothing else.
func (e *Event) unmapped(hidden Paths) string {
	c := encoders.Get().(*encoder)
	defer encoders.Put(c)
	// A writer with a key to Elasticsearch is not checked by a gateway.
	if c.scanner.scan(e.Raw, anyDepth) != nil {
		return "{}"
	}
	ordinal, mapped := -1, e.Mapped
	var keep func(dst []byte, value string, at path) []byte
	keep = func(dst []byte, value string, at path) []byte {
		if !isLeaf(value) {
			if whole := appendContainer(dst, value, at, keep); len(whole) > len(dst)+len("{}") {
				return whole
			}
			return nil
		}
		if ordinal++; len(mapped) > 0 && mapped[0] == ordinal {
			mapped = mapped[1:]
			return nil
		}
		if hidden.Cover(at.dotted) {
			return nil
		}
		return appendCompacted(dst, value)
	}
	return view(appendContainer(make([]byte, 0, len(e.Raw)), strings.TrimSpace(e.Raw), path{}, keep))
}
