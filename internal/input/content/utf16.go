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

// blockStart is the offset of a block in the raw UTF-16, and in the text that it decodes to.
type blockStart struct{ raw, text int64 }

// utf16Text reads UTF-16 as UTF-8 at any offset, which x/text's decoders cannot.
type utf16Text struct {
	raw   io.ReaderAt
	order binary.ByteOrder
	// starts has the start of each block that was read so far.
	starts []blockStart
}

func newUTF16(raw io.ReaderAt, order binary.ByteOrder) *utf16Text {
	source := raw
	if recorder, ok := raw.(*offsetRecorder); ok {
		source = recorder.file
	}
	if compressed, ok := source.(*stream); ok {
		// A read of the text is many reads of blocks, and the next may begin in the first of them.
		compressed.lookBehind = utf16LookBehind
	}
	return &utf16Text{raw: raw, order: order, starts: []blockStart{{}}}
}

func (u *utf16Text) ReadAt(p []byte, offset int64) (n int, err error) {
	block := sort.Search(len(u.starts), func(i int) bool { return u.starts[i].text > offset }) - 1
	raw := make([]byte, utf16Block)
	text := make([]byte, 0, utf16Block*3/2)
	for ; n < len(p) && err == nil; block++ {
		at := u.starts[block]
		var length int
		length, err = u.raw.ReadAt(raw, at.raw)
		text, length = u.decode(text[:0], raw[:length])
		if skip := offset + int64(n) - at.text; skip < int64(len(text)) {
			n += copy(p[n:], text[max(skip, 0):])
		}
		if err == nil && block+1 == len(u.starts) {
			u.starts = append(u.starts, blockStart{raw: at.raw + int64(length), text: at.text + int64(len(text))})
		}
	}
	if n == len(p) {
		return n, nil
	}
	return n, err
}

// decode appends the whole characters of raw, and says how many bytes they took.
func (u *utf16Text) decode(text, raw []byte) ([]byte, int) {
	// low is the position of the low byte within a code unit.
	low := int(u.order.Uint16([]byte{0, 1}) & 1)
	i := 0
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
			r = utf16.DecodeRune(r, rune(u.order.Uint16(raw[i+2:])))
			if r != utf8.RuneError {
				i += 2
			}
		}
		text = utf8.AppendRune(text, r)
	}
	return text, i
}
