package event

import "math/bits"

const hexDigits = "0123456789abcdef"

// appendEscaped appends text, which is valid UTF-8, as the inside of a JSON string.
func appendEscaped(dst []byte, text string) []byte {
	for {
		i := 0
		for ; i+8 <= len(text); i += 8 {
			if found := mustEscape(word(text, i)); found != 0 {
				i += bits.TrailingZeros64(found) / 8
				break
			}
		}
		for i < len(text) && text[i] >= ' ' && text[i] != '"' && text[i] != '\\' {
			i++
		}
		dst = append(dst, text[:i]...)
		if i == len(text) {
			return dst
		}
		switch c := text[i]; c {
		case '"', '\\':
			dst = append(dst, '\\', c)
		case '\n':
			dst = append(dst, '\\', 'n')
		case '\t':
			dst = append(dst, '\\', 't')
		default:
			dst = append(dst, '\\', 'u', '0', '0', hexDigits[c>>4], hexDigits[c&0xf])
		}
		text = text[i+1:]
	}
}

// appendText is appendEscaped, with a short cut for text that is known to be plain.
func appendText(dst []byte, text string, plain bool) []byte {
	if plain {
		return append(dst, text...)
	}
	return appendEscaped(dst, text)
}

// appendMember appends ,"key":"value" unless the value is empty. The key needs no escapes.
func appendMember(dst []byte, key, value string) []byte {
	if value == "" {
		return dst
	}
	dst = append(append(append(dst, ',', '"'), key...), '"', ':', '"')
	return append(appendEscaped(dst, value), '"')
}
