// Package content gives the texts in a file, however they are packed, compressed or encoded.
// The content decides, never the name.
package content

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/zstd"
)

// ErrIncomplete is the error of a compressed file that ends early, as one does while it is written.
var ErrIncomplete = errors.New("the compressed file ends early: it is still being written, or was cut short")

// SniffBytes is how much of a file's beginning decides how it is read.
const SniffBytes = tarBlock

// maxLayers is how many times a text may be packed or compressed. A gzip in a tar.gz is three times.
const maxLayers = 4

// File is the texts in a file: one, or one for each member of an archive.
type File struct {
	// Compressed says that the text is costly to reach, and that a File is good only until the file changes.
	Compressed bool
	// HasZstd says that zstd was met so far. Its decoder takes far more memory than any other.
	HasZstd bool

	raw *offsetRecorder
	// zip is nil for any other file.
	zip *zipArchive

	// current is the text that was reached last, and reached counts the texts up to it.
	current Member
	reached int
	// archives are open around it, the innermost last.
	archives []openArchive
	// sum covers those of all entries so far.
	sum uint32
	// decoders has one for each layer at which zstd was met.
	decoders [maxLayers]*zstd.Decoder
	opener   *Opener
	// unpacked counts the bytes at each layer, where there is a limit.
	unpacked [maxLayers + 1]int64

	// pipe is set for plain text from a pipe, and remove where the file is a temporary copy.
	pipe   *pipeText
	remove func()
}

// Member is one text of a file.
type Member struct {
	// Name is its path within the archive, or "".
	Name string
	// Text is in UTF-8 if it was UTF-16. It is quick to read forwards, and from where the last read began.
	Text io.ReaderAt
	// Earlier is a checksum of the archive up to this member.
	Earlier uint32
	// Problem, if set, is why the member cannot be read. Text then has only its name.
	Problem string
}

// entry is a file, or a file in an archive, that may be packed itself.
type entry struct {
	name string
	data io.ReaderAt
	// sum, with those of the entries before it, changes if any of these does.
	sum    string
	layers int
}

// archive gives its entries in order, and then io.EOF.
type archive interface{ next() (entry, error) }

type openArchive struct {
	archive
	name   string
	layers int
}

// unsupported lists the kinds of file that get an error, since all their text would be rejected records.
var unsupported = []struct{ magic, what string }{
	{"\xfd7zXZ\x00", "compressed with xz: use gzip, zstd or zip"},
	{"BZh91AY", "compressed with bzip2: use gzip, zstd or zip"},
	{"\x04\x22\x4d\x18", "compressed with lz4: use gzip, zstd or zip"},
	{"\xff\xfe\x00\x00", "in UTF-32: save it as UTF-8"},
	{"\x00\x00\xfe\xff", "in UTF-32: save it as UTF-8"},
	{"SQLite f", "an SQLite database, not a log: exclude it"},
}

// whyUnsupported gives "" for a file that can be read.
func whyUnsupported(head string) string {
	for _, kind := range unsupported {
		if strings.HasPrefix(head, kind.magic) {
			return "the file is " + kind.what
		}
	}
	return ""
}

// Opener opens files. Its zero value is ready, and it is safe for concurrent use.
type Opener struct {
	// MaxBytes, unless it is zero, bounds what one file may unpack to.
	MaxBytes int64
	// decoders keeps a zstd window from one file to the next. Left to the garbage collector, two would be in memory.
	decoders sync.Pool
}

func isPacked(head string) bool { return isZip(head) || isTar(head) || isCompressed(head) }

// Open looks at the beginning of a file of this size.
func (o *Opener) Open(raw io.ReaderAt, size int64) (*File, error) {
	head, err := sniff(raw)
	if err != nil {
		return nil, err
	}
	if problem := whyUnsupported(head); problem != "" {
		return nil, errors.New(problem)
	}

	f := &File{raw: &offsetRecorder{file: raw}, opener: o}
	f.Compressed = isPacked(head)
	f.HasZstd = isZstd(head)
	if isZip(head) {
		f.zip, err = openZip(f.raw, size)
		if err != nil {
			return nil, err
		}
	}
	return f, nil
}

