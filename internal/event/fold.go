package event

import (
	"encoding/binary"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// caseFolder keeps no state, so goroutines can share it.
var caseFolder = cases.Fold()

// Fold makes two texts alike that differ only in letter case, or in how their accents and Hangul
// syllables are composed. Indices hold its results, so it must not change.
func Fold(text string) string {
	if IsASCII(text) {
		return strings.ToLower(text)
	}
	// Lowering comes first so that İ becomes a plain i. Folding then joins ς with σ, and ß with ss.
	lowered := strings.ToLower(norm.NFC.String(text))
	return norm.NFC.String(caseFolder.String(lowered))
}

// AppendFolded appends Fold's result, and allocates nothing for ASCII.
func AppendFolded(dst []byte, text string) []byte {
	if IsASCII(text) {
		return AppendLower(dst, text)
	}
	return append(dst, Fold(text)...)
}

// IsASCII reports whether no byte is above 127.
func IsASCII(text string) bool {
	var all uint64
	for ; len(text) >= 8; text = text[8:] {
		// The compiler makes one load of this.
		all |= uint64(text[0]) | uint64(text[1])<<8 | uint64(text[2])<<16 | uint64(text[3])<<24 |
			uint64(text[4])<<32 | uint64(text[5])<<40 | uint64(text[6])<<48 | uint64(text[7])<<56
	}
	for i := range len(text) {
		all |= uint64(text[i])
	}
	return all&topBits == 0
}

// topBits has the highest bit of each byte.
const topBits = 0x8080808080808080

// AppendLower lowers the letters of ASCII alone.
func AppendLower(dst []byte, text string) []byte {
	start := len(dst)
	dst = append(dst, text...)
	rest := dst[start:]
	for ; len(rest) >= 8; rest = rest[8:] {
		// In each byte, the top bit of one sum says "A or later", and that of the other "past Z".
		const ones = 0x0101010101010101
		word := binary.LittleEndian.Uint64(rest)
		low := word &^ topBits
		capitals := (low + (0x80-'A')*ones) &^ (low + (0x7f-'Z')*ones) &^ word & topBits
		binary.LittleEndian.PutUint64(rest, word|capitals>>2)
	}
	for i, c := range rest {
		if 'A' <= c && c <= 'Z' {
			rest[i] = c + 'a' - 'A'
		}
	}
	return dst
}
