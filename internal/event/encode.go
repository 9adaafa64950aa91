package event

import (
	"cmp"
	"encoding/base64"
	"slices"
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
	// at and received spell the two times.
	at, received timeSpeller
	// mappedText spells the last event's Mapped, which the next one likely shares.
	mapped     []int
	mappedText []byte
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
	// IPv4 has one spelling.
	if isDottedQuad(e.SourceIP) {
		return appendPlain(dst, opening, e.SourceIP)
	}
	if address, ok := e.Address(); ok {
		return append(address.AppendTo(append(dst, opening...)), '"')
	}
	return dst
}

// isDottedQuad accepts what netip.ParseAddr does as IPv4, in a third of the time.
func isDottedQuad(text string) bool {
	dots, digits, number := 0, 0, 0
	for i := range len(text) {
		switch c := text[i]; {
		case isDigit(c) && (digits == 0 || number > 0):
			if digits, number = digits+1, number*10+int(c-'0'); number > 255 {
				return false
			}
		case c == '.' && digits > 0:
			dots, digits, number = dots+1, 0, 0
		default:
			return false
		}
	}
	return dots == 3 && digits > 0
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
	if c.mappedText == nil || !slices.Equal(c.mapped, e.Mapped) {
		text := append(c.mappedText[:0], `,"mapped":[`...)
		for _, ordinal := range e.Mapped {
			text = append(strconv.AppendInt(text, int64(ordinal), 10), ',')
		}
		c.mapped, c.mappedText = append(c.mapped[:0], e.Mapped...), closeList(text, ']')
	}
	return append(dst, c.mappedText...)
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
	pieces := [...]string{
		`,"type":"`, string(e.Type), `","source_id":"`, e.SourceID, `","name":"`, e.Name, `","service":"`, e.Service,
		`","channel":"`, string(e.Channel), `","outcome":"`, string(e.Outcome), `","region":"`, e.Region,
		`","project_id":"`, e.ProjectID, `","project_name":"`, e.ProjectName, `","user_id":"`, e.UserID, `","user_login":"`, e.UserLogin,
		`","source_ip":"`, e.SourceIP, `","user_agent":"`, e.UserAgent,
		`","resource_type":"`, e.ResourceType, `","resource_name":"`, e.ResourceName, `","resource_id":"`, e.ResourceID,
	}
	for i := 0; i < len(pieces); i += 2 {
		if pieces[i+1] == "" {
			pieces[i] = ""
		}
	}
	return append(appendPieces(dst, pieces[:]), '"')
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
