package search

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// prefilter skips the lines that cannot match, without decoding them. It looks for text
// that every match must hold. It may let too many lines through, but never too few.
// A nil prefilter lets all through.
type prefilter func(*candidate) bool

// candidate is one line, as written and folded.
type candidate struct{ line, folded []byte }

// fold sets the bit that tells an ASCII letter's cases apart, in every byte. That also merges
// some other bytes, which only lets more through.
func fold(dst, text []byte) []byte {
	dst = append(dst[:0], text...)
	rest := dst
	for ; len(rest) >= 32; rest = rest[32:] {
		const caseBits = 0x2020202020202020
		binary.LittleEndian.PutUint64(rest, binary.LittleEndian.Uint64(rest)|caseBits)
		binary.LittleEndian.PutUint64(rest[8:], binary.LittleEndian.Uint64(rest[8:])|caseBits)
		binary.LittleEndian.PutUint64(rest[16:], binary.LittleEndian.Uint64(rest[16:])|caseBits)
		binary.LittleEndian.PutUint64(rest[24:], binary.LittleEndian.Uint64(rest[24:])|caseBits)
	}
	for i := range rest {
		rest[i] |= 0x20
	}
	return dst
}

func newPrefilter(e filter.Expr) prefilter {
	needs := compile(needsOf(e))
	if needs == nil {
		return nil
	}
	return func(c *candidate) bool { return needs(c) || foldsOddly(c.line) }
}

// need is what a line must hold to match: a string (in either case), a verbatim, an allOf or an anyOf.
// Nil means that any line may match.
type (
	need  any
	allOf []need
	anyOf []need
)

func needsOf(e filter.Expr) need {
	switch e := e.(type) {
	case filter.And:
		return allOf(mapTo(e, needsOf))
	case filter.Or:
		return anyOf(mapTo(withoutCovered(e), needsOf))
	case filter.In:
		return anyOf(mapTo(e.Values, func(value string) need { return fieldNeeds(e.Field, []string{value}) }))
	case filter.Like:
		return fieldNeeds(e.Field, e.Pattern)
	case filter.Network:
		return networkNeeds(e)
	case filter.AttributeEquals:
		return attributeNeeds(e.Key, e.Value)
	case filter.AttributePrefix:
		return attributeNeeds(e.Key, e.Prefix)
	case filter.AttributeExists:
		return attributeNeeds(e.Key)
	case filter.AttributeLike:
		return attributeNeeds(e.Key, e.Pattern...)
	case filter.AttributeRange:
		return attributeNeeds(e.Key)
	case filter.AnyAttribute:
		return attributeNeeds("", e.Pattern...)
	default:
		return nil
	}
}

func mapTo[T any](items []T, needs func(T) need) []need {
	all := make([]need, len(items))
	for i, item := range items {
		all[i] = needs(item)
	}
	return all
}

// withoutCovered drops the field conditions that a free word brings. Its AnyAttribute condition already
// looks for the same text in the whole line.
func withoutCovered(alternatives filter.Or) (kept []filter.Expr) {
	anywhere := map[string]bool{}
	for _, e := range alternatives {
		if e, ok := e.(filter.AnyAttribute); ok {
			anywhere[fmt.Sprintf("%q", e.Pattern)] = true
		}
	}
	for _, e := range alternatives {
		like, ok := e.(filter.Like)
		if !ok || !anywhere[fmt.Sprintf("%q", like.Pattern)] || isSpreadOut(like) {
			kept = append(kept, e)
		}
	}
	return kept
}

// isSpreadOut reports whether a line of format version 1 can match although its words stand apart.
func isSpreadOut(like filter.Like) bool {
	return like.Field.Definition().AfterVersion1 && strings.Contains(strings.Join(like.Pattern, ""), " ")
}

// fieldNeeds looks for the start of a pattern right after the field's key, as document.AppendCompact writes it.
func fieldNeeds(field event.Field, pattern []string) need {
	// A line of format version 1 lacks these fields. But each word of a title or an alias is in its text.
	if field == event.FieldEffect {
		return nil
	}
	if field.Definition().AfterVersion1 {
		return attributeNeeds("", strings.Fields(strings.Join(pattern, " "))...)
	}

	needs := literalRuns(pattern...)
	if first := pattern[0]; field != event.FieldUser && first != "" {
		opening := string(field) + `":"`
		end := strings.IndexFunc(first, hasOtherSpellings)
		switch {
		case end < 0 && len(pattern) == 1:
			// The whole value is known, up to its closing quote.
			needs[0] = opening + first + `"`
		case end != 0:
			needs[0] = opening + needs[0].(string)
		}
	}
	return needs
}

