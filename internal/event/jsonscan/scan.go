// Package jsonscan checks JSON and takes it apart without allocating.
//
// A general library gives a tree or tokens. The agent needs each value's dotted path and original
// bytes, so the one pass over an event is written by hand. A fuzz target holds it against encoding/json.
package jsonscan

import (
	"errors"
	"fmt"
	"sync"
)

// Kind is the type of a leaf.
type Kind uint8

// The kinds.
const (
	String Kind = iota
	Number
	Bool
	Null
	// Empty is {} or [].
	Empty
)

// Leaf is a value with nothing inside it.
type Leaf struct {
	// Path is the dotted path, decoded. Array positions are no part of it.
	Path string
	// Text is a string's decoded content, or the literal.
	Text string
	Kind Kind
	// PlainPath and PlainText promise printable ASCII without a quote or a backslash.
	PlainPath, PlainText bool
	InArray              bool
}

const (
	// MaxPathBytes bounds the memory for paths, which repeat a long key once for each value below it.
	MaxPathBytes = 32 << 20
	// AnyDepth is for text that has been checked already. It only keeps the stack bounded.
	AnyDepth = 10000
)

var (
	errNotObject = errors.New("not a JSON object")
	errLongPaths = errors.New("its dotted paths add up to more than 32 MiB")
)

// Scanner checks a JSON object and lists its leaves. Its zero value is ready for use.
type Scanner struct {
	// Leaves last until the next Scan. There are none after an error.
	Leaves []Leaf
	// Spaced is set where white space stands between tokens, and Wide where a byte is not ASCII.
	Spaced, Wide bool
	// Escaped is set where a backslash or a control character stands in the text.
	Escaped bool

	source   string
	maxDepth int
	// arena holds the strings that are not in source as they stand.
	arena []byte
	err   error
}

var scanners = sync.Pool{New: func() any { return new(Scanner) }}

// Borrow gives a scanner whose memory is reused. The caller calls Return when done with its leaves.
func Borrow() *Scanner { return scanners.Get().(*Scanner) }

// Return ends a Borrow.
func (s *Scanner) Return() { scanners.Put(s) }

// location is where a value stands in its event.
type location struct {
	path           string
	plain, inArray bool
	depth          int
}

// Scan reads one object, of at most maxDepth levels.
func (s *Scanner) Scan(source string, maxDepth int) error {
	*s = Scanner{maxDepth: maxDepth, Leaves: s.Leaves[:0], arena: s.arena[:0]}
	return s.ScanMore(source)
}

// ScanMore reads one more object after a Scan, and adds its leaves.
func (s *Scanner) ScanMore(source string) error {
	s.source = source
	i := s.skipSpace(0)
	if s.at(i) != '{' {
		s.Leaves = s.Leaves[:0]
		return errNotObject
	}
	i = s.object(i, location{plain: true})
	if i >= 0 && s.skipSpace(i) < len(source) {
		s.fail(s.skipSpace(i), "the end of the event")
	}
	if s.err != nil {
		s.Leaves = s.Leaves[:0]
	}
	return s.err
}

func (s *Scanner) at(i int) byte {
	if uint(i) < uint(len(s.source)) {
		return s.source[i]
	}
	return 0
}

func isSpace(c byte) bool { return c <= ' ' && (c == ' ' || c == '\n' || c == '\t' || c == '\r') }

func (s *Scanner) skipSpace(i int) int {
	for i < len(s.source) && isSpace(s.source[i]) {
		s.Spaced = true
		s.Escaped = s.Escaped || s.source[i] != ' '
		i++
	}
	return i
}

// fail records a syntax error. Like every method that returns a position, it gives -1 for failure.
func (s *Scanner) fail(i int, expected string) int {
	if i >= len(s.source) {
		s.err = fmt.Errorf("invalid JSON: the text ends where %s was expected", expected)
	} else {
		s.err = fmt.Errorf("invalid JSON at byte %d: expected %s", i+1, expected)
	}
	return -1
}

func (s *Scanner) add(at location, kind Kind, text string, plain bool) {
	// Filled in location: copying a struct of mixed widths stalls the processor.
	s.Leaves = append(s.Leaves, Leaf{})
	l := &s.Leaves[len(s.Leaves)-1]
	l.Path, l.PlainPath, l.InArray = at.path, at.plain, at.inArray
	l.Text, l.PlainText, l.Kind = text, plain, kind
}

func (s *Scanner) tooDeep(at location) bool {
	if at.depth >= s.maxDepth {
		s.err = fmt.Errorf("nested deeper than the limit of %d levels", s.maxDepth)
	}
	return s.err != nil
}

