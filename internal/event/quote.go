package event

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

const hexDigits = "0123456789abcdef"

// appendEscaped appends text, which is valid UTF-8, as the inside of a JSON string.
func appendEscaped(dst []byte, text string) []byte {
	for {
		i := skipPlain(text, 0)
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

// appendEscapingQuotes is appendEscaped for text in which only quotes need an escape, as in most
// events' raw. It copies eight bytes at a time and mends them where a quote stands.
func appendEscapingQuotes(dst []byte, text string) []byte {
	end := len(dst)
	dst = slices.Grow(dst, 2*len(text)+16)
	out := dst[:cap(dst)]
	for ; len(text) >= 8; text = text[8:] {
		w := word(text, 0)
		binary.LittleEndian.PutUint64(out[end:end+8:end+8], w)
		x := w ^ lowBits*'"'
		for quotes := ^((x&^highBits + (highBits - lowBits)) | x) & highBits; quotes != 0; quotes &= quotes - 1 {
			shift := bits.TrailingZeros64(quotes) & 56
			at := out[end+shift/8:][:9]
			at[0] = '\\'
			binary.LittleEndian.PutUint64(at[1:], w>>shift)
			end++
		}
		end += 8
	}
	return appendEscaped(out[:end], text)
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

// appendPlain appends a member's opening and a value that needs no escapes, unless that is empty.
func appendPlain(dst []byte, opening, value string) []byte {
	if value == "" {
		return dst
	}
	return append(append(append(dst, opening...), value...), '"')
}
