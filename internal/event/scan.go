package event

import (
	"errors"
	"fmt"
	"math/bits"
	"unicode/utf16"
	"unicode/utf8"
	"unsafe"
)

// A general JSON library gives a tree or tokens. The agent needs each value's dotted path and
// original bytes without allocating, so the one pass over an event is written by hand.

type valueKind uint8

const (
	kindString valueKind = iota
	kindNumber
	kindBool
	kindNull
	kindEmpty // {} or []
)

// leaf is a value with nothing inside it.
type leaf struct {
	// path is the dotted path, decoded. Array positions are no part of it.
	path string
	// text is a string's decoded content, or the literal.
	text string
	kind valueKind
	// plainPath and plainText promise printable ASCII without a quote or a backslash.
	plainPath, plainText bool
	inArray              bool
}

// maxPathBytes bounds the memory for paths, which repeat a long key once for each value below it.
const maxPathBytes = 32 << 20

var (
	errNotObject = errors.New("not a JSON object")
	errLongPaths = errors.New("its dotted paths add up to more than 32 MiB")
)

// scanner validates a JSON object and lists its leaves. They last until its next scan.
type scanner struct {
	source   string
	maxDepth int
	leaves   []leaf
	// arena holds the strings that are not in source as they stand.
	arena []byte
	// spaced is set where white space stands between tokens, and wide where a byte is not ASCII.
	spaced, wide bool
	err          error
}

// place is where a value stands in its event.
type place struct {
	path           string
	plain, inArray bool
	depth          int
}

func (s *scanner) scan(source string, maxDepth int) error {
	*s = scanner{source: source, maxDepth: maxDepth, leaves: s.leaves[:0], arena: s.arena[:0]}
	i := s.skipSpace(0)
	if s.at(i) != '{' {
		return errNotObject
	}
	if i = s.object(i, place{plain: true}); i < 0 {
		return s.err
	}
	if i = s.skipSpace(i); i < len(source) {
		s.fail(i, "the end of the event")
	}
	return s.err
}

