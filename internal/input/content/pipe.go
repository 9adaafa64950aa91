package content

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
)

var errPassed = errors.New("the text was read already, and cannot be read again")

// OpenStream is Open for bytes that can be read only once. Each read of a text waits until it can be served whole.
func (o *Opener) OpenStream(source io.Reader) (*File, error) {
	raw := &stream{verbatim: true}
	raw.open = func() (io.Reader, error) {
		if raw.reader != nil {
			return nil, errPassed
		}
		return source, nil
	}
	head, err := sniff(raw)
	if err != nil {
		return nil, err
	}
	if isZip(head) {
		return o.openCopy(fromStart(raw))
	}
	f, err := o.Open(raw, math.MaxInt64)
	if err == nil {
		f.Compressed = true
	}
	return f, err
}

// openCopy reads a zip from a temporary file, because its list of members stands at its end.
func (o *Opener) openCopy(source io.Reader) (*File, error) {
	copied, err := os.CreateTemp("", "trail-zip-")
	if err != nil {
		return nil, fmt.Errorf("a zip that is no file needs a temporary one: %w", err)
	}
	// Most systems let an open file lose its name, and a crash then leaves nothing behind.
	_ = os.Remove(copied.Name())
	remove := func() {
		_ = copied.Close()
		_ = os.Remove(copied.Name())
	}
	var f *File
	size, err := io.Copy(copied, source)
	if err == nil {
		f, err = o.Open(copied, size)
	}
	if err != nil {
		remove()
		return nil, err
	}
	f.remove = remove
	return f, nil
}

// OpenPipe is OpenStream for a source that may pause. Plain text then ends where the source has come, until Grow.
func (o *Opener) OpenPipe(source io.Reader) (*File, error) {
	const shortestMagic = 4
	text := &pipeText{source: source}
	for len(text.window) < shortestMagic && !text.ended {
		if err := text.grow(); err != nil {
			return nil, err
		}
	}
	head := string(text.window[:min(len(text.window), SniffBytes)])
	if isPacked(head) || byteOrder(head) != nil {
		if text.ended {
			return o.OpenStream(bytes.NewReader(text.window))
		}
		return o.OpenStream(io.MultiReader(bytes.NewReader(text.window), source))
	}
	f, err := o.Open(text, 0)
	if err == nil {
		f.pipe = text
	}
	return f, err
}

// MayGrow reports whether the file is a pipe that has not ended.
func (f *File) MayGrow() bool { return f.pipe != nil && !f.pipe.ended }

// Grow waits for more of a pipe's text, or for its end.
func (f *File) Grow() error { return f.pipe.grow() }

// pipeText holds what a pipe has given so far, from shortly before the last read on.
type pipeText struct {
	source io.Reader
	window []byte
	// start is the offset of the window, and lastRead that of the last read.
	start, lastRead int64
	ended           bool
}

// pipeBytes is the most that one read takes from a pipe.
const pipeBytes = 64 << 10

func (t *pipeText) grow() error {
	if passed := t.lastRead - minLookBehind - t.start; passed > 0 {
		t.window = slices.Delete(t.window, 0, int(passed))
		t.start += passed
	}
	t.window = slices.Grow(t.window, pipeBytes)
	n, err := t.source.Read(t.window[len(t.window):][:pipeBytes])
	t.window = t.window[:len(t.window)+n]
	t.ended = errors.Is(err, io.EOF)
	if t.ended {
		return nil
	}
	return err
}

func (t *pipeText) ReadAt(p []byte, offset int64) (int, error) {
	if offset < t.start {
		return 0, errPassed
	}
	t.lastRead = offset
	return bytes.NewReader(t.window).ReadAt(p, offset-t.start)
}
