package content

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/zstd"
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
	// lookBehind, if set, keeps more text than minLookBehind does.
	lookBehind int64
	// verbatim says that nothing is decompressed, so that errors pass as they are.
	verbatim bool
}

// minLookBehind is how much text is kept before a read. It covers the overlap of successive reads.
const minLookBehind = 32 << 10

func (s *stream) ReadAt(p []byte, offset int64) (int, error) {
	if s.reader == nil || offset < s.start {
		reader, err := s.open()
		if err != nil {
			return 0, s.explain(err)
		}
		s.reader = reader
		s.window = s.window[:0]
		s.start = 0
		s.err = nil
	}
	s.discardBefore(max(offset-max(s.lookBehind, minLookBehind), s.start))
	if s.err != nil && offset > s.start+int64(len(s.window)) {
		return 0, s.explain(s.err)
	}

	// Fill the window up to the end of the read.
	from := int(offset - s.start)
	to := from + len(p)
	s.window = slices.Grow(s.window, max(to-len(s.window), 0))
	for len(s.window) < to && s.err == nil {
		var n int
		n, s.err = s.reader.Read(s.window[len(s.window):to])
		s.window = s.window[:len(s.window)+n]
	}
	n := copy(p, s.window[min(from, len(s.window)):])
	if n < len(p) {
		return n, s.explain(s.err)
	}
	return len(p), nil
}

// discardBefore moves the start of the window forwards.
func (s *stream) discardBefore(offset int64) {
	passed := min(offset-s.start, int64(len(s.window)))
	s.window = slices.Delete(s.window, 0, int(passed))
	s.start += passed
	if s.start < offset && s.err == nil {
		passed, s.err = io.CopyN(io.Discard, s.reader, offset-s.start)
		s.start += passed
	}
}

func (s *stream) explain(err error) error {
	if s.verbatim {
		return err
	}
	return streamError(err)
}

// errDecompress begins an error once, however many streams it passes through.
var errDecompress = errors.New("decompress")

func streamError(err error) error {
	switch {
	case errors.Is(err, io.EOF):
		return io.EOF
	case errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, ErrIncomplete):
		return ErrIncomplete
	case errors.Is(err, errDecompress) || errors.Is(err, ErrTooLarge):
		return err
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("%w: zstd would need more than %d MiB for it: compress it without --long and --ultra",
			errDecompress, MaxZstdWindow>>20)
	default:
		return fmt.Errorf("%w: %w", errDecompress, err)
	}
}
