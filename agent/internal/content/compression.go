package content

import (
	"bufio"
	"io"
	"math"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// maxZstdWindow bounds a decoder's memory. It is the most that zstd's levels 1 to 19 use.
const maxZstdWindow = 8 << 20

func isZstd(head string) bool {
	// pzstd begins with a frame that decoders skip.
	skippable := len(head) >= 4 && head[0]&0xf0 == 0x50 && head[1:4] == "\x2a\x4d\x18"
	return skippable || strings.HasPrefix(head, "\x28\xb5\x2f\xfd")
}

type decompressor func(io.Reader) (io.Reader, error)

// decompressorFor gives nil for a text that is not compressed.
func decompressorFor(head string) decompressor {
	switch {
	case strings.HasPrefix(head, "\x1f\x8b"):
		return func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }
	case isZstd(head):
		return func(r io.Reader) (io.Reader, error) {
			// Without concurrency the decoder starts no goroutine, and so needs no Close.
			return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true),
				zstd.WithDecoderMaxWindow(maxZstdWindow), zstd.WithDecoderMaxMemory(maxZstdWindow))
		}
	default:
		return nil
	}
}

func decompressed(data io.ReaderAt, decompress decompressor) *stream {
	return &stream{open: func() (io.Reader, error) {
		return decompress(bufio.NewReaderSize(fromStart(data), minLookBehind))
	}}
}

func fromStart(data io.ReaderAt) *io.SectionReader {
	return io.NewSectionReader(data, 0, math.MaxInt64)
}
