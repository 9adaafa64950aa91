package event

import "strings"

// stencil is text with holes for values that need no escapes.
type stencil []hole

// hole is left out, with its opening, where its value is empty.
type hole struct {
	opening string
	value   *string
}

// vectorBytes is how far past its end a text may be read or written.
const vectorBytes = 32

func newHole(opening string, value *string) hole {
	padded := opening + strings.Repeat(" ", vectorBytes)
	return hole{opening: padded[:len(opening)], value: value}
}

func (s stencil) append(dst []byte) []byte {
	if room := cap(dst) - len(dst) - vectorBytes; vectors && len(s) > 0 && room > 0 {
		if n := fillHoles(spare(dst), room, &s[0], len(s)); n >= 0 {
			return dst[:len(dst)+n]
		}
	}
	for _, h := range s {
		if *h.value != "" {
			dst = append(append(dst, h.opening...), *h.value...)
		}
	}
	return dst
}
