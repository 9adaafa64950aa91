package send

import (
	"bytes"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
)

// gzipper holds the result of its last use.
type gzipper struct {
	writer *gzip.Writer
	output bytes.Buffer
}

// gzip gives a gzipper with the result. The caller puts it back into the pool.
func (c *client) gzip(body []byte) *gzipper {
	z, reused := c.gzippers.Get().(*gzipper)
	if !reused {
		z = new(gzipper)
		z.writer, _ = gzip.NewWriterLevel(nil, gzip.BestSpeed) // The level is valid.
	}
	z.output.Reset()
	z.writer.Reset(&z.output)
	_, _ = z.writer.Write(body) // A buffer takes everything.
	_ = z.writer.Close()
	return z
}

// streamCompressor has room for the worst case, which is as large as a batch. So requests share one,
// and each takes a copy of its result, which is a fifth of that.
type streamCompressor struct {
	mutex sync.Mutex
	room  []byte
}

func (c *streamCompressor) appendCompressed(dst, stream []byte) []byte {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if size := s2.MaxEncodedLen(len(stream)); size > cap(c.room) {
		c.room = make([]byte, size+headroom)
	}
	return append(dst, s2.Encode(c.room, stream)...)
}
