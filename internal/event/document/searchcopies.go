package document

import (
	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/searchable"
)

// event.TermSeparator and TagStart, as JSON spells them.
const (
	jsonSeparator = `\t`
	jsonTagStart  = `\n`
)

// appendSearchCopies ends the document of the event that was copied last.
func (c *Encoder) appendSearchCopies(dst []byte, e *event.Event) []byte {
	dst = appendMember(dst, string(event.FieldUser), e.Term(event.FieldUser))
	dst = appendAddress(dst, e)

	c.byKey.fill(c.copy.Values)
	dst = c.appendAttributes(dst)
	dst = c.appendValues(dst, ValuesCopy, true)
	dst = c.appendValues(dst, OtherValuesCopy, false)
	dst = c.appendMapped(dst, e)
	dst = c.appendTerms(dst, e)
	dst = c.appendKeys(dst)
	dst = c.appendProvenance(dst)
	return append(dst, '}')
}

// openCopy begins a member that is a list or an object.
func openCopy(dst []byte, name string, bracket byte) []byte {
	return append(appendKey(dst, name), bracket)
}

// closeCopy ends the member that began at start, or takes it back if it is empty. Each item ends in a comma.
func closeCopy(dst []byte, start int, bracket byte) []byte {
	if dst[len(dst)-1] != ',' {
		return dst[:start]
	}
	return jsonscan.CloseList(dst, bracket)
}

func isAttribute(v *searchable.Value) bool { return !v.Mapped && !v.Empty }

// isASCII reports whether the index can fold a key and its value by itself.
func isASCII(v *searchable.Value) bool {
	return (v.PlainKey || event.IsASCII(v.Key)) && (v.PlainText || event.IsASCII(v.Text))
}

func (c *Encoder) appendAttributes(dst []byte) []byte {
	start := len(dst)
	dst = openCopy(dst, AttributesCopy, '{')
	values := c.copy.Values
	for _, first := range c.byKey.first {
		member := len(dst)
		dst = appendString(dst, values[first].Key, values[first].PlainKey)
		dst = append(dst, ':')
		if c.byKey.next[first] < 0 && isAttribute(&values[first]) {
			dst = appendString(dst, values[first].Text, values[first].PlainText)
			dst = append(dst, ',')
			continue
		}

		dst = append(dst, '[')
		for i := first; i >= 0; i = c.byKey.next[i] {
			if isAttribute(&values[i]) {
				dst = appendString(dst, values[i].Text, values[i].PlainText)
				dst = append(dst, ',')
			}
		}
		dst = closeCopy(dst, member, ']')
		if len(dst) > member {
			dst = append(dst, ',')
		}
	}
	return closeCopy(dst, start, '}')
}

// appendValues lists either the attributes whose folded terms the index makes, or the others.
func (c *Encoder) appendValues(dst []byte, name string, foldedByIndex bool) []byte {
	start := len(dst)
	dst = openCopy(dst, name, '[')
	for i := range c.copy.Values {
		v := &c.copy.Values[i]
		if !isAttribute(v) || foldedByIndex != (v.Guard == 0 && isASCII(v)) {
			continue
		}
		dst = append(dst, '"')
		dst = jsonscan.AppendText(dst, v.Key, v.PlainKey)
		dst = append(dst, jsonSeparator...)
		dst = jsonscan.AppendText(dst, v.Text, v.PlainText)
		dst = append(dst, '"', ',')
	}
	return closeCopy(dst, start, ']')
}

func (c *Encoder) appendMapped(dst []byte, e *event.Event) []byte {
	start := len(dst)
	dst = openCopy(dst, MappedCopy, '[')
	for i := range c.copy.Values {
		v := &c.copy.Values[i]
		if !v.Mapped || v.Empty {
			continue
		}
		dst = append(dst, '"')
		dst = jsonscan.AppendText(dst, v.Key, v.PlainKey)
		switch {
		case !isASCII(v):
			dst = appendTag(dst, UnfoldedTerm, v.Guard)
			dst = jsonscan.AppendText(dst, v.Text, v.PlainText)
		case linksSourceID(v, e):
			dst = appendTag(dst, SourceIDTerm, v.Guard)
		default:
			dst = appendTag(dst, MappedTerm, v.Guard)
			dst = jsonscan.AppendText(dst, v.Text, v.PlainText)
		}
		dst = append(dst, '"', ',')
	}
	return closeCopy(dst, start, ']')
}

