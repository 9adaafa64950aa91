package event

import (
	"strconv"
	"strings"
)

// The bounds on what counts as a number. They keep its term short.
const (
	maxNumberBytes = 64
	maxExponent    = 400
)

// AppendNumberTerm appends a text that sorts as the number does, and reports whether the value is a
// decimal number such as 503, -0.5 or 1e6. No digit is lost. Indices hold these terms, so they must not change.
//
// A term is a sign (0 negative, 1 zero, 2 positive), three digits for the position of the decimal
// point, and the significant digits. In a negative one the digits are inverted, and a colon ends it.
func AppendNumberTerm(dst []byte, value string) (term []byte, isNumber bool) {
	if value == "" || len(value) > maxNumberBytes {
		return dst, false
	}
	unsigned, negative := strings.CutPrefix(value, "-")
	whole, rest := cutDigits(unsigned)
	fraction := ""
	if after, hasPoint := strings.CutPrefix(rest, "."); hasPoint {
		fraction, rest = cutDigits(after)
		if fraction == "" {
			return dst, false
		}
	}
	if whole == "" {
		return dst, false
	}
	exponent, ok := parseExponent(rest)
	if !ok {
		return dst, false
	}

	all := whole + fraction
	digits := strings.TrimLeft(all, "0")
	point := exponent + len(whole) - (len(all) - len(digits))
	digits = strings.TrimRight(digits, "0")
	if digits == "" {
		return append(dst, '1'), true
	}

	start := len(dst)
	// With this offset the position always has three digits.
	dst = strconv.AppendInt(dst, int64(2500+point), 10)
	dst = append(dst, digits...)
	if negative {
		dst[start] = '0'
		for i := start + 1; i < len(dst); i++ {
			dst[i] = '9' - dst[i] + '0'
		}
		dst = append(dst, ':')
	}
	return dst, true
}

func cutDigits(text string) (digits, rest string) {
	end := 0
	for end < len(text) && text[end]-'0' <= 9 {
		end++
	}
	return text[:end], text[end:]
}

func parseExponent(text string) (int, bool) {
	if text == "" {
		return 0, true
	}
	if text[0] != 'e' && text[0] != 'E' || len(text) > len("e+0000") {
		return 0, false
	}
	exponent, err := strconv.Atoi(text[1:])
	return exponent, err == nil && -maxExponent <= exponent && exponent <= maxExponent
}
