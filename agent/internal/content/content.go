// Package content gives the text of a file, whatever it is packed in. The content decides, never the name.
package content

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

// ErrIncomplete is the error of a compressed file that ends early, as one does while it is written.
var ErrIncomplete = errors.New("the compressed file ends early: it is still being written, or was cut short")

// File is the texts in a file: one, or one for each member of a zip archive.
type File struct {
	// Packed says that the text is costly to reach, and that a File is good only until the file changes.
	Packed bool

	raw     *gauge
	members []*zip.File
	isZip   bool
	current int
	text    io.ReaderAt
}

// SniffBytes is how much of a file's beginning decides how it is read.
const SniffBytes = 8

var unreadable = []struct{ magic, what string }{
	{"\x28\xb5\x2f\xfd", "compressed with zstd: use gzip or zip"},
	{"\xfd7zXZ\x00", "compressed with xz: use gzip or zip"},
	{"BZh91AY", "compressed with bzip2: use gzip or zip"},
	{"\x04\x22\x4d\x18", "compressed with lz4: use gzip or zip"},
	{"\xff\xfe\x00\x00", "in UTF-32: save it as UTF-8"},
	{"\x00\x00\xfe\xff", "in UTF-32: save it as UTF-8"},
	{"SQLite f", "an SQLite database, not a log: exclude it"},
}

const gzipMagic = "\x1f\x8b"

// Open looks at the beginning of a file of this size.
func Open(raw io.ReaderAt, size int64) (*File, error) {
	head, err := sniff(raw)
	if err != nil {
		return nil, err
	}
	for _, kind := range unreadable {
		if strings.HasPrefix(head, kind.magic) {
			return nil, errors.New("the file is " + kind.what)
		}
	}
	f := &File{raw: &gauge{file: raw}, isZip: strings.HasPrefix(head, "PK\x03\x04") || strings.HasPrefix(head, "PK\x05\x06")}
	if f.Packed = f.isZip || strings.HasPrefix(head, gzipMagic); !f.isZip {
		return f, nil
	}
	archive, err := zip.NewReader(f.raw, size)
	if errors.Is(err, zip.ErrFormat) {
		return nil, ErrIncomplete
	} else if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, err
	}
	for _, member := range archive.File {
		addedByMacOS := strings.HasPrefix(member.Name, "__MACOSX/") || path.Base(member.Name) == ".DS_Store"
		if member.Mode().IsRegular() && !addedByMacOS {
			f.members = append(f.members, member)
		}
	}
	return f, nil
}

func sniff(r io.ReaderAt) (string, error) {
	var head [SniffBytes]byte
	n, err := r.ReadAt(head[:], 0)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return string(head[:n]), err
}

// gauge notes where the last read ended.
type gauge struct {
	file io.ReaderAt
	at   int64
}

func (g *gauge) ReadAt(p []byte, offset int64) (int, error) {
	n, err := g.file.ReadAt(p, offset)
	g.at = offset + int64(n)
	return n, err
}

// Reached says how far into the file's own bytes the reading has come.
func (f *File) Reached() int64 { return f.raw.at }

// Members counts the texts.
func (f *File) Members() int { return max(len(f.members), 1) }

// Name gives a text's name within a zip archive, or "".
func (f *File) Name(member int) string {
	if member >= len(f.members) {
		return ""
	}
	return f.members[member].Name
}

// Text gives one text, in UTF-8 if it was UTF-16. It is quick to read forwards, and from where
// the last read began.
func (f *File) Text(member int) (io.ReaderAt, error) {
	if f.text != nil && member == f.current {
		return f.text, nil
	}
	var text io.ReaderAt = f.raw
	if member < len(f.members) {
		if f.members[member].Flags&1 != 0 {
			return nil, fmt.Errorf("%s is encrypted", f.Name(member))
		}
		text = &stream{open: func() (io.Reader, error) { return f.members[member].Open() }}
	} else if f.isZip || member > 0 {
		text = bytes.NewReader(nil)
	}
	head, err := sniff(text)
	if strings.HasPrefix(head, gzipMagic) {
		text = gunzip(text)
		head, err = sniff(text)
	}
	if err != nil {
		return nil, err
	}
	if order := byteOrder(head); order != nil {
		text = newUTF16(text, order)
	}
	f.current, f.text = member, text
	return text, nil
}
