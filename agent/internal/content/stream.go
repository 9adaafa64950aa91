package content

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/klauspost/compress/gzip"
)

// stream gives random access to what can only be read forwards. It keeps the text from shortly
// before the last read on, and begins again for anything earlier.
type stream struct {
	open   func() (io.Reader, error)
	reader io.Reader
	// window holds the text from start up to where reader stands.
	window []byte
	start  int64
	err    error
	// keep, if set, widens lookBehind.
	keep int64
}

// lookBehind covers the overlap of successive reads.
const lookBehind = 32 << 10

func gunzip(packed io.ReaderAt) *stream {
	return &stream{open: func() (io.Reader, error) {
		return gzip.NewReader(bufio.NewReaderSize(io.NewSectionReader(packed, 0, math.MaxInt64), 32<<10))
	}}
}

func (s *stream) ReadAt(p []byte, offset int64) (int, error) {
	if s.reader == nil || offset < s.start {
		reader, err := s.open()
		if err != nil {
			return 0, explain(err)
		}
		s.reader, s.window, s.start, s.err = reader, s.window[:0], 0, nil
	}
	s.forget(max(offset-max(s.keep, lookBehind), s.start))
	if s.err != nil && offset > s.start+int64(len(s.window)) {
		return 0, explain(s.err)
	}
	from := int(offset - s.start)
	to := from + len(p)
	s.window = slices.Grow(s.window, max(to-len(s.window), 0))
	for len(s.window) < to && s.err == nil {
		var n int
		n, s.err = s.reader.Read(s.window[len(s.window):to])
		s.window = s.window[:len(s.window)+n]
	}
	if n := copy(p, s.window[min(from, len(s.window)):]); n < len(p) {
		return n, explain(s.err)
	}
	return len(p), nil
}

// forget moves the start of the window forwards.
func (s *stream) forget(before int64) {
	passed := min(before-s.start, int64(len(s.window)))
	s.window, s.start = slices.Delete(s.window, 0, int(passed)), s.start+passed
	if s.start < before && s.err == nil {
		passed, s.err = io.CopyN(io.Discard, s.reader, before-s.start)
		s.start += passed
	}
}

func explain(err error) error {
	switch {
	case errors.Is(err, io.EOF):
		return io.EOF
	case errors.Is(err, io.ErrUnexpectedEOF):
		return ErrIncomplete
	default:
		return fmt.Errorf("decompress: %w", err)
	}
}
