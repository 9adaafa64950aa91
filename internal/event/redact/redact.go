// Package redact removes values from an event's text, before anything else is made of it.
package redact

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// Redactor holds the patterns of one input.
type Redactor struct {
	root match
	// words holds those of each pattern.
	words [][]string
	// keys holds the last key that each pattern names, and wideKeys says that one is not ASCII.
	keys     []string
	wideKeys bool
}

// New reads dotted paths, in any letter case. * is one key, and ** any depth.
func New(texts []string) (*Redactor, error) {
	r := new(Redactor)
	for _, text := range texts {
		patterns, err := parsePattern(text)
		if err != nil {
			return nil, fmt.Errorf("redact: %q: %w", text, err)
		}
		for _, p := range patterns {
			r.add(p)
		}
	}
	return r, nil
}

func (r *Redactor) add(p pattern) {
	words := p.words()
	r.root = r.root.with(p)
	r.words = append(r.words, words)
	if last := p[len(p)-1]; !strings.Contains(last, "*") {
		r.keys = append(r.keys, last)
	}
	if len(words) > 0 {
		r.keys = append(r.keys, words[len(words)-1])
	}
	r.keys = slices.Compact(r.keys)
	r.wideKeys = strings.ContainsFunc(strings.Join(r.keys, ""), func(c rune) bool { return c >= utf8.RuneSelf })
}

// MayTouch is a quick test that spares most events the walk of Redact.
func (r *Redactor) MayTouch(leaves []jsonscan.Leaf) bool {
	if len(r.root) == 0 {
		return false
	}
	for i := range leaves {
		l := &leaves[i]
		if l.Kind == jsonscan.String && !l.PlainText && looksLikeJSON(l.Text) {
			return true
		}
		dotted := strings.ToLower(l.Path)
		for _, words := range r.words {
			if !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(dotted, word) }) {
				return true
			}
		}
	}
	return false
}

// looksLikeJSON reports whether a string's text begins as an object or array with a key in it does.
func looksLikeJSON(text string) bool {
	const space = " \t\r\n"
	text, isObject := strings.CutPrefix(strings.TrimLeft(text, "["+space), "{")
	return isObject && strings.HasPrefix(strings.TrimLeft(text, space), `"`)
}

// Redact gives valid JSON without the members that the patterns match. If there is none it gives the
// text as it was.
func (r *Redactor) Redact(value string) (_ string, changed bool) {
	if len(r.root) == 0 {
		return value, false
	}
	return r.redact(value, r.root)
}

func (r *Redactor) redact(container string, m match) (_ string, changed bool) {
	kept, changed := r.appendKept(make([]byte, 0, len(container)), container, m)
	if !changed {
		return container, false
	}
	return jsonscan.View(kept), true
}

func (r *Redactor) appendKept(dst []byte, value string, m match) (_ []byte, changed bool) {
	if value[0] == '"' && len(m) > 0 {
		return r.appendKeptString(dst, value, m)
	}
	if jsonscan.IsLeaf(value) {
		return append(dst, value...), false
	}
	dst = append(dst, value[0])
	position := 0
	for key, child := range jsonscan.Children(value) {
		var inner match
		if key == "" {
			inner = m.element(position)
			position++
		} else {
			inner = m.member(jsonscan.Unquote(key))
		}
		if inner.complete() {
			changed = true
			continue
		}
		if key != "" {
			dst = append(dst, key...)
			dst = append(dst, ':')
		}
		var childChanged bool
		dst, childChanged = r.appendKept(dst, child, inner)
		dst = append(dst, ',')
		changed = changed || childChanged
	}
	return jsonscan.CloseList(dst, value[len(value)-1]), changed
}

// appendKeptString looks into JSON that is written as a string, as a request's body often is.
func (r *Redactor) appendKeptString(dst []byte, quoted string, m match) (_ []byte, changed bool) {
	text := jsonscan.Unquote(quoted)
	if !looksLikeJSON(text) {
		return append(dst, quoted...), false
	}
	var kept string
	if isOneValue(text) {
		kept, changed = r.redact(strings.TrimSpace(text), m)
	} else {
		kept = r.BrokenText(text)
		changed = len(kept) < len(text)
	}
	if !changed {
		return append(dst, quoted...), false
	}
	dst = append(dst, '"')
	dst = jsonscan.AppendEscaped(dst, kept)
	return append(dst, '"'), true
}

func isOneValue(text string) bool {
	s := jsonscan.Borrow()
	defer s.Return()
	// The scanner takes only objects.
	if s.Scan(`{"":[`+text+`]}`, event.DefaultMaxDepth) != nil {
		return false
	}
	text = strings.TrimSpace(text)
	return jsonscan.ValueEnd(text, 0) == len(text)
}

// BrokenText ends the text at the first mention of a redacted key, since no one can tell where
// in broken JSON the value ends.
func (r *Redactor) BrokenText(text string) string {
	for i := 0; i < len(text) && len(r.keys) > 0; {
		c, size := utf8.DecodeRuneInString(text[i:])
		if r.wideKeys && c == utf8.RuneError && size == 1 {
			// This may be one of the keys in a legacy code page.
			return text[:i]
		}
		for _, key := range r.keys {
			if length := mentionLength(text[i:], key); length > 0 {
				text = text[:i+length]
			}
		}
		i += size
	}
	return text
}

// mentionLength gives the length of the key at the start of the text, in any letter case and with
// any escapes, or 0.
func mentionLength(text, key string) int {
	if len(text) >= len(key) && strings.EqualFold(text[:len(key)], key) {
		return len(key)
	}
	length := 0
	for _, want := range key {
		c, size := nextLetter(text[length:])
		if size == 0 || unicode.ToLower(c) != want {
			return 0
		}
		length += size
	}
	return length
}

// maxBackslashes is how many an escape has in a string within a string within a wrapper.
const maxBackslashes = 8

// nextLetter decodes one letter, which may be escaped.
func nextLetter(text string) (c rune, size int) {
	for size < min(len(text), maxBackslashes) && text[size] == '\\' {
		size++
	}
	if size > 0 {
		c = jsonscan.CodeUnit(text, size)
	}
	if size == 0 || c < 0 {
		c, plainSize := utf8.DecodeRuneInString(text[size:])
		return c, size + plainSize
	}
	end := size + len("u0000")
	if utf16.IsSurrogate(c) {
		if pair := utf16.DecodeRune(c, jsonscan.CodeUnit(text, end+size)); pair != utf8.RuneError {
			return pair, 2 * end
		}
	}
	return c, end
}
