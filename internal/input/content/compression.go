package content

import (
	"bufio"
	"io"
	"math"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// MaxZstdWindow bounds a decoder's memory. It is the most that zstd's levels 1 to 19 use.
const MaxZstdWindow = 8 << 20

func isZstd(head string) bool {
	// pzstd begins with a frame that decoders skip.
	skippable := len(head) >= 4 && head[0]&0xf0 == 0x50 && head[1:4] == "\x2a\x4d\x18"
	return skippable || strings.HasPrefix(head, "\x28\xb5\x2f\xfd")
}

func isCompressed(head string) bool { return strings.HasPrefix(head, "\x1f\x8b") || isZstd(head) }

func (o *Opener) decoder() *zstd.Decoder {
	if decoder, found := o.decoders.Get().(*zstd.Decoder); found {
		return decoder
	}
	return NewZstdDecoder()
}

// NewZstdDecoder gives one whose memory is bounded, and that needs no Close.
func NewZstdDecoder() *zstd.Decoder {
	// Without concurrency the decoder starts no goroutine. The options are valid.
	decoder, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true),
		zstd.WithDecoderMaxWindow(MaxZstdWindow), zstd.WithDecoderMaxMemory(MaxZstdWindow))
	return decoder
}

// decompressed gives the text of an entry that begins with head.
func (f *File) decompressed(e entry, head string) *stream {
	source := func() io.Reader { return bufio.NewReaderSize(fromStart(e.data), minLookBehind) }
	if !isZstd(head) {
		return &stream{open: func() (io.Reader, error) { return gzip.NewReader(source()) }}
	}

	// Only one stream is in use at each layer, so the next one there takes over its decoder.
	f.HasZstd = true
	if f.decoders[e.layers] == nil {
		f.decoders[e.layers] = f.opener.decoder()
	}
	decoder := f.decoders[e.layers]
	return &stream{open: func() (io.Reader, error) { return decoder, decoder.Reset(source()) }}
}

// Memory is about what the file's decoders may hold.
func (f *File) Memory() (bytes int) {
	for _, decoder := range f.decoders {
		if decoder != nil {
			bytes += MaxZstdWindow
		}
	}
	return bytes
}

// Release lets other files use this one's memory. The File and its texts must not be used afterwards.
func (f *File) Release() {
	for layer, decoder := range f.decoders {
		if decoder != nil {
			f.opener.decoders.Put(decoder)
			f.decoders[layer] = nil
		}
	}
	if f.remove != nil {
		f.remove()
	}
}

func fromStart(data io.ReaderAt) *io.SectionReader {
	return io.NewSectionReader(data, 0, math.MaxInt64)
}
