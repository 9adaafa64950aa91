package export

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// row is an event as access.Scope.Show gave it.
type row struct {
	event  *event.Event
	hidden access.Hidden
}

var fieldAt = func() map[string]*event.Definition {
	all := map[string]*event.Definition{}
	for i, d := range event.Definitions {
		all[d.Path] = &event.Definitions[i]
	}
	return all
}()

// value gives the value at one of event.ShownPaths, or nil if it is missing or hidden.
func (r row) value(path string) any {
	e := r.event
	switch path {
	case "time":
		return e.Time.UTC().Format(time.RFC3339Nano)
	case "receivedAt":
		return e.ReceivedAt.UTC().Format(time.RFC3339Nano)
	case "timeEstimated":
		return e.TimeEstimated
	case "reservedFields":
		if reserved := r.hidden.Fields(); len(reserved) > 0 {
			return reserved
		}
	case "resource.attributes":
		if attributes := e.Attributes(r.hidden.Paths()); len(attributes) > 0 {
			return objectOf(attributes)
		}
	case "raw":
		if e.Raw != "" && !r.hidden.Field(access.Raw) {
			return e.Original()
		}
	default:
		if field := fieldAt[path]; *field.Value(e) != "" {
			return field.Show(*field.Value(e))
		}
	}
	return nil
}

// objectOf keeps the attributes' order and digits. A key that occurs twice gets an array of its
// values, as most parsers would keep only one of two equal keys.
func objectOf(attributes []event.Attribute) json.RawMessage {
	counts := make(map[string]int, len(attributes))
	size := 0
	for _, a := range attributes {
		counts[a.Key]++
		size += len(a.Key) + len(a.Value) + len(`"":,`)
	}
	var repeated map[string][][]byte
	if len(counts) < len(attributes) {
		repeated = valuesByKey(attributes)
	}

	object := append(make([]byte, 0, size+1), '{')
	for _, a := range attributes {
		count := counts[a.Key]
		if count == 0 {
			continue
		}
		object = appendKey(object, a.Key)
		if count == 1 {
			object = append(object, a.Value...)
		} else {
			object = fmt.Appendf(object, "[%s]", bytes.Join(repeated[a.Key], []byte(",")))
			delete(counts, a.Key)
		}
		object = append(object, ',')
	}
	return jsonscan.CloseList(object, '}')
}

func valuesByKey(attributes []event.Attribute) map[string][][]byte {
	values := map[string][][]byte{}
	for _, a := range attributes {
		values[a.Key] = append(values[a.Key], a.Value)
	}
	return values
}

// appendKey spells a key as encoding/json does, and calls that only for a key which may need an escape.
func appendKey(dst []byte, key string) []byte {
	if strings.ContainsFunc(key, mayNeedEscape) {
		quoted, _ := json.Marshal(key) // Any string can be encoded.
		dst = append(dst, quoted...)
		return append(dst, ':')
	}
	dst = append(dst, '"')
	dst = append(dst, key...)
	return append(dst, '"', ':')
}

func mayNeedEscape(r rune) bool {
	return r < ' ' || r > '~' || r == '"' || r == '\\' || r == '<' || r == '>' || r == '&'
}
