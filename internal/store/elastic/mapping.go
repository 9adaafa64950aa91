package elastic

import (
	"encoding/json"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
)

// object is a part of a request's JSON.
type object = map[string]any

// Mapping gives the "mappings" of the index template, for all three kinds of index.
func Mapping() json.RawMessage {
	keyword := object{"type": "keyword"}
	boundedKeyword := object{"type": "keyword", "ignore_above": event.MaxTermBytes}
	keptText := object{"type": "text", "index": false}
	properties := object{
		"format_version":    object{"type": "short", "index": false},
		"@timestamp":        object{"type": "date_nanos"},
		"received_at":       object{"type": "date_nanos"},
		"time_estimated":    object{"type": "boolean"},
		"source_address":    object{"type": "ip"},
		"whole":             object{"type": "object", "enabled": false},
		"raw":               keptText,
		"wrapper":           keptText,
		"format":            keyword,
		"format_definition": keptText,
		"raw_base64":        keptText,
		"mapped":            object{"type": "integer", "index": false, "doc_values": false},
		"attributes":        object{"type": "flattened"},
		"attribute_keys":    keyword,
		"attribute_terms":   object{"type": "keyword", "doc_values": false},
		"rejected": object{"properties": object{
			"position":    object{"type": "long"},
			"size":        object{"type": "long"},
			"file":        boundedKeyword,
			"reason":      boundedKeyword,
			"text":        keptText,
			"text_base64": keptText,
		}},
	}
	for _, field := range event.Fields {
		properties[string(field)] = keyword
	}
	return encode(object{
		"dynamic":    "strict",
		"_meta":      object{"format_version": document.Version},
		"properties": properties,
	})
}

// IndexSettings gives the settings that the index template needs beside those of the lifecycle.
func IndexSettings() map[string]any {
	return object{
		// A page of the newest events then ends its scan of a segment early.
		"index.sort.field": []string{"@timestamp", string(event.FieldID)},
		"index.sort.order": []string{"desc", "desc"},
		"index.codec":      "best_compression",
		// Without it a shard that was not searched for a while makes the next search wait.
		"index.refresh_interval": "1s",
		// A pattern that ignores letter case is several times as long as its text.
		"index.max_regex_length": "65536",
	}
}

// encode is for values that are made of strings, numbers, slices and maps, which cannot fail.
func encode(value any) []byte {
	encoded, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return encoded
}