func (s *Scanner) value(i int, at location) int {
	switch c := s.at(i); {
	case c == '"':
		text, plain, end := s.quoted(i)
		s.add(at, String, text, plain)
		return end
	case c == '{':
		return s.object(i, at)
	case c == '[':
		return s.array(i, at)
	case c == '-' || isDigit(c):
		return s.number(i, at)
	case c == 't':
		return s.literal(i, at, Bool, "true")
	case c == 'f':
		return s.literal(i, at, Bool, "false")
	case c == 'n':
		return s.literal(i, at, Null, "null")
	default:
		return s.fail(i, "a value")
	}
}

func (s *Scanner) object(i int, at location) int {
	if s.tooDeep(at) {
		return -1
	}
	i = s.skipSpace(i + 1)
	if s.at(i) == '}' {
		if at.depth > 0 {
			s.add(at, Empty, "{}", true)
		}
		return i + 1
	}
	for {
		if at.depth == 0 {
			i = s.simpleMembers(i)
		}
		i = s.member(i, at)
		if i < 0 {
			return -1
		}
		i = s.skipSpace(i)
		switch s.at(i) {
		case ',':
			i = s.skipSpace(i + 1)
		case '}':
			return i + 1
		default:
			return s.fail(i, "',' or '}'")
		}
	}
}

// simpleMembers takes the run of top-level "plain":"plain", members that most events consist of,
// and leaves the first other one to member.
func (s *Scanner) simpleMembers(i int) int {
	source, leaves := s.source, s.Leaves
	for i < len(source) && source[i] == '"' {
		colon := skipPlain(source, i+1)
		if colon+3 > len(source) || source[colon:colon+3] != `":"` {
			break
		}
		end := skipPlain(source, colon+3)
		if end+3 > len(source) || source[end:end+3] != `","` {
			break
		}
		leaves = append(leaves, Leaf{})
		l := &leaves[len(leaves)-1]
		l.Path, l.PlainPath = source[i+1:colon], true
		l.Text, l.PlainText = source[colon+3:end], true
		i = end + 2
	}
	s.Leaves = leaves
	return i
}

func (s *Scanner) member(i int, at location) int {
	if s.at(i) != '"' {
		return s.fail(i, "a quoted key")
	}
	key, plain, end := s.quoted(i)
	if end < 0 {
		return -1
	}
	if at.depth > 0 {
		key = s.join(at.path, key)
		if s.err != nil {
			return -1
		}
	}
	i = s.skipSpace(end)
	if s.at(i) != ':' {
		return s.fail(i, "':'")
	}
	inside := location{path: key, plain: plain && at.plain, inArray: at.inArray, depth: at.depth + 1}
	return s.value(s.skipSpace(i+1), inside)
}

func (s *Scanner) array(i int, at location) int {
	if s.tooDeep(at) {
		return -1
	}
	i = s.skipSpace(i + 1)
	if s.at(i) == ']' {
		s.add(at, Empty, "[]", true)
		return i + 1
	}
	at.depth++
	at.inArray = true
	for {
		i = s.value(i, at)
		if i < 0 {
			return -1
		}
		i = s.skipSpace(i)
		switch s.at(i) {
		case ',':
			i = s.skipSpace(i + 1)
		case ']':
			return i + 1
		default:
			return s.fail(i, "',' or ']'")
		}
	}
}

func (s *Scanner) join(parent, key string) string {
	start := len(s.arena)
	if start > MaxPathBytes {
		s.err = errLongPaths
		return ""
	}
	// Paths keep each outgrown arena alive, and append's small steps would add up to five times the last.
	if need := len(parent) + 1 + len(key); start+need > cap(s.arena) {
		s.arena = append(make([]byte, 0, min(2*start, MaxPathBytes)+need), s.arena...)
	}
	s.arena = append(s.arena, parent...)
	s.arena = append(s.arena, '.')
	s.arena = append(s.arena, key...)
	return View(s.arena[start:])
}

func (s *Scanner) literal(i int, at location, kind Kind, word string) int {
	end := i + len(word)
	if end > len(s.source) || s.source[i:end] != word {
		return s.fail(i, "a value")
	}
	s.add(at, kind, word, true)
	return end
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func (s *Scanner) digits(i int) int {
	if !isDigit(s.at(i)) {
		return s.fail(i, "a digit")
	}
	for isDigit(s.at(i)) {
		i++
	}
	return i
}

func (s *Scanner) number(start int, at location) int {
	end := s.numberEnd(start)
	if end >= 0 {
		s.add(at, Number, s.source[start:end], true)
	}
	return end
}

func (s *Scanner) numberEnd(i int) int {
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
		i++
		if s.at(i) == '+' || s.at(i) == '-' {
			i++
		}
		i = s.digits(i)
	}
	return i
}
