package format

import (
	"strings"

	"trailkeep/internal/event"
)

// pattern has the choices of a text such as GET|list*. In each, * is any text and # is one digit.
// Letter case does not matter, and _ and - are like a space.
type pattern []string

func newPattern(text string) pattern {
	if text == "" {
		return nil
	}
	folded := []byte(text)
	for i, c := range folded {
		folded[i] = foldByte(c)
	}
	return strings.Split(string(folded), "|")
}

func foldByte(c byte) byte {
	if c == '-' || c == ' ' {
		return '_'
	}
	return lower(c)
}

func lower(c byte) byte {
	if isUpper(c) {
		return c + 'a' - 'A'
	}
	return c
}

func isUpper(c byte) bool { return 'A' <= c && c <= 'Z' }

func isLower(c byte) bool { return 'a' <= c && c <= 'z' }

// matches looks at as much of a text as a search does, which bounds the work.
func (p pattern) matches(text string) bool {
	text = text[:min(len(text), event.MaxTermBytes)]
	for _, choice := range p {
		if matchesChoice(choice, text) {
			return true
		}
	}
	return false
}

func matchesChoice(choice, text string) bool {
	// After a mismatch, the last star takes one more byte.
	afterStar, starEnd := -1, 0
	at := 0
	for i := 0; i < len(text); {
		switch {
		case at < len(choice) && choice[at] == '*':
			at++
			if at == len(choice) {
				return true
			}
			afterStar, starEnd = at, i
		case at < len(choice) && (choice[at] == foldByte(text[i]) || choice[at] == '#' && isDigit(text[i])):
			at++
			i++
		case afterStar >= 0:
			starEnd++
			at, i = afterStar, starEnd
		default:
			return false
		}
	}
	return strings.TrimLeft(choice[at:], "*") == ""
}
