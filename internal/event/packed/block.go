// Package packed is the binary form of records, which holds an event's text once and no searchable copy.
// The embedded store keeps them in blocks, and agents send them to gateways in streams.
// docs/stores.md describes it.
package packed

import (
	"bytes"
	"encoding/binary"
	"errors"
)

// ErrMalformed means that some bytes are not what this package writes.
var ErrMalformed = errors.New("not a packed record")

// Address is the number by which a store knows a line.
type Address int64

// Line is one record of a block or a stream.
type Line struct {
	Address Address
	// time and received are the record's, in nanoseconds since 1970.
	time, received int64
	body           []byte
}

// Size is about the bytes that the line takes in a block.
func (l Line) Size() int { return len(l.body) + 8 }

// IsVersion1 reports whether the line is a JSON document, as format version 1 wrote them.
func (l Line) IsVersion1() bool { return len(l.body) > 0 && l.body[0] == '{' }

// version is a block's first byte. One of format version 1 begins with a brace.
const version = 2

// AppendBlock writes lines whose addresses rise. First come each line's numbers, as differences from those
// of the line before, and then the bodies.
func AppendBlock(dst []byte, lines []Line) []byte {
	dst = binary.AppendUvarint(append(dst, version), uint64(len(lines)))
	var previous Line
	for _, l := range lines {
		dst = binary.AppendUvarint(dst, uint64(l.Address-previous.Address))
		dst = binary.AppendVarint(dst, l.time-previous.time)
		dst = binary.AppendVarint(dst, l.received-previous.received)
		dst = binary.AppendUvarint(dst, uint64(len(l.body)))
		previous = l
	}
	for _, l := range lines {
		dst = append(dst, l.body...)
	}
	return dst
}

// SplitBlock appends the lines of a block, which point into its data. Those of format version 1 have no
// addresses of their own, and are numbered from first.
func SplitBlock(lines []Line, data []byte, first Address) ([]Line, error) {
	if len(data) > 0 && data[0] == '{' {
		for text := range bytes.Lines(data) {
			lines = append(lines, Line{Address: first, body: bytes.TrimSuffix(text, []byte("\n"))})
			first++
		}
		return lines, nil
	}

	in := reader{rest: data}
	isBlock := in.unsigned() == version
	count := in.unsigned()
	// Each line takes at least a byte. The check keeps damage from asking for a huge allocation.
	if !isBlock || count == 0 || count > uint64(len(data)) {
		return nil, ErrMalformed
	}
	start := len(lines)
	sizes := make([]uint64, count)
	var l Line
	for i := range sizes {
		l.Address += Address(in.unsigned())
		l.time += in.signed()
		l.received += in.signed()
		sizes[i] = in.unsigned()
		lines = append(lines, l)
	}
	for i, size := range sizes {
		lines[start+i].body = in.take(size)
	}
	if in.failed {
		return nil, ErrMalformed
	}
	return lines, nil
}

// reader remembers a failure, so that a decoder checks for one only at its end.
type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) unsigned() uint64 {
	value, length := binary.Uvarint(r.rest)
	if length <= 0 {
		r.failed = true
		return 0
	}
	r.rest = r.rest[length:]
	return value
}

func (r *reader) signed() int64 {
	zigzag := r.unsigned()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

func (r *reader) take(length uint64) []byte {
	if length > uint64(len(r.rest)) {
		r.failed = true
		return nil
	}
	taken := r.rest[:length:length]
	r.rest = r.rest[length:]
	return taken
}

// text reads what appendText wrote.
func (r *reader) text() []byte { return r.take(r.unsigned()) }

func appendText[T string | []byte](dst []byte, text T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(text))), text...)
}
