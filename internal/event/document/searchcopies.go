package document

import (
	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// appendSearchCopies ends the document of the event that was copied last.
func (c *Encoder) appendSearchCopies(dst []byte, e *event.Event) []byte {
	dst = appendMember(dst, string(event.FieldUser), e.Term(event.FieldUser))
	dst = appendAddress(dst, e)
	dst = c.appendTerms(dst)
	c.byKey.fill(c.copy.Values)
	if len(c.byKey.first) > 0 {
		dst = c.appendByKey(dst)
		dst = c.appendKeys(dst)
	}
	return append(dst, '}')
}

// appendTerms begins with the provenance. Its terms have no TermSeparator, so none is taken for a value's.
func (c *Encoder) appendTerms(dst []byte) []byte {
	dst = append(dst, `,"attribute_terms":[`...)
	for _, term := range c.copy.Tracer.Terms {
		dst = appendString(dst, term, c.copy.Tracer.Plain)
		dst = append(dst, ',')
	}
	for _, v := range c.copy.Values {
		if v.Mapped || v.Empty {
			continue
		}
		dst = append(dst, '"')
		dst = jsonscan.AppendText(dst, v.Key, v.PlainKey)
		dst = append(dst, '\\', 't')
		dst = jsonscan.AppendText(dst, v.Text, v.PlainText)
		dst = append(dst, '"', ',')
	}
	return jsonscan.CloseList(dst, ']')
}

func (c *Encoder) appendByKey(dst []byte) []byte {
	values := c.copy.Values
	dst = append(dst, `,"attributes":{`...)
	for _, first := range c.byKey.first {
		start := len(dst)
		dst = appendString(dst, values[first].Key, values[first].PlainKey)
		dst = append(dst, ':', '[')
		empty := len(dst)
		for i := first; i >= 0; i = c.byKey.next[i] {
			if !values[i].Empty {
				dst = appendString(dst, values[i].Text, values[i].PlainText)
				dst = append(dst, ',')
			}
		}
		if len(dst) == empty {
			dst = dst[:start]
		} else {
			dst = append(jsonscan.CloseList(dst, ']'), ',')
		}
	}
	return jsonscan.CloseList(dst, '}')
}

func (c *Encoder) appendKeys(dst []byte) []byte {
	dst = append(dst, `,"attribute_keys":[`...)
	for _, first := range c.byKey.first {
		dst = appendString(dst, c.copy.Values[first].Key, c.copy.Values[first].PlainKey)
		dst = append(dst, ',')
	}
	return jsonscan.CloseList(dst, ']')
}

func appendAddress(dst []byte, e *event.Event) []byte {
	// IPv4 has one spelling.
	if isDottedQuad(e.SourceIP) {
		return appendMember(dst, "source_address", e.SourceIP)
	}
	address, ok := e.Address()
	if !ok {
		return dst
	}
	dst = append(dst, `,"source_address":"`...)
	dst = address.AppendTo(dst)
	return append(dst, '"')
}

// isDottedQuad accepts what netip.ParseAddr does as IPv4, in a third of the time.
func isDottedQuad(text string) bool {
	dots, digits, number := 0, 0, 0
	for i := range len(text) {
		switch c := text[i]; {
		case '0' <= c && c <= '9' && (digits == 0 || number > 0):
			digits++
			number = number*10 + int(c-'0')
			if number > 255 {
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
