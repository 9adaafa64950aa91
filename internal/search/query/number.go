package query

import (
	"strings"

	"trailkeep/internal/search/filter"
)

// cutComparison splits <, <=, > or >= off the start of a text.
func cutComparison(text string) (operator, rest string) {
	for _, operator := range []string{"<=", ">=", "<", ">"} {
		if rest, found := strings.CutPrefix(text, operator); found {
			return operator, rest
		}
	}
	return "", text
}

// numberRange reads 5..9, where * leaves an end open.
func numberRange(text string) (filter.Range, bool) {
	first, last, _ := strings.Cut(text, "..")
	from, fromIsNumber := filter.Number(first)
	to, toIsNumber := filter.Number(last)
	switch {
	case fromIsNumber && toIsNumber:
		return filter.Range{From: from.From, To: to.To}, true
	case fromIsNumber && last == "*":
		return filter.Compared(">=", first)
	case toIsNumber && first == "*":
		return filter.Compared("<=", last)
	default:
		return filter.Range{}, false
	}
}

// spacedComparison reads the rest of status >= 500, if that follows a word. Otherwise it consumes nothing.
func (p *parser) spacedComparison(key word) (filter.Expr, bool) {
	rest := strings.TrimLeft(p.text[p.at:], " ")
	operator, rest := cutComparison(rest)
	rest = strings.TrimLeft(rest, " ")
	number := rest
	if end := strings.IndexFunc(rest, endsWord); end >= 0 {
		number = rest[:end]
	}
	numbers, isNumber := filter.Compared(operator, number)
	if operator == "" || !isNumber || key.hasWildcard() {
		return nil, false
	}
	p.at = len(p.text) - len(rest) + len(number)
	return filter.AttributeRange{Key: foldedKey(key.text()), Range: numbers}, true
}