func linksSourceID(v *searchable.Value, e *event.Event) bool {
	return v.Text == e.SourceID && v.Text != "" && v.Guard == 0 && isLowerASCII(v.Text) && MayLinkSourceID(v.Key)
}

func appendTag(dst []byte, kind TermKind, guard event.Guard) []byte {
	dst = append(dst, jsonTagStart...)
	return append(dst, byte(kind), GuardDigit(guard))
}

// appendTerms lists the folded terms that the index does not make from another copy.
func (c *Encoder) appendTerms(dst []byte, e *event.Event) []byte {
	start := len(dst)
	dst = openCopy(dst, TermsCopy, '[')
	dst = appendFieldTerms(dst, e)
	for i := range c.copy.Values {
		v := &c.copy.Values[i]
		if v.Empty {
			continue
		}
		if !isASCII(v) || !v.Mapped && v.Guard != 0 {
			dst = appendValueTerm(dst, v)
		}
		dst = appendNumberTerm(dst, v)
	}
	return closeCopy(dst, start, ']')
}

// appendFoldable leaves ASCII as it is. The index lowers it, and a text that repeats compresses better.
func appendFoldable(dst []byte, text string, plain bool) []byte {
	if !plain && !event.IsASCII(text) {
		text = event.Fold(text)
	}
	return jsonscan.AppendText(dst, text, plain)
}

func appendFieldTerms(dst []byte, e *event.Event) []byte {
	for i := range event.Definitions {
		d := &event.Definitions[i]
		if d.Value == nil {
			continue
		}
		text := event.Term(*d.Value(e))
		if text == "" || !d.FreeWords && isLowerASCII(text) {
			continue
		}
		dst = append(dst, `"`+jsonTagStart...)
		dst = append(dst, fieldLetter(i))
		dst = appendFoldable(dst, text, false)
		dst = append(dst, '"', ',')
	}
	return dst
}

func isLowerASCII(text string) bool {
	for i := range len(text) {
		if c := text[i]; c > 127 || 'A' <= c && c <= 'Z' {
			return false
		}
	}
	return true
}

func appendValueTerm(dst []byte, v *searchable.Value) []byte {
	dst = append(dst, '"')
	dst = appendFoldable(dst, v.Key, v.PlainKey)
	switch {
	case v.Mapped:
		dst = appendTag(dst, MappedTerm, v.Guard)
	case v.Guard != 0:
		dst = appendTag(dst, AttributeTerm, v.Guard)
	default:
		dst = append(dst, jsonSeparator...)
	}
	dst = appendFoldable(dst, v.Text, v.PlainText)
	return append(dst, '"', ',')
}

func appendNumberTerm(dst []byte, v *searchable.Value) []byte {
	var buffer [80]byte
	number, isNumber := event.AppendNumberTerm(buffer[:0], v.Text)
	if !isNumber {
		return dst
	}
	dst = append(dst, '"')
	dst = appendFoldable(dst, v.Key, v.PlainKey)
	dst = appendTag(dst, NumberTerm, v.Guard)
	dst = append(dst, number...)
	return append(dst, '"', ',')
}

func (c *Encoder) appendProvenance(dst []byte) []byte {
	start := len(dst)
	dst = openCopy(dst, ProvenanceCopy, '[')
	for _, term := range c.copy.Tracer.Terms {
		dst = appendString(dst, term, c.copy.Tracer.Plain)
		dst = append(dst, ',')
	}
	return closeCopy(dst, start, ']')
}
