// Package read turns the text after a cursor into records, a chunk at a time.
package read

import (
	"cmp"
	"errors"
	"hash/crc32"
	"io"
	"path/filepath"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/content"
	"trailkeep/internal/input/frame"
)

// chunkBytes is how much of one file is read before the next file.
const chunkBytes = 128 << 10

// ErrChanged says that the text before the cursor is no longer what it was.
var ErrChanged = errors.New("the file was truncated or rewritten")

// Origin is where a record was read.
type Origin struct {
	File     string
	Position int64
}

// Output takes records, which last only for the call.
type Output interface {
	Add(n *normalise.Normaliser, r event.Record, from Origin)
	// Full asks for the read to end.
	Full() bool
}

// Pins knows when records were first read. state.Pins says why.
type Pins interface {
	FirstRead(id string) (time.Time, bool)
}

// Reader reads any number of files, one at a time, in one buffer.
type Reader struct {
	// Pins may be nil.
	Pins Pins

	buffer []byte
	sample [sampleBytes]byte
	sink   sink
}

// Memory gives the bytes that the Reader holds.
func (r *Reader) Memory() int { return cap(r.buffer) }

// scratch gives the buffer at this size. Its content is undefined.
func (r *Reader) scratch(size int) []byte {
	if len(r.buffer) < size {
		r.buffer = make([]byte, size)
	}
	return r.buffer[:size]
}

// Request says what to read, and where the records go.
type Request struct {
	Input *Input
	File  *content.File
	// Name is the file's name in records.
	Name string
	// Final says that no more text will come, so that an unfinished piece at the end becomes a record.
	Final bool
	// Version1 says that an agent with state of format version 1 may have sent some of the file.
	Version1 bool
	Output   Output
	// Seed, unless it is zero, is the chain at the start of each text, in place of the input's.
	Seed event.Chain
	// Salt, if set, goes into the ID of an event that has neither a time nor an ID of its own. Nothing
	// else tells such an event from an equal one at the same place in another text.
	Salt string

	// problem, if set, is why the text is no log.
	problem string
}

// Result says how a read ended.
type Result struct {
	// AtEnd says that the file has no more for now. Unfinished then counts the bytes that wait
	// for the rest of their line.
	AtEnd      bool
	Unfinished int
}

// Read gives the output the next records of a file, and moves the cursor past them. The cursor
// is valid after an error too.
func (r *Reader) Read(request Request, c *Cursor) (Result, error) {
	member, _, err := request.File.Member(c.Member)
	if err != nil {
		return Result{}, err
	}
	if member.Name != "" {
		request.Name += string(filepath.Separator) + filepath.FromSlash(member.Name)
	}
	request.problem = member.Problem
	if c.Offset == 0 {
		c.Chain = cmp.Or(request.Seed, request.Input.seed)
	}

	size := chunkBytes
	for {
		window, atEnd, err := r.readWindow(member.Text, request.File.Compressed, *c, size)
		if window == nil {
			return Result{}, err
		}
		used, left := r.split(request, c, window, atEnd)
		switch {
		case left > 0 && request.Output.Full():
			return Result{}, nil
		case atEnd:
			return nextMember(request.File, c, left)
		case used > 0:
			return Result{}, nil
		case err != nil:
			return Result{}, err
		}

		// The window holds no whole piece, so try a larger one.
		size = min(4*size, request.Input.framer.Lookahead()+chunkBytes)
	}
}

// nextMember moves a cursor from the end of one text to the start of the next, if the file has one.
func nextMember(file *content.File, c *Cursor, unfinished int) (Result, error) {
	next, found, err := file.Member(c.Member + 1)
	if err != nil {
		return Result{}, err
	}
	if !found {
		return Result{AtEnd: true, Unfinished: unfinished}, nil
	}
	*c = Cursor{Member: c.Member + 1, Earlier: next.Earlier}
	return Result{}, nil
}

// readWindow reads the text around the cursor: its tail, then up to size bytes. A compressed file
// that is damaged further on gives both a window and an error.
func (r *Reader) readWindow(
	text io.ReaderAt, compressed bool, c Cursor, size int,
) (window []byte, atEnd bool, err error) {
	tail := c.tailLength()
	window = r.scratch(tail + size)
	n, err := text.ReadAt(window, c.Offset-int64(tail))
	atEnd = errors.Is(err, io.EOF)
	if atEnd {
		err = nil
	}
	if err != nil && (n < tail || !compressed) {
		return nil, false, err
	}
	if n < tail || checksum(window[:tail]) != c.Tail {
		return nil, false, ErrChanged
	}

	window = window[:n]
	if !compressed && n > tail {
		if err := r.checkNotRewritten(text, c, window); err != nil {
			return nil, false, err
		}
	}
	return window, atEnd, err
}

// checkNotRewritten reads the text on both sides of the cursor a second time, because a read is not
// atomic. Had the file been truncated and written again meanwhile, the window would join two texts,
// and its records would get IDs that no replay gives.
func (r *Reader) checkNotRewritten(text io.ReaderAt, c Cursor, window []byte) error {
	tail := c.tailLength()
	ahead := min(len(window)-tail, sampleBytes/2)
	probe := Cursor{Offset: c.Offset + int64(ahead)}
	end := tail + ahead
	probe.Tail = checksum(window[end-probe.tailLength() : end])

	matches, err := r.tailMatches(text, probe)
	if !matches {
		return errors.Join(err, ErrChanged)
	}
	return nil
}

// split makes records of the window, and moves the cursor. It says how many bytes it used, and how
// many it left that are not blank.
func (r *Reader) split(request Request, c *Cursor, window []byte, atEnd bool) (used, left int) {
	tail := c.tailLength()
	text := window[tail:]
	final := atEnd && (request.Final || request.File.Compressed)
	if partial := c.Partial; partial.Records > 0 {
		if len(text) < partial.Length && !atEnd {
			return 0, len(text)
		}
		if len(text) < partial.Length || checksum(text[:partial.Length]) != partial.Sum {
			c.Partial = Partial{}
		}
	}
	r.sink = sink{Request: request, pins: r.Pins, cursor: c, now: time.Now(), decoded: r.sink.decoded}
	r.sink.begin()
	used = request.Input.framer.Split(text, &c.Frame, final, &r.sink)

	// Blanks at the end of the file stay unread: NULs there may be room that a writer has yet to fill.
	blank := frame.Blank(text[used:])
	left = len(text) - used - blank
	if !atEnd && !c.Frame.Skipping {
		used += c.Frame.PassBlank(text[used:])
	}

	c.Offset += int64(used)
	c.Sum = crc32.Update(c.Sum, castagnoli, text[:used])
	end := tail + used
	c.Tail = checksum(window[end-c.tailLength() : end])
	return used, left
}
