package elastic

import (
	"encoding/json"
	"maps"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
)

// object is a part of a request's JSON.
type object = map[string]any

// Mapping gives the "mappings" of the index template, for all three kinds of index.
func Mapping() json.RawMessage { return mappingOf(properties()) }

// MappingFor gives the mapping that an index should have, from the one that it has. That is Mapping, except
// that an index made by version 1 keeps those of its fields that Elasticsearch cannot change.
func MappingFor(current map[string]any) json.RawMessage {
	all := properties()
	if madeByVersion1(current) {
		maps.Copy(all, object{
			idField:                 object{"type": "keyword"},
			sourceIDField:           object{"type": "keyword"},
			"received_at":           object{"type": "date_nanos"},
			document.AttributesCopy: object{"type": "flattened"},
			document.Version1Copy:   object{"type": "keyword", "doc_values": false},
		})
	}
	return mappingOf(all)
}

// madeByVersion1 goes by the doc values of the attributes, because setup raises the version in _meta.
func madeByVersion1(mapping object) bool {
	fields, _ := mapping["properties"].(object)
	attributes, _ := fields[document.AttributesCopy].(object)
	return attributes["type"] == "flattened" && attributes["doc_values"] == nil
}

// TemplateMeta gives the members of the index template's "_meta" by which a gateway knows that it may write.
func TemplateMeta() map[string]any { return object{"format_version": document.Version} }

func mappingOf(properties object) json.RawMessage {
	return encode(object{
		"dynamic":    "strict",
		"_meta":      object{"format_version": document.Version},
		"properties": properties,
	})
}

func properties() object {
	keyword := object{"type": "keyword"}
	boundedKeyword := object{"type": "keyword", "ignore_above": event.MaxTermBytes}
	keptText := object{"type": "text", "index": false}
	all := object{
		"format_version":    object{"type": "short", "index": false},
		timeField:           object{"type": "date_nanos"},
		"received_at":       object{"type": "date_nanos", "index": false},
		"loaded":            object{"type": "boolean", "index": false, "doc_values": false},
		"time_estimated":    object{"type": "boolean"},
		addressField:        object{"type": "ip"},
		"whole":             object{"type": "object", "enabled": false},
		"raw":               keptText,
		"wrapper":           keptText,
		"format":            keyword,
		"format_definition": keptText,
		"raw_base64":        keptText,
		"mapped":            object{"type": "integer", "index": false, "doc_values": false},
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
		all[string(field)] = keyword
	}
	// Both differ in every event, so each is held once. The ID is for sorting, and its doc values serve
	// searches too. Nothing counts by the source ID.
	all[idField] = object{"type": "keyword", "index": false}
	all[sourceIDField] = object{"type": "keyword", "doc_values": false}
	maps.Copy(all, searchCopyProperties())
	return all
}

// searchCopyProperties rests on this: what one field copies to another is not copied on from there.
func searchCopyProperties() object {
	keyword := func(parameters object, copyTo string) object {
		parameters["type"] = "keyword"
		if copyTo != "" {
			parameters["copy_to"] = []string{copyTo}
		}
		return parameters
	}
	return object{
		document.AttributesCopy:  object{"type": "flattened", "doc_values": false},
		document.KeysCopy:        keyword(object{}, ""),
		document.TermsCopy:       keyword(object{"doc_values": false, "normalizer": "lowercase"}, ""),
		document.ValuesCopy:      keyword(object{"index": false}, document.TermsCopy),
		document.OtherValuesCopy: keyword(object{"index": false, "doc_values": false}, document.ValuesCopy),
		document.MappedCopy:      keyword(object{"doc_values": false}, document.TermsCopy),
		document.ProvenanceCopy:  keyword(object{"doc_values": false}, ""),
		document.Version1Copy:    keyword(object{"doc_values": false}, document.ValuesCopy),
	}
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
