// Package query parses the search language, which docs/search-language.md describes.
package query

import (
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"trailkeep/internal/search/filter"
)

// These limits keep the work that one query asks of a store bounded.
const (
	maxBytes     = 16 << 10
	maxTerms     = 64
	maxFreeWords = 16
	maxDepth     = 16
	maxWildcards = 8
)

// Error says where a query stops making sense.
type Error struct {
	// Position counts characters from 1. At the end of the query it is one more than their number.
	Position int
	// Expected is what could have stood there.
	Expected string
}

func (e *Error) Error() string {
	return fmt.Sprintf("query: at position %d: expected %s", e.Position, e.Expected)
}

// Parse reads a query. An empty one matches everything. Ages such as since:24h count back from now.
// Any error is an *Error.
func Parse(text string, now time.Time) (filter.Expr, error) {
	p := parser{text: text, now: now}
	if len(text) > maxBytes {
		end := maxBytes
		for end > 0 && !utf8.RuneStart(text[end]) {
			end--
		}
		return nil, p.expected(end, fmt.Sprintf("the end: a query has at most %d bytes", maxBytes))
	}
	for i, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\uFFFD") {
			return nil, p.expected(i, "UTF-8 text")
		}
	}
	p.skipSpace()
	if p.atEnd() {
		return filter.Everything(), nil
	}
	condition, err := p.alternatives(nil)
	if err == nil && !p.atEnd() {
		return nil, p.expected(p.at, "a term or the end: this bracket was never opened")
	}
	return condition, err
}

// parser is a recursive descent parser. Each step takes the key that stands before the enclosing
// brackets, as in name:(a OR b), or nil.
type parser struct {
	text string
	at   int
	now  time.Time

	depth, terms, freeWords int
}

func (p *parser) expected(offset int, what string) error {
	return &Error{Position: utf8.RuneCountInString(p.text[:offset]) + 1, Expected: what}
}

// alternatives reads sequences with OR between them.
func (p *parser) alternatives(key *word) (filter.Expr, error) {
	var parts []filter.Expr
	for {
		part, err := p.sequence(key)
		if err != nil {
			return nil, err
		}
		parts = append(parts, part)
		if !p.atOperator("or") {
			return filter.AnyOf(parts...), nil
		}
		p.skip("or")
	}
}

// sequence reads operands with AND, or only space, between them.
func (p *parser) sequence(key *word) (filter.Expr, error) {
	var parts []filter.Expr
	for {
		part, err := p.operand(key)
		if err != nil {
			return nil, err
		}
		parts = append(parts, part)
		p.skipSpace()
		if p.atOperator("and") {
			p.skip("and")
		} else if p.atSequenceEnd() {
			return filter.AllOf(parts...), nil
		}
	}
}

func (p *parser) atSequenceEnd() bool { return p.atEnd() || p.next() == ')' || p.atOperator("or") }

// operand reads a term, a group in brackets, or the negation of an operand.
func (p *parser) operand(key *word) (filter.Expr, error) {
	p.skipSpace()
	start := p.at
	switch {
	case p.atSequenceEnd() || p.atOperator("and"):
		return nil, p.expected(start, "a word, key:value or an opening bracket")
	case p.next() == '(':
		p.advance()
		return p.group(start, key)
	case p.next() == '-':
		p.advance()
		if p.atSpace() {
			return nil, p.expected(p.at, `a term right after the minus sign, or "-" in quotes`)
		}
		return p.negation(start, key)
	case p.atOperator("not"):
		p.skip("not")
		return p.negation(start, key)
	default:
		return p.term(key)
	}
}

func (p *parser) nested(start int, key *word, step func(*word) (filter.Expr, error)) (filter.Expr, error) {
	if p.depth == maxDepth {
		return nil, p.expected(start, fmt.Sprintf("at most %d levels of brackets and negations", maxDepth))
	}
	p.depth++
	defer func() { p.depth-- }()
	return step(key)
}

func (p *parser) negation(start int, key *word) (filter.Expr, error) {
	condition, err := p.nested(start, key, p.operand)
	if err != nil {
		return nil, err
	}
	return filter.Negate(condition), nil
}

func (p *parser) group(start int, key *word) (filter.Expr, error) {
	condition, err := p.nested(start, key, p.alternatives)
	if err != nil {
		return nil, err
	}
	if p.next() != ')' {
		return nil, p.expected(p.at, "a closing bracket")
	}
	p.advance()
	return condition, nil
}

// term reads a free word, key:value or key:(...).
func (p *parser) term(key *word) (filter.Expr, error) {
	start := p.at
	value, err := p.word(key == nil)
	if err != nil {
		return nil, err
	}

	// If a colon follows, that word was a key.
	if key == nil && p.next() == ':' {
		p.advance()
		key, err = p.key(value)
		if err != nil {
			return nil, err
		}
		if p.next() == '(' {
			p.advance()
			return p.group(p.at-1, key)
		}
		value, err = p.word(false)
		if err != nil {
			return nil, err
		}
	}

	if value.isAbsent() {
		return nil, p.expected(p.at, "a value right after the colon")
	}
	if p.next() == '(' {
		return nil, p.expected(p.at, "a space before the bracket, or quotes around text that holds one")
	}
	p.terms++
	if p.terms > maxTerms {
		return nil, p.expected(start, fmt.Sprintf("at most %d terms", maxTerms))
	}
	if key != nil {
		return p.comparison(*key, value)
	}
	if comparison, found := p.spacedComparison(value); found {
		return comparison, nil
	}
	p.freeWords++
	if p.freeWords > maxFreeWords {
		return nil, p.expected(start, fmt.Sprintf("at most %d free words", maxFreeWords))
	}
	return freeWord(value), nil
}

func (p *parser) key(w word) (*word, error) {
	if w.isAbsent() {
		return nil, p.expected(w.start, "a field or an attribute's key before the colon")
	}
	if w.hasWildcard() {
		return nil, p.expected(w.start, "a key without *, or quotes around a key that holds one")
	}
	return &w, nil
}
