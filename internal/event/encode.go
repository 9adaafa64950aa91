package event

import (
	"encoding/base64"
	"strconv"
	"sync"
	"time"
)

// FormatVersion is the version of the stored document. docs/events.md describes the format.
const FormatVersion = 1

// storedFields are the fields that a document holds under their own names.
var storedFields = func() (fields []Field) {
	for _, f := range Fields {
		if f != FieldUser {
			fields = append(fields, f)
		}
	}
	return fields
}()

type encoder struct {
	scanner scanner
	search  searchCopy
}

var encoders = sync.Pool{New: func() any { return new(encoder) }}

// AppendDocument appends the record as Elasticsearch holds it and _bulk carries it: one line of
// JSON, without the newline, with the searchable copies.
func (r Record) AppendDocument(dst []byte) []byte {
	if r.Event == nil {
		return r.Rejected.appendTo(dst)
	}
	c := encoders.Get().(*encoder)
	defer encoders.Put(c)
	if c.scanner.scan(r.Event.Raw, anyDepth) != nil {
		c.scanner.leaves = nil
	}
	return c.appendScanned(dst, r.Event)
}

// AppendCompact is AppendDocument without the searchable copies, which follow from the rest, and
// with the mark of a late event, which an index shows by its name.
func (r Record) AppendCompact(dst []byte) []byte {
	if r.Event == nil {
		return r.Rejected.appendTo(dst)
	}
	dst = r.Event.appendEssentials(dst)
	if r.Late {
		dst = append(dst, `,"late":true`...)
	}
	return append(dst, '}')
}

// appendScanned writes the document of the event whose Raw was scanned last.
func (c *encoder) appendScanned(dst []byte, e *Event) []byte {
	dst = e.appendEssentials(dst)
	dst = appendMember(dst, string(FieldUser), e.Term(FieldUser))
	if e.SourceIP != "" {
		if address, ok := e.Address(); ok {
			dst = append(address.AppendTo(append(dst, `,"source_address":"`...)), '"')
		}
	}
	c.search.fill(c.scanner.leaves, e.Mapped)
	return append(c.search.appendTo(dst), '}')
}

func appendHead(dst []byte, at, received time.Time) []byte {
	dst = append(append(dst, `{"format_version":`...), '0'+FormatVersion)
	dst = at.UTC().AppendFormat(append(dst, `,"@timestamp":"`...), time.RFC3339Nano)
	dst = received.UTC().AppendFormat(append(dst, `","received_at":"`...), time.RFC3339Nano)
	return append(dst, '"')
}

func appendBase64(dst []byte, key string, data []byte) []byte {
	if data == nil {
		return dst
	}
	return appendMember(dst, key, base64.StdEncoding.EncodeToString(data))
}

func (e *Event) appendEssentials(dst []byte) []byte {
	dst = appendHead(dst, e.Time, e.ReceivedAt)
	if e.TimeEstimated {
		dst = append(dst, `,"time_estimated":true`...)
	}
	dst = e.appendFields(dst)
	dst = appendMember(dst, "raw", e.Raw)
	dst = appendBase64(dst, "raw_base64", e.RawBytes)
	dst = append(dst, `,"mapped":[`...)
	for _, ordinal := range e.Mapped {
		dst = append(strconv.AppendInt(dst, int64(ordinal), 10), ',')
	}
	return closeList(dst, ']')
}

// appendFields writes each field's searchable copy, and under "whole" each value that differs from it.
func (e *Event) appendFields(dst []byte) []byte {
	var whole []byte
	for _, f := range storedFields {
		text := *e.text(f)
		if len(text) > MaxTermBytes || skipPlain(text, 0) < len(text) {
			term := Term(text)
			dst = appendMember(dst, string(f), term)
			if term != text {
				whole = appendMember(whole, string(f), text)
			}
		} else if text != "" {
			dst = append(append(append(dst, ',', '"'), f...), '"', ':', '"')
			dst = append(append(dst, text...), '"')
		}
	}
	if whole != nil {
		dst = append(append(append(dst, `,"whole":{`...), whole[1:]...), '}')
	}
	return dst
}

// closeList ends a list in which a comma follows each item.
func closeList(dst []byte, bracket byte) []byte {
	if dst[len(dst)-1] == ',' {
		dst = dst[:len(dst)-1]
	}
	return append(dst, bracket)
}

// appendTo writes the attributes three ways: by key for exact matches and Kibana, the keys alone
// for listing, and as key-and-value terms for patterns, which a flattened field cannot match.
func (c *searchCopy) appendTo(dst []byte) []byte {
	if len(c.keys) == 0 {
		return dst
	}
	dst = append(dst, `,"attributes":{`...)
	for _, key := range c.keys {
		if key.first >= 0 {
			dst = append(appendText(append(dst, '"'), key.text, key.plain), '"', ':')
			dst = append(c.appendValues(dst, key), ',')
		}
	}
	dst = append(closeList(dst, '}'), `,"attribute_keys":[`...)
	for _, key := range c.keys {
		dst = append(appendText(append(dst, '"'), key.text, key.plain), '"', ',')
	}
	dst = append(closeList(dst, ']'), `,"attribute_terms":[`...)
	for _, key := range c.keys {
		for v := key.first; v >= 0; v = c.values[v].next {
			dst = append(appendText(append(dst, '"'), key.text, key.plain), '\\', 't')
			dst = append(appendText(dst, c.values[v].text, c.values[v].plain), '"', ',')
		}
	}
	return closeList(dst, ']')
}

func (c *searchCopy) appendValues(dst []byte, key searchKey) []byte {
	if key.first == key.last {
		only := c.values[key.first]
		return append(appendText(append(dst, '"'), only.text, only.plain), '"')
	}
	dst = append(dst, '[')
	for v := key.first; v >= 0; v = c.values[v].next {
		dst = append(appendText(append(dst, '"'), c.values[v].text, c.values[v].plain), '"', ',')
	}
	return closeList(dst, ']')
}

func (r *Rejected) appendTo(dst []byte) []byte {
	dst = appendHead(dst, r.ReceivedAt, r.ReceivedAt)
	dst = appendMember(dst, string(FieldID), r.ID)
	dst = appendMember(dst, string(FieldOrganization), r.Organization)
	dst = appendMember(dst, string(FieldSource), r.Source)
	dst = strconv.AppendInt(append(dst, `,"rejected":{"position":`...), r.Position, 10)
	dst = strconv.AppendInt(append(dst, `,"size":`...), r.Size, 10)
	dst = appendMember(dst, "file", r.File)
	dst = appendMember(dst, "reason", r.Reason)
	dst = appendMember(dst, "text", r.Text)
	dst = appendBase64(dst, "text_base64", r.TextBytes)
	return append(dst, '}', '}')
}
