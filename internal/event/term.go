package event

import (
	"net/netip"
	"strings"
	"unicode/utf8"
)

// The bounds on an event's searchable copy. The event itself is stored and shown whole.
const (
	MaxTermBytes    = 1024
	MaxKeyBytes     = 256
	MaxSearchValues = 1000
)

// TermSeparator stands between key and value in a document's attribute_terms. No key holds it.
const TermSeparator = "\t"

// Term gives the searchable copy of a value: its first MaxTermBytes, with U+FFFD for each NUL.
// Filters pass their values through it too, so a long value is still found by its whole text.
func Term(value string) string {
	if strings.IndexByte(value, 0) >= 0 {
		value = strings.ReplaceAll(value, "\x00", "\uFFFD")
	}
	return cut(value, MaxTermBytes)
}

// KeyTerm gives the searchable copy of an attribute's key: its first MaxKeyBytes, with U+FFFD for
// each control character and for the empty key.
func KeyTerm(key string) string {
	if key == "" {
		return "\uFFFD"
	}
	for i := range len(key) {
		if key[i] < ' ' {
			key = strings.Map(replaceControl, key)
			break
		}
	}
	return cut(key, MaxKeyBytes)
}

func replaceControl(r rune) rune {
	if r < ' ' {
		return utf8.RuneError
	}
	return r
}

// cut shortens text to at most limit bytes without splitting a character.
func cut(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit]
}

// ParseAddress reads an IP address, with or without a port. An IPv4-mapped one becomes IPv4.
func ParseAddress(text string) (netip.Addr, bool) {
	// A refusal by netip costs an allocation.
	if text == "" {
		return netip.Addr{}, false
	}
	address, err := netip.ParseAddr(text)
	if err != nil {
		withPort, err := netip.ParseAddrPort(text)
		if err != nil {
			return netip.Addr{}, false
		}
		address = withPort.Addr()
	}
	return address.WithZone("").Unmap(), true
}

// Address gives SourceIP as an address, where it is one. Of a list that proxies have added to, as in
// X-Forwarded-For or Forwarded, it gives the client's: the first.
func (e *Event) Address() (netip.Addr, bool) {
	first := strings.TrimSpace(e.SourceIP)
	if end := strings.IndexAny(first, ",; "); end >= 0 {
		first = first[:end]
	}
	if len(first) > len("for=") && strings.EqualFold(first[:len("for=")], "for=") {
		first = strings.Trim(first[len("for="):], `"`)
	}
	if strings.HasPrefix(first, "[") && strings.HasSuffix(first, "]") {
		first = first[1 : len(first)-1]
	}
	return ParseAddress(first)
}
