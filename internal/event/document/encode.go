// Package document is the stored form of a record: one line of JSON, which docs/events.md describes.
package document

import (
	"encoding/base64"
	"strconv"
	"sync"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/searchable"
)

// Version is the version of the stored form.
const Version = 2

// Encoder writes documents in memory that it keeps between them. Its zero value is ready for use.
type Encoder struct {
	copy         searchable.Copy
	byKey        valuesByKey
	at, received timeSpeller
}

var encoders = sync.Pool{New: func() any { return new(Encoder) }}

// Append writes the record as Elasticsearch holds it and _bulk carries it: with the searchable
// copies, and without a newline.
func Append(dst []byte, r event.Record) []byte {
	c := encoders.Get().(*Encoder)
	defer encoders.Put(c)
	if r.Event == nil {
		dst = c.appendRejected(dst, r.Rejected)
	} else {
		c.copy.Fill(r.Event)
		dst = c.appendEvent(dst, r.Event, false)
		dst = c.appendSearchCopies(dst, r.Event)
	}
	if r.Loaded {
		dst = append(dst[:len(dst)-len("}")], `,"loaded":true}`...)
	}
	return dst
}

// AppendRead is Append for the event that a scanner and a reader have just made. It parses nothing again.
func (c *Encoder) AppendRead(dst []byte, e *event.Event, s *jsonscan.Scanner, r *format.Reader) []byte {
	c.copy.FillRead(e, s.Leaves, r)
	dst = c.appendEvent(dst, e, !s.Escaped)
	return c.appendSearchCopies(dst, e)
}

// AppendCompact is Append without the searchable copies, which follow from the rest, and without the
// mark of a loaded record. It has the mark of a late event, which an index shows by its name.
func AppendCompact(dst []byte, r event.Record) []byte {
	c := encoders.Get().(*Encoder)
	defer encoders.Put(c)
	if r.Event == nil {
		return c.appendRejected(dst, r.Rejected)
	}
	dst = c.appendEvent(dst, r.Event, false)
	if r.Late {
		dst = append(dst, `,"late":true`...)
	}
	return append(dst, '}')
}

func (c *Encoder) appendHead(dst []byte, at, received time.Time) []byte {
	dst = append(dst, `{"format_version":`...)
	dst = strconv.AppendInt(dst, Version, 10)
	dst = append(dst, `,"@timestamp":"`...)
	dst = c.at.append(dst, at)
	dst = append(dst, `","received_at":"`...)
	dst = c.received.append(dst, received)
	return append(dst, '"')
}

// appendEvent leaves the document open. unescaped promises that Raw has no backslash or control character.
func (c *Encoder) appendEvent(dst []byte, e *event.Event, unescaped bool) []byte {
	dst = c.appendHead(dst, e.Time, e.ReceivedAt)
	if e.TimeEstimated {
		dst = append(dst, `,"time_estimated":true`...)
	}
	dst = appendFields(dst, e, unescaped)
	if unescaped {
		dst = append(dst, `,"raw":"`...)
		dst = jsonscan.AppendEscapingQuotes(dst, e.Raw)
		dst = append(dst, '"')
	} else {
		dst = appendMember(dst, "raw", e.Raw)
	}
	dst = appendBase64(dst, "raw_base64", e.RawBytes)
	dst = appendMember(dst, "wrapper", e.Wrapper)
	dst = appendMember(dst, "format", e.Format)
	dst = appendMember(dst, "format_definition", e.FormatDefinition)
	dst = append(dst, `,"mapped":[`...)
	for _, ordinal := range e.Mapped {
		dst = strconv.AppendInt(dst, int64(ordinal), 10)
		dst = append(dst, ',')
	}
	return jsonscan.CloseList(dst, ']')
}

// appendFields writes each field's searchable copy, and under "whole" each value that differs from it.
func appendFields(dst []byte, e *event.Event, unescaped bool) []byte {
	var whole []byte
	for i := range event.Definitions {
		d := &event.Definitions[i]
		if d.Value == nil {
			continue
		}
		text := *d.Value(e)
		// The source is the only field whose text comes neither from Raw nor from this program.
		if unescaped && text != "" && len(text) <= event.MaxTermBytes && d.Field != event.FieldSource {
			dst = appendString(appendKey(dst, string(d.Field)), text, true)
			continue
		}
		term := event.Term(text)
		dst = appendMember(dst, string(d.Field), term)
		if term != text {
			whole = appendMember(whole, string(d.Field), text)
		}
	}
	if whole == nil {
		return dst
	}
	dst = append(dst, `,"whole":{`...)
	dst = append(dst, whole[len(","):]...)
	return append(dst, '}')
}

func (c *Encoder) appendRejected(dst []byte, r *event.Rejected) []byte {
	dst = c.appendHead(dst, r.ReceivedAt, r.ReceivedAt)
	dst = appendMember(dst, string(event.FieldID), r.ID)
	dst = appendMember(dst, string(event.FieldOrganization), r.Organization)
	dst = appendMember(dst, string(event.FieldSource), r.Source)
	dst = append(dst, `,"rejected":{"position":`...)
	dst = strconv.AppendInt(dst, r.Position, 10)
	dst = append(dst, `,"size":`...)
	dst = strconv.AppendInt(dst, r.Size, 10)
	dst = appendMember(dst, "file", r.File)
	dst = appendMember(dst, "reason", r.Reason)
	dst = appendMember(dst, "text", r.Text)
	dst = appendBase64(dst, "text_base64", r.TextBytes)
	return append(dst, '}', '}')
}

// appendMember appends ,"key":"value" unless the value is empty. The key needs no escapes.
func appendMember(dst []byte, key, value string) []byte {
	if value == "" {
		return dst
	}
	return appendString(appendKey(dst, key), value, false)
}

func appendKey(dst []byte, key string) []byte {
	dst = append(dst, ',', '"')
	dst = append(dst, key...)
	return append(dst, '"', ':')
}

// appendString quotes a text. plain promises that it needs no escapes.
func appendString(dst []byte, text string, plain bool) []byte {
	dst = append(dst, '"')
	dst = jsonscan.AppendText(dst, text, plain)
	return append(dst, '"')
}

func appendBase64(dst []byte, key string, data []byte) []byte {
	if data == nil {
		return dst
	}
	return appendMember(dst, key, base64.StdEncoding.EncodeToString(data))
}
