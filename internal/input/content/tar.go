package content

import (
	"archive/tar"
	"bufio"
	"errors"
	"hash"
	"hash/crc32"
	"io"
	"path"
	"strings"
)

const tarBlock = 512

// isTar looks for the mark of POSIX or of GNU. Both end in a NUL, which no text has.
func isTar(head string) bool {
	const markOffset = 257
	mark := head[min(markOffset, len(head)):]
	return strings.HasPrefix(mark, "ustar\x00") || strings.HasPrefix(mark, "ustar  \x00")
}

// tarArchive reads a tar, or several that follow each other.
type tarArchive struct {
	data io.ReaderAt
	// given counts the headers up to the entry that was given last.
	given int

	source *bufio.Reader
	// sum covers what reader has read.
	sum    hash.Hash32
	reader *tar.Reader
	// passed counts the headers that reader has passed, and touched says that it has read on from the last.
	passed  int
	touched bool
}

func (a *tarArchive) next() (entry, error) {
	for {
		a.given++
		header, err := a.seek(a.given)
		if err != nil {
			return entry{}, streamError(err)
		}
		// The tar of macOS puts a file's attributes beside it, under a name that begins with "._".
		attributes := AddedByMacOS(header.Name) || strings.HasPrefix(path.Base(header.Name), "._")
		if !header.FileInfo().Mode().IsRegular() || header.Size == 0 || attributes {
			continue
		}
		number := a.given
		return entry{
			name: header.Name,
			data: &stream{open: func() (io.Reader, error) { return a.open(number) }},
			sum:  string(a.sum.Sum(nil)),
		}, nil
	}
}

// open gives the data after a header, from its start.
func (a *tarArchive) open(number int) (io.Reader, error) {
	if a.passed != number || a.touched {
		if _, err := a.seek(number); err != nil {
			return nil, err
		}
	}
	a.touched = true
	return a.reader, nil
}

// seek reads on to a header, counted from 1. For one that was passed it begins again.
func (a *tarArchive) seek(number int) (header *tar.Header, err error) {
	if a.reader == nil || number <= a.passed {
		a.source = bufio.NewReaderSize(fromStart(a.data), minLookBehind)
		a.sum = crc32.NewIEEE()
		a.reader = tar.NewReader(io.TeeReader(a.source, a.sum))
		a.passed = 0
	}
	a.touched = false
	for a.passed < number {
		header, err = a.reader.Next()
		switch {
		case errors.Is(err, io.EOF):
			err = a.skipPadding()
		case err == nil || errors.Is(err, tar.ErrInsecurePath):
			// An insecure path does no harm, since nothing is extracted.
			a.passed++
			err = nil
		}
		if err != nil {
			a.reader = nil
			return nil, err
		}
	}
	return header, nil
}

// skipPadding passes the NULs after the end of a tar, up to the next one or to io.EOF. Reading to
// the end also has a decompressor test its checksum.
func (a *tarArchive) skipPadding() error {
	for {
		c, err := a.source.ReadByte()
		if err != nil {
			return err
		}
		if c != 0 {
			a.reader = tar.NewReader(io.TeeReader(a.source, a.sum))
			return a.source.UnreadByte()
		}
	}
}
