package event

import (
	"cmp"
	"encoding/base64"
	"strconv"
	"strings"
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
	// at and received spell the two times.
	at, received timeSpeller
}

var encoders = sync.Pool{New: func() any { return new(encoder) }}

// AppendDocument appends the record as Elasticsearch holds it and _bulk carries it: one line of
// JSON, without the newline, with the searchable copies.
func (r Record) AppendDocument(dst []byte) []byte {
	c := encoders.Get().(*encoder)
	defer encoders.Put(c)
	if r.Event == nil {
		return c.appendRejected(dst, r.Rejected)
	}
	if c.scanner.scan(r.Event.Raw, anyDepth) != nil {
		c.scanner.leaves = nil
	}
	return c.appendScanned(dst, r.Event, false)
}

// AppendCompact is AppendDocument without the searchable copies, which follow from the rest, and
// with the mark of a late event, which an index shows by its name.
func (r Record) AppendCompact(dst []byte) []byte {
	c := encoders.Get().(*encoder)
	defer encoders.Put(c)
	if r.Event == nil {
		return c.appendRejected(dst, r.Rejected)
	}
	dst = c.appendEssentials(dst, r.Event, false)
	if r.Late {
		dst = append(dst, `,"late":true`...)
	}
	return append(dst, '}')
}

// appendScanned writes the document of the event whose Raw was scanned last. plain promises that
// no field but Source needs an escape or a cut, and that in Raw only quotes need an escape.
func (c *encoder) appendScanned(dst []byte, e *Event, plain bool) []byte {
	dst = c.appendEssentials(dst, e, plain)
	if plain {
		dst = appendPlain(dst, `,"user":"`, cmp.Or(e.UserLogin, e.UserID))
	} else {
		dst = appendMember(dst, string(FieldUser), e.Term(FieldUser))
	}
	dst = e.appendAddress(dst)
	c.search.fill(c.scanner.leaves, e.Mapped)
	return append(c.search.appendTo(dst), '}')
}

func (e *Event) appendAddress(dst []byte) []byte {
	const opening = `,"source_address":"`
	address, ok := e.Address()
	switch {
	case !ok:
		return dst
	case strings.IndexByte(e.SourceIP, ':') < 0:
		// IPv4 has one spelling.
		return appendPlain(dst, opening, e.SourceIP)
	default:
		return append(address.AppendTo(append(dst, opening...)), '"')
	}
}

func (c *encoder) appendHead(dst []byte, at, received time.Time) []byte {
	dst = append(append(dst, `{"format_version":`...), '0'+FormatVersion)
	dst = c.at.append(append(dst, `,"@timestamp":"`...), at)
	dst = c.received.append(append(dst, `","received_at":"`...), received)
	return append(dst, '"')
}

func appendBase64(dst []byte, key string, data []byte) []byte {
	if data == nil {
		return dst
	}
	return appendMember(dst, key, base64.StdEncoding.EncodeToString(data))
}

func (c *encoder) appendEssentials(dst []byte, e *Event, plain bool) []byte {
	dst = c.appendHead(dst, e.Time, e.ReceivedAt)
	if e.TimeEstimated {
		dst = append(dst, `,"time_estimated":true`...)
	}
	if plain {
		dst = append(e.appendPlainFields(dst), `,"raw":"`...)
		dst = append(appendEscapingQuotes(dst, e.Raw), '"')
	} else {
		dst = appendMember(e.appendFields(dst), "raw", e.Raw)
	}
	dst = appendBase64(dst, "raw_base64", e.RawBytes)
	dst = append(dst, `,"mapped":[`...)
	for _, ordinal := range e.Mapped {
		if uint(ordinal) < 10 {
			dst = append(dst, '0'+byte(ordinal), ',')
		} else {
			dst = append(strconv.AppendInt(dst, int64(ordinal), 10), ',')
		}
	}
	return closeList(dst, ']')
}

// appendFields writes each field's searchable copy, and under "whole" each value that differs from it.
func (e *Event) appendFields(dst []byte) []byte {
	var whole []byte
	for _, f := range storedFields {
		text := *e.text(f)
		term := Term(text)
		dst = appendMember(dst, string(f), term)
		if term != text {
			whole = appendMember(whole, string(f), text)
		}
	}
	if whole != nil {
		dst = append(append(append(dst, `,"whole":{`...), whole[1:]...), '}')
	}
	return dst
}

// appendPlainFields is appendFields, unrolled for the agent's usual case. The fuzz target compares the two.
func (e *Event) appendPlainFields(dst []byte) []byte {
	dst = appendPlain(dst, `,"id":"`, e.ID)
	dst = appendPlain(dst, `,"organization":"`, e.Organization)
	dst = appendMember(dst, "source", e.Source)
	dst = appendPlain(dst, `,"type":"`, string(e.Type))
	dst = appendPlain(dst, `,"source_id":"`, e.SourceID)
	dst = appendPlain(dst, `,"name":"`, e.Name)
	dst = appendPlain(dst, `,"service":"`, e.Service)
	dst = appendPlain(dst, `,"channel":"`, string(e.Channel))
	dst = appendPlain(dst, `,"outcome":"`, string(e.Outcome))
	dst = appendPlain(dst, `,"region":"`, e.Region)
	dst = appendPlain(dst, `,"project_id":"`, e.ProjectID)
	dst = appendPlain(dst, `,"project_name":"`, e.ProjectName)
	dst = appendPlain(dst, `,"user_id":"`, e.UserID)
	dst = appendPlain(dst, `,"user_login":"`, e.UserLogin)
	dst = appendPlain(dst, `,"source_ip":"`, e.SourceIP)
	dst = appendPlain(dst, `,"user_agent":"`, e.UserAgent)
	dst = appendPlain(dst, `,"resource_type":"`, e.ResourceType)
	dst = appendPlain(dst, `,"resource_name":"`, e.ResourceName)
	dst = appendPlain(dst, `,"resource_id":"`, e.ResourceID)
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

func (c *encoder) appendRejected(dst []byte, r *Rejected) []byte {
	dst = c.appendHead(dst, r.ReceivedAt, r.ReceivedAt)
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

// timeSpeller writes time.RFC3339Nano in UTC, and remembers the hour that it spelled last.
type timeSpeller struct {
	hour    int64
	spelled []byte
}

func (s *timeSpeller) append(dst []byte, t time.Time) []byte {
	seconds := t.Unix()
	if seconds < 0 {
		return t.UTC().AppendFormat(dst, time.RFC3339Nano)
	}
	if s.spelled == nil || seconds/3600 != s.hour {
		s.hour, s.spelled = seconds/3600, t.UTC().AppendFormat(s.spelled[:0], "2006-01-02T15:")
	}
	minute, second := byte(seconds/60%60), byte(seconds%60)
	dst = append(append(dst, s.spelled...), '0'+minute/10, '0'+minute%10, ':', '0'+second/10, '0'+second%10)
	if nanos := t.Nanosecond(); nanos > 0 {
		// The added 1 keeps the leading zeros, and gives way to the point.
		point := len(dst)
		dst = strconv.AppendInt(dst, int64(1e9+nanos), 10)
		for dst[point] = '.'; dst[len(dst)-1] == '0'; {
			dst = dst[:len(dst)-1]
		}
	}
	return append(dst, 'Z')
}
