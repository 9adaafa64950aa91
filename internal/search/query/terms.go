package query

import (
	"slices"
	"strings"

	"trailkeep/internal/event"
)

// Term is one term of a query, and where it is written. Offsets count bytes.
type Term struct {
	// Key is nil for a free word. The terms of key:(a OR b) share one.
	Key *Key
	// Start and End enclose the value, or the free word.
	Start, End int
	// Value is without quotes and escapes.
	Value string
	// Compared marks the form status >= 500, whose value begins with the operator.
	Compared bool
}

// Key is the key of a term.
type Key struct {
	Start, End int
	// Text is without quotes and escapes.
	Text   string
	Quoted bool
}

// NamesField reports whether a key without quotes is a name of the language, and so not the event's own.
func NamesField(key string) bool {
	switch name := withoutSeparators.Replace(strings.ToLower(key)); name {
	case "time", "eventtime", "since", "until":
		return true
	default:
		return fields[name] != nil
	}
}

// FieldsNamed gives the fields that a key without quotes searches.
func FieldsNamed(key string) []event.Field {
	return slices.Clone(fields[withoutSeparators.Replace(strings.ToLower(key))])
}

// Terms lists the terms of a query that Parse accepts, in the order in which they are written.
func Terms(text string) []Term {
	p := parser{text: text}
	var terms []Term
	// keys has the key of each open bracket, after a nil for the outside.
	keys := []*Key{nil}
	for {
		p.skipSpace()
		key := keys[len(keys)-1]
		switch {
		case p.atEnd():
			return terms
		case p.next() == '(':
			keys = append(keys, key)
			p.advance()
		case p.next() == ')':
			keys = keys[:max(1, len(keys)-1)]
			p.advance()
		case p.next() == '-':
			p.advance()
		case p.atOperator("or"):
			p.skip("or")
		case p.atOperator("and"), p.atOperator("not"):
			p.skip("and")
		default:
			term, err := p.locateTerm(key)
			if err != nil {
				return terms
			}
			if p.next() == '(' {
				keys = append(keys, term.Key)
				p.advance()
			} else {
				terms = append(terms, term)
			}
		}
	}
}

// locateTerm reads what parser.term does, but stops at the bracket of key:(...).
func (p *parser) locateTerm(key *Key) (Term, error) {
	value, err := p.word(key == nil)
	if err != nil || key != nil {
		return Term{Key: key, Start: value.start, End: p.at, Value: value.text()}, err
	}
	key = &Key{Start: value.start, End: p.at, Text: value.text(), Quoted: value.quoted}
	if p.next() == ':' {
		p.advance()
		return p.locateTerm(key)
	}
	if _, found := p.spacedComparison(value); found {
		comparison := strings.ReplaceAll(p.text[key.End:p.at], " ", "")
		return Term{Key: key, Start: key.End, End: p.at, Value: comparison, Compared: true}, nil
	}
	return Term{Start: value.start, End: p.at, Value: value.text()}, nil
}