// Plain gives a file with one text, which is taken as it stands.
func Plain(text []byte) *File {
	raw := &offsetRecorder{file: bytes.NewReader(text)}
	return &File{raw: raw, current: Member{Text: raw}, reached: 1}
}

// sniff gives the beginning of a text. One that is damaged soon after it is still read up to the damage.
func sniff(r io.ReaderAt) (string, error) {
	const longestMagic = 8
	var head [SniffBytes]byte
	n, err := r.ReadAt(head[:], 0)
	if errors.Is(err, io.EOF) || n >= longestMagic {
		err = nil
	}
	return string(head[:n]), err
}

// offsetRecorder notes where the last read ended.
type offsetRecorder struct {
	file   io.ReaderAt
	offset int64
}

func (r *offsetRecorder) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.file.ReadAt(p, offset)
	r.offset = offset + int64(n)
	return n, err
}

// RawOffset says how far into the file's own bytes the reading has come.
func (f *File) RawOffset() int64 { return f.raw.offset }

// Text gives that of a member.
func (f *File) Text(index int) (io.ReaderAt, error) {
	member, _, err := f.Member(index)
	return member.Text, err
}

// Member gives one text, which lasts until another is found. Past the last it gives an empty one.
// It is quick for the same or the next index.
func (f *File) Member(index int) (_ Member, found bool, err error) {
	if index < f.reached-1 {
		f.reached = 0
	}
	for f.reached <= index {
		found, err := f.advance()
		if err != nil {
			f.reached = 0
		}
		if !found {
			return Member{Text: strings.NewReader("")}, false, err
		}
		f.reached++
	}
	return f.current, true, nil
}

// advance makes the next text the current one.
func (f *File) advance() (found bool, err error) {
	if f.reached == 0 {
		f.archives = nil
		f.sum = 0
		if f.zip != nil {
			f.archives = []openArchive{{archive: &zipArchive{files: f.zip.files}, layers: 1}}
		} else {
			found, err = f.unpack(entry{data: f.raw})
		}
	}

	for !found && err == nil && len(f.archives) > 0 {
		around := f.archives[len(f.archives)-1]
		var e entry
		e, err = around.next()
		if errors.Is(err, io.EOF) {
			f.archives = f.archives[:len(f.archives)-1]
			err = nil
		} else if err == nil {
			if around.name != "" {
				e.name = around.name + "/" + e.name
			}
			e.layers = around.layers
			found, err = f.unpack(e)
		}
	}
	return found, err
}

// unpack decompresses an entry. If it is a text it becomes the current one, and if an archive the innermost.
func (f *File) unpack(e entry) (isText bool, err error) {
	f.sum = crc32.Update(f.sum, crc32.IEEETable, []byte(e.sum))
	member := Member{Name: e.name, Earlier: f.sum}

	f.limit(e.data, e.layers)
	head, err := sniff(e.data)
	for err == nil && e.layers < maxLayers && isCompressed(head) {
		e.data = f.decompressed(e, head)
		e.layers++
		f.limit(e.data, e.layers)
		head, err = sniff(e.data)
	}
	if err != nil {
		return false, err
	}

	member.Problem = whyUnsupported(head)
	switch isArchive := isTar(head) || isZip(head); {
	case e.layers == maxLayers && (isArchive || isCompressed(head)):
		member.Problem = fmt.Sprintf("the file is packed more than %d times: unpack it", maxLayers)
	case isTar(head):
		inner := openArchive{archive: &tarArchive{data: e.data}, name: e.name, layers: e.layers + 1}
		f.archives = append(f.archives, inner)
		return false, nil
	case isZip(head):
		member.Problem = "the file is a zip inside another packing: unpack that"
	}

	member.Text = e.data
	if member.Problem != "" {
		member.Text = strings.NewReader("file " + strconv.Quote(e.name) + "\n")
	} else if order := byteOrder(head); order != nil {
		member.Text = newUTF16(e.data, order)
	}
	f.current = member
	return true, nil
}
