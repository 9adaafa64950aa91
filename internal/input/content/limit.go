package content

import (
	"errors"
	"io"
)

// ErrTooLarge is the error of a file that unpacks to more than Opener.MaxBytes.
var ErrTooLarge = errors.New("it unpacks to more than the limit")

// limit counts what a stream unpacks against the file's limit. Each layer of packing has a count of its own.
func (f *File) limit(data io.ReaderAt, layer int) {
	s, isStream := data.(*stream)
	if !isStream || f.opener.MaxBytes == 0 {
		return
	}
	open := s.open
	s.open = func() (io.Reader, error) {
		reader, err := open()
		return &limitedReader{Reader: reader, count: &f.unpacked[layer], most: f.opener.MaxBytes}, err
	}
}

type limitedReader struct {
	io.Reader
	count *int64
	most  int64
}

func (r *limitedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	*r.count += int64(n)
	if *r.count > r.most {
		return 0, ErrTooLarge
	}
	return n, err
}
