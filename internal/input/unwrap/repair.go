package unwrap

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// nonNumbers are what Python and others write for the numbers that JSON lacks.
var nonNumbers = []string{"NaN", "Infinity", "-Infinity"}

// repair puts quotes around the nonNumbers, and turns nginx's \xNN into JSON. It checks nothing else.
func repair(text string) (_ string, changed bool) {
	if !strings.Contains(text, `\x`) && !strings.Contains(text, "NaN") && !strings.Contains(text, "Infinity") {
		return text, false
	}
	var repaired strings.Builder
	copied := 0
	replace := func(at, length int, with string) (last int) {
		repaired.WriteString(text[copied:at])
		repaired.WriteString(with)
		copied = at + length
		return copied - 1
	}

	inString := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			inString = !inString
		case inString && c == '\\':
			if with, isByte := byteEscape(text[i:]); isByte {
				i = replace(i, len(`\x00`), with)
			} else {
				i++
			}
		case !inString:
			if word := nonNumberAt(text[i:]); word != "" {
				i = replace(i, len(word), `"`+word+`"`)
			}
		}
	}
	if copied == 0 {
		return text, false
	}
	return repaired.String() + text[copied:], true
}

// byteEscape reads \xNN. nginx writes one for each byte of a letter, so those above ASCII become bytes again.
func byteEscape(text string) (with string, isByte bool) {
	if len(text) < len(`\x00`) || text[1] != 'x' {
		return "", false
	}
	value, err := strconv.ParseUint(text[2:4], 16, 8)
	if value >= utf8.RuneSelf {
		return string([]byte{byte(value)}), err == nil
	}
	return `\u00` + text[2:4], err == nil
}

// nonNumberAt gives the one that the text begins with, unless it stands where a key would.
func nonNumberAt(text string) string {
	for _, word := range nonNumbers {
		rest, found := strings.CutPrefix(text, word)
		if found && !strings.HasPrefix(strings.TrimLeft(rest, " \t\r\n"), ":") {
			return word
		}
	}
	return ""
}
