package packed

import (
	"encoding/binary"
	"iter"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// A stream is the body of a request from an agent to a gateway: records one after another, each of
// which can be read by itself. It is compressed as one S2 block.
const (
	// MediaType is the Content-Type of a stream. Another number of fields needs another one.
	MediaType = "application/vnd.trailkeep.records.v2"
	// Encoding is its Content-Encoding.
	Encoding = "s2"
	// AcceptHeader is in each reply of a gateway that takes streams, and has their MediaType.
	AcceptHeader = "Trailkeep-Accept"
)

// streamHead is the bytes before each body: the body's length, and the record's two times.
const streamHead = 4 + 8 + 8

// AppendToStream adds a record. An event may come with the leaves of its text, which make it shorter.
func AppendToStream(dst []byte, r event.Record, leaves []jsonscan.Leaf) []byte {
	start := len(dst)
	at, received := timesOf(r)
	dst = append(dst, 0, 0, 0, 0)
	dst = binary.LittleEndian.AppendUint64(dst, uint64(at))
	dst = binary.LittleEndian.AppendUint64(dst, uint64(received))
	dst = appendBody(dst, r, leaves)
	binary.LittleEndian.PutUint32(dst[start:], uint32(len(dst)-start-streamHead))
	return dst
}

// StreamLines gives the lines of a stream, which point into it. It ends with an error if the stream is cut short.
func StreamLines(stream []byte) iter.Seq2[Line, error] {
	return func(yield func(Line, error) bool) {
		for in := (reader{rest: stream}); len(in.rest) > 0; {
			var l Line
			if head := in.take(streamHead); head != nil {
				l.time = int64(binary.LittleEndian.Uint64(head[4:]))
				l.received = int64(binary.LittleEndian.Uint64(head[12:]))
				l.body = in.take(uint64(binary.LittleEndian.Uint32(head)))
			}
			if in.failed {
				yield(Line{}, ErrMalformed)
				return
			}
			if !yield(l, nil) {
				return
			}
		}
	}
}

// DecodeOne gives the first record of a stream.
func DecodeOne(stream []byte) (event.Record, error) {
	for line, err := range StreamLines(stream) {
		if err == nil {
			return line.Record()
		}
	}
	return event.Record{}, ErrMalformed
}
