package read

import (
	"errors"
	"hash/crc32"
	"io"

	"trailkeep/internal/event"
	"trailkeep/internal/input/content"
	"trailkeep/internal/input/frame"
)

// sampleBytes is the length of the two samples by which a file is known again: one at the start of
// its text, and one just before a cursor.
const sampleBytes = 4096

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(text []byte) uint32 { return crc32.Checksum(text, castagnoli) }

// Cursor is a position between two records, with all that is needed to go on from there. It belongs
// to the text before it and not to a file: any file that begins with that text can go on from it.
// The zero Cursor is the start.
type Cursor struct {
	// Member is the index of a file within an archive, and otherwise 0.
	Member int
	// Earlier is the content.File's checksum of the members before it. It is 0 where that is not known.
	Earlier uint32
	Offset  int64
	// Sum is the checksum of all the text before Offset, and Tail that of its last sampleBytes.
	Sum, Tail uint32
	Chain     event.Chain
	// BatchChain stands in for Chain within a frame.Batch.
	BatchChain event.Chain
	Frame      frame.State
	Partial    Partial
}

// Partial says that some records were made of the text at a cursor, which holds more of them. Its
// JSON is part of the state's format.
type Partial struct {
	Records int `json:"records"`
	// Length and Sum identify that text. In any other, no record is passed over.
	Length int    `json:"length"`
	Sum    uint32 `json:"sum"`
}

// AtStart reports whether nothing lies before the cursor.
func (c Cursor) AtStart() bool { return c.Member == 0 && c.Offset == 0 && c.Partial.Records == 0 }

func (c Cursor) tailLength() int { return int(min(c.Offset, sampleBytes)) }

// Fingerprint identifies a text by its start. Its JSON is part of the state's format.
type Fingerprint struct {
	Length int    `json:"length"`
	Sum    uint32 `json:"sum"`
}

// Distinctive reports whether a match means anything. Any file may be empty, or begin with NULs.
func (f Fingerprint) Distinctive() bool {
	return f.Length > 0 && f.Sum != checksum(make([]byte, f.Length))
}

// Prefix is the start of a file's text. It lasts until the Reader is used again.
type Prefix []byte

// Fingerprint gives that of the whole prefix.
func (p Prefix) Fingerprint() Fingerprint { return Fingerprint{Length: len(p), Sum: checksum(p)} }

// Matches reports whether the file begins with the text that the fingerprint was taken of.
func (p Prefix) Matches(f Fingerprint) bool {
	return f.Length <= len(p) && p[:f.Length].Fingerprint() == f
}

// Prefix reads the start of a file's text.
func (r *Reader) Prefix(file *content.File) (Prefix, error) {
	text, err := file.Text(0)
	if err != nil {
		return nil, err
	}
	n, err := text.ReadAt(r.sample[:], 0)
	// A compressed file that is damaged further on is still read up to the damage.
	if errors.Is(err, io.EOF) || (n > 0 && file.Compressed) {
		err = nil
	}
	return r.sample[:n], err
}

// HasTail reports whether the file has the cursor's tail just before the cursor's offset.
func (r *Reader) HasTail(file *content.File, c Cursor) bool {
	text, err := file.Text(c.Member)
	if err != nil {
		return false
	}
	matches, _ := r.tailMatches(text, c)
	return matches
}

func (r *Reader) tailMatches(text io.ReaderAt, c Cursor) (bool, error) {
	tail := r.sample[:c.tailLength()]
	n, err := text.ReadAt(tail, c.Offset-int64(len(tail)))
	if n < len(tail) && !errors.Is(err, io.EOF) {
		return false, err
	}
	return n == len(tail) && checksum(tail) == c.Tail, nil
}
