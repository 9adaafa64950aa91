package event

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"trailkeep/internal/event/jsonscan"
)

// AttributeObject gives attributes as one JSON object, in their order and with their digits. A key that
// occurs twice gets an array of its values, as most parsers would keep only one of two equal keys.
func AttributeObject(attributes []Attribute) json.RawMessage {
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
		object = appendMemberKey(object, a.Key)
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

func valuesByKey(attributes []Attribute) map[string][][]byte {
	values := map[string][][]byte{}
	for _, a := range attributes {
		values[a.Key] = append(values[a.Key], a.Value)
	}
	return values
}

// appendMemberKey spells a key as encoding/json does, and calls that only for a key which may need an escape.
func appendMemberKey(dst []byte, key string) []byte {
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
