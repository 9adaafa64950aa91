package content

import (
	"encoding/binary"
	"io"
	"sort"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// byteOrder tells UTF-16 by its byte-order mark, or by the NULs in its first two characters,
// which in JSON are ASCII. It gives nil for any other text.
func byteOrder(head string) binary.ByteOrder {
	switch {
	case strings.HasPrefix(head, "\xff\xfe"):
		return binary.LittleEndian
	case strings.HasPrefix(head, "\xfe\xff"):
		return binary.BigEndian
	case len(head) < 4:
		return nil
	case head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		return binary.LittleEndian
	case head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		return binary.BigEndian
	default:
		return nil
	}
}

const (
	utf16Block      = 16 << 10
	utf16LookBehind = 512 << 10
)

// anchor is the same place in both encodings.
type anchor struct{ raw, text int64 }

// utf16Text reads UTF-16 as UTF-8 at any offset, which x/text's decoders cannot.
type utf16Text struct {
	raw   io.ReaderAt
	order binary.ByteOrder
	// anchors has the start of each block that was read so far.
	anchors []anchor
}

func newUTF16(raw io.ReaderAt, order binary.ByteOrder) *utf16Text {
	if packed, ok := raw.(*stream); ok {
		// A read of the text is many reads of blocks, and the next may begin in the first of them.
		packed.keep = utf16LookBehind
	}
	return &utf16Text{raw: raw, order: order, anchors: []anchor{{}}}
}

func (u *utf16Text) ReadAt(p []byte, offset int64) (n int, err error) {
	block := sort.Search(len(u.anchors), func(i int) bool { return u.anchors[i].text > offset }) - 1
	raw, text := make([]byte, utf16Block), make([]byte, 0, utf16Block*3/2)
	for ; n < len(p) && err == nil; block++ {
		at := u.anchors[block]
		var length int
		length, err = u.raw.ReadAt(raw, at.raw)
		text, length = u.decode(text[:0], raw[:length])
		if skip := offset + int64(n) - at.text; skip < int64(len(text)) {
			n += copy(p[n:], text[max(skip, 0):])
		}
		if err == nil && block+1 == len(u.anchors) {
			u.anchors = append(u.anchors, anchor{raw: at.raw + int64(length), text: at.text + int64(len(text))})
		}
	}
	if n == len(p) {
		return n, nil
	}
	return n, err
}

// decode appends the whole characters of raw, and says how many bytes they took.
func (u *utf16Text) decode(text, raw []byte) ([]byte, int) {
	i, low := 0, int(u.order.Uint16([]byte{0, 1})&1)
	for ; i+2 <= len(raw); i += 2 {
		if raw[i+low] < utf8.RuneSelf && raw[i+1-low] == 0 {
			text = append(text, raw[i+low])
			continue
		}
		r := rune(u.order.Uint16(raw[i:]))
		if utf16.IsSurrogate(r) {
			if i+4 > len(raw) {
				break
			}
			if r = utf16.DecodeRune(r, rune(u.order.Uint16(raw[i+2:]))); r != utf8.RuneError {
				i += 2
			}
		}
		text = utf8.AppendRune(text, r)
	}
	return text, i
}
