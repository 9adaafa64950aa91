package content

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

func isZip(head string) bool {
	return strings.HasPrefix(head, "PK\x03\x04") || strings.HasPrefix(head, "PK\x05\x06")
}

// zipArchive holds the files that are yet to come.
type zipArchive struct{ files []*zip.File }

func openZip(raw io.ReaderAt, size int64) (*zipArchive, error) {
	reader, err := zip.NewReader(raw, size)
	if errors.Is(err, zip.ErrFormat) {
		return nil, ErrIncomplete
	}
	// An insecure path does no harm, since nothing is extracted.
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, err
	}
	return &zipArchive{files: reader.File}, nil
}

func (a *zipArchive) next() (entry, error) {
	const encryptedFlag = 1
	for len(a.files) > 0 {
		file := a.files[0]
		a.files = a.files[1:]
		if !file.Mode().IsRegular() || AddedByMacOS(file.Name) {
			continue
		}
		if file.Flags&encryptedFlag != 0 {
			return entry{}, fmt.Errorf("%s is encrypted", file.Name)
		}
		return entry{
			name: file.Name,
			data: &stream{open: func() (io.Reader, error) { return file.Open() }},
			sum:  fmt.Sprintln(file.Name, file.UncompressedSize64, file.CRC32),
		}, nil
	}
	return entry{}, io.EOF
}

// AddedByMacOS reports whether a path with slashes is that of a file that macOS puts beside its users'.
func AddedByMacOS(name string) bool {
	return strings.HasPrefix(name, "__MACOSX/") || path.Base(name) == ".DS_Store"
}