// attributeNeeds looks into the producer's own text, where any character may be an escape.
func attributeNeeds(key string, parts ...string) need {
	needs := append(literalRuns(parts...), literalRuns(strings.Split(key, ".")...)...)
	return anyOf{needs, verbatim(`\u`)}
}

// verbatim is text in the line as written, not as folded.
type verbatim string

// networkNeeds looks for the octets that all addresses of an IPv4 range share. They have one spelling,
// unless the address is mapped into IPv6.
func networkNeeds(e filter.Network) need {
	if !e.Prefix.Addr().Is4() {
		return nil
	}
	octets := strings.SplitAfter(e.Prefix.Addr().String(), ".")[:e.Prefix.Bits()/8]
	const key = string(event.FieldSourceIP) + `":"`
	start := strings.Join(octets, "")
	// The address may also follow a space, a bracket or the for= of a Forwarded header.
	return anyOf{key + start, "ffff:", allOf{anyOf{key + " ", key + "[", key + "f", key + `\`}, start}}
}

// literalRuns gives the pieces of text that a line can spell in only one way, apart from ASCII's letter case.
func literalRuns(parts ...string) (runs allOf) {
	for _, part := range parts {
		for run := range strings.FieldsFuncSeq(part, hasOtherSpellings) {
			runs = append(runs, run)
		}
	}
	return runs
}

// hasOtherSpellings is true for characters that JSON may escape, for the replacement character, and for
// letters and marks outside ASCII that folding may have made.
func hasOtherSpellings(r rune) bool {
	if r < utf8.RuneSelf {
		return r < ' ' || r == '"' || r == '\\' || r == '/'
	}
	return r == utf8.RuneError || unicode.SimpleFold(r) != r || unicode.In(r, unicode.Lower, unicode.M)
}

func compile(n need) prefilter {
	switch n := n.(type) {
	case string:
		needle := newNeedle(fold(nil, []byte(n)))
		return func(c *candidate) bool { return needle.isIn(c.folded) }
	case verbatim:
		needle := newNeedle([]byte(n))
		return func(c *candidate) bool { return needle.isIn(c.line) }
	case allOf:
		return join(n, false)
	case anyOf:
		return join(n, true)
	default:
		return nil
	}
}

// join combines needs with OR if decisive is true, and with AND if it is false. The first part that
// gives the decisive answer ends the check.
func join(needs []need, decisive bool) prefilter {
	var parts []prefilter
	for _, n := range needs {
		if part := compile(n); part != nil {
			parts = append(parts, part)
		} else if decisive {
			return nil
		}
	}
	switch {
	case len(parts) == 0 && !decisive:
		return nil
	case len(parts) == 1:
		return parts[0]
	}
	return func(c *candidate) bool {
		for _, part := range parts {
			if part(c) == decisive {
				return decisive
			}
		}
		return !decisive
	}
}

// needle is text that is searched for by its rarest byte, the anchor. bytes.Index goes by the first byte,
// which in JSON is often a common one.
type needle struct {
	text   []byte
	anchor int
}

// byFrequency lists the bytes that are common in a line, the most common last. DEL is a folded underscore.
const byFrequency = "qzjxwkyhvgb@ flmp.u4d56789-n/3co2i1sart0\x7f,:e|\\\""

func newNeedle(text []byte) needle {
	n := needle{text: text}
	for i, b := range text {
		if strings.IndexByte(byFrequency, b) < strings.IndexByte(byFrequency, text[n.anchor]) {
			n.anchor = i
		}
	}
	return n
}

func (n needle) isIn(line []byte) bool {
	for len(line) >= len(n.text) {
		start := bytes.IndexByte(line[n.anchor:], n.text[n.anchor])
		if start < 0 {
			return false
		}
		line = line[start:]
		if bytes.HasPrefix(line, n.text) {
			return true
		}
		line = line[1:]
	}
	return false
}