func (s *scanner) at(i int) byte {
	if uint(i) < uint(len(s.source)) {
		return s.source[i]
	}
	return 0
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r') }

func (s *scanner) skipSpace(i int) int {
	for i < len(s.source) && isSpace(s.source[i]) {
		s.spaced = true
		i++
	}
	return i
}

// fail records a syntax error. Like every method that returns a position, it gives -1 for failure.
func (s *scanner) fail(i int, expected string) int {
	if i >= len(s.source) {
		s.err = fmt.Errorf("invalid JSON: the text ends where %s was expected", expected)
	} else {
		s.err = fmt.Errorf("invalid JSON at byte %d: expected %s", i+1, expected)
	}
	return -1
}

func (s *scanner) add(at place, kind valueKind, text string, plain bool) {
	s.leaves = append(s.leaves, leaf{path: at.path, text: text, kind: kind, plainPath: at.plain, plainText: plain, inArray: at.inArray})
}

func (s *scanner) tooDeep(at place) bool {
	if at.depth >= s.maxDepth {
		s.err = fmt.Errorf("nested deeper than the limit of %d levels", s.maxDepth)
	}
	return s.err != nil
}

func (s *scanner) value(i int, at place) int {
	switch c := s.at(i); {
	case c == '"':
		text, plain, end := s.quoted(i)
		s.add(at, kindString, text, plain)
		return end
	case c == '{':
		return s.object(i, at)
	case c == '[':
		return s.array(i, at)
	case c == '-' || isDigit(c):
		return s.number(i, at)
	case c == 't':
		return s.literal(i, at, kindBool, "true")
	case c == 'f':
		return s.literal(i, at, kindBool, "false")
	case c == 'n':
		return s.literal(i, at, kindNull, "null")
	default:
		return s.fail(i, "a value")
	}
}

func (s *scanner) object(i int, at place) int {
	if s.tooDeep(at) {
		return -1
	}
	if i = s.skipSpace(i + 1); s.at(i) == '}' {
		if at.depth > 0 {
			s.add(at, kindEmpty, "{}", true)
		}
		return i + 1
	}
	for {
		if s.at(i) != '"' {
			return s.fail(i, "a quoted key")
		}
		key, plain, end := s.quoted(i)
		if end < 0 {
			return -1
		}
		if at.depth > 0 {
			if key = s.join(at.path, key); s.err != nil {
				return -1
			}
		}
		if i = s.skipSpace(end); s.at(i) != ':' {
			return s.fail(i, "':'")
		}
		member := place{path: key, plain: plain && at.plain, inArray: at.inArray, depth: at.depth + 1}
		if i = s.value(s.skipSpace(i+1), member); i < 0 {
			return -1
		}
		switch i = s.skipSpace(i); s.at(i) {
		case ',':
			i = s.skipSpace(i + 1)
		case '}':
			return i + 1
		default:
			return s.fail(i, "',' or '}'")
		}
	}
}

func (s *scanner) array(i int, at place) int {
	if s.tooDeep(at) {
		return -1
	}
	if i = s.skipSpace(i + 1); s.at(i) == ']' {
		s.add(at, kindEmpty, "[]", true)
		return i + 1
	}
	at.depth++
	at.inArray = true
	for {
		if i = s.value(i, at); i < 0 {
			return -1
		}
		switch i = s.skipSpace(i); s.at(i) {
		case ',':
			i = s.skipSpace(i + 1)
		case ']':
			return i + 1
		default:
			return s.fail(i, "',' or ']'")
		}
	}
}

func (s *scanner) join(parent, key string) string {
	start := len(s.arena)
	if start > maxPathBytes {
		s.err = errLongPaths
		return ""
	}
	s.arena = append(append(append(s.arena, parent...), '.'), key...)
	return view(s.arena[start:])
}

func (s *scanner) literal(i int, at place, kind valueKind, word string) int {
	end := i + len(word)
	if end > len(s.source) || s.source[i:end] != word {
		return s.fail(i, "a value")
	}
	s.add(at, kind, word, true)
	return end
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func (s *scanner) digits(i int) int {
	if !isDigit(s.at(i)) {
		return s.fail(i, "a digit")
	}
	for isDigit(s.at(i)) {
		i++
	}
	return i
}

func (s *scanner) number(start int, at place) int {
	i := start
	if s.at(i) == '-' {
		i++
	}
	if s.at(i) == '0' {
		i++
	} else {
		i = s.digits(i)
	}
	if s.at(i) == '.' {
		i = s.digits(i + 1)
	}
	if s.at(i)|0x20 == 'e' {
		if i++; s.at(i) == '+' || s.at(i) == '-' {
			i++
		}
		i = s.digits(i)
	}
	if i >= 0 {
		s.add(at, kindNumber, s.source[start:i], true)
	}
	return i
}

// quoted reads the string whose opening quote is at i.
func (s *scanner) quoted(i int) (text string, plain bool, end int) {
	start := i + 1
	i = skipPlain(s.source, start)
	if s.at(i) == '"' {
		return s.source[start:i], true, i + 1
	}
	decoded := len(s.arena)
	for {
		s.arena = append(s.arena, s.source[start:i]...)
		switch c := s.at(i); {
		case c == '"':
			return view(s.arena[decoded:]), false, i + 1
		case c >= utf8.RuneSelf:
			s.wide = true
			for start = i; s.at(i) >= utf8.RuneSelf; {
				i++
			}
		case c == '\\':
			if i = s.escape(i + 1); i < 0 {
				return "", false, -1
			}
			start = i
		default:
			return "", false, s.fail(i, "a closing quote")
		}
		i = skipPlain(s.source, i)
	}
}

var unescaped = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// escape decodes what follows a backslash. Half a surrogate pair becomes U+FFFD.
func (s *scanner) escape(i int) int {
	if c := unescaped[s.at(i)]; c != 0 {
		s.arena = append(s.arena, c)
		return i + 1
	}
	r := s.codeUnit(i)
	if r < 0 {
		return s.fail(i, "an escape sequence")
	}
	i += 5
	if utf16.IsSurrogate(r) && s.at(i) == '\\' {
		if pair := utf16.DecodeRune(r, s.codeUnit(i+1)); pair != utf8.RuneError {
			r, i = pair, i+6
		}
	}
	s.arena = utf8.AppendRune(s.arena, r)
	return i
}

// codeUnit reads uXXXX, or gives -1.
func (s *scanner) codeUnit(i int) rune {
	if s.at(i) != 'u' {
		return -1
	}
	var r rune
	for n := 1; n <= 4; n++ {
		switch c := s.at(i + n); {
		case isDigit(c):
			r = r<<4 | rune(c-'0')
		case (c|0x20)-'a' < 6:
			r = r<<4 | rune((c|0x20)-'a'+10)
		default:
			return -1
		}
	}
	return r
}

const (
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
)

func word(text string, i int) uint64 {
	w := text[i : i+8]
	return uint64(w[0]) | uint64(w[1])<<8 | uint64(w[2])<<16 | uint64(w[3])<<24 |
		uint64(w[4])<<32 | uint64(w[5])<<40 | uint64(w[6])<<48 | uint64(w[7])<<56
}

// mustEscape sets the high bit of the first of eight bytes that is a quote, a backslash or a
// control character. Bits after the first may be wrong.
func mustEscape(w uint64) uint64 {
	return (((w ^ lowBits*'"') - lowBits) | ((w ^ lowBits*'\\') - lowBits) | (w - lowBits*' ')) &^ w & highBits
}

// skipPlain finds the first byte from i on that needs an escape or is not ASCII.
func skipPlain(text string, i int) int {
	for ; i+8 <= len(text); i += 8 {
		w := word(text, i)
		if found := mustEscape(w) | w&highBits; found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	for i < len(text) && text[i]-' ' < utf8.RuneSelf-' ' && text[i] != '"' && text[i] != '\\' {
		i++
	}
	return i
}

// view reads bytes as a string without copying. They must not change while it is in use.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
