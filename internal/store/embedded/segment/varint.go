package segment

import "encoding/binary"

// varintReader remembers a failure, so that a decoder checks for one only at its end.
type varintReader struct {
	rest   string
	failed bool
}

func (r *varintReader) unsigned() uint64 {
	if r.rest != "" && r.rest[0] < 0x80 {
		value := uint64(r.rest[0])
		r.rest = r.rest[1:]
		return value
	}
	return r.long()
}

func (r *varintReader) long() (value uint64) {
	for i := range min(len(r.rest), binary.MaxVarintLen64) {
		value |= uint64(r.rest[i]&0x7f) << (7 * i)
		if r.rest[i] < 0x80 {
			r.rest = r.rest[i+1:]
			return value
		}
	}
	r.fail()
	return 0
}

func (r *varintReader) signed() int64 {
	zigzag := r.unsigned()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

// text reads what appendText wrote.
func (r *varintReader) text() string {
	length := r.unsigned()
	if length > uint64(len(r.rest)) {
		r.fail()
		return ""
	}
	text := r.rest[:length]
	r.rest = r.rest[length:]
	return text
}

func (r *varintReader) fail() { r.rest, r.failed = "", true }

func appendText[T string | []byte](dst []byte, text T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}
