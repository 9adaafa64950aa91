package content

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/zstd"
)

func tarred(namesAndTexts ...string) string {
	var packed bytes.Buffer
	archive := tar.NewWriter(&packed)
	for pair := range slices.Chunk(namesAndTexts, 2) {
		_ = archive.WriteHeader(&tar.Header{Name: pair[0], Size: int64(len(pair[1]))})
		_, _ = archive.Write([]byte(pair[1]))
	}
	_ = archive.WriteHeader(&tar.Header{Name: "link", Typeflag: tar.TypeSymlink, Linkname: "/a"})
	_ = archive.Close()
	return packed.String()
}

func zipped(name, text string) string {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	member, _ := archive.Create(name)
	_, _ = member.Write([]byte(text))
	_ = archive.Close()
	return packed.String()
}

func through(text string, open func(io.Writer) io.WriteCloser) string {
	var packed bytes.Buffer
	writer := open(&packed)
	_, _ = writer.Write([]byte(text))
	_ = writer.Close()
	return packed.String()
}

func gz(text string) string {
	return through(text, func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) })
}

func zst(text string) string {
	return through(text, func(w io.Writer) io.WriteCloser {
		writer, _ := zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<16))
		return writer
	})
}

// describe gives the start of a member's text, after its name.
func describe(m Member) (string, error) {
	text, err := io.ReadAll(io.NewSectionReader(m.Text, 0, 1<<18))
	if m.Problem != "" {
		text = []byte("!" + m.Problem)
	}
	return m.Name + "=" + string(text), err
}

func readAll(packed string) (file *File, texts []string, err error) {
	file, err = new(Opener).Open(strings.NewReader(packed), int64(len(packed)))
	for index := 0; err == nil && index < 20; index++ {
		member, found, err := file.Member(index)
		if !found {
			return file, texts, err
		}
		text, err := describe(member)
		if err != nil {
			return file, texts, err
		}
		texts = append(texts, text)
	}
	return file, texts, err
}

var longName = strings.Repeat("folder/", 40) + "é"

var packings = []struct {
	name, packed string
	want         []string
}{
	{"zstd, two frames", zst("a") + zst("b"), []string{"=ab"}},
	{"pzstd", "\x50\x2a\x4d\x18\x01\x00\x00\x00x" + zst("a"), []string{"=a"}},
	{"tar", tarred("d/", "", "._a", "x", "a", "1", longName, "2", "../c", "3"), []string{"a=1", longName + "=2", "../c=3"}},
	{"two tars", gz(tarred("a", "1") + tarred("b", "2")), []string{"a=1", "b=2"}},
	{"compressed members", zst(tarred("a", gz("1"), "b", zst("2"))), []string{"a=1", "b=2"}},
	{"tar in a tar", gz(tarred("t", gz(tarred("a", "1", "b", "2")), "c", "3")), []string{"t/a=1", "t/b=2", "c=3"}},
	{"tar in a zip", zipped("t", tarred("a", "1")), []string{"t/a=1"}},
	{"ustar in a text", strings.Repeat(" ", 256) + "mustard", []string{"=" + strings.Repeat(" ", 256) + "mustard"}},
	{"too deep", gz(gz(gz(gz(gz("1"))))), []string{"=!the file is packed more than 4 times: unpack it"}},
	{"members that cannot be read", tarred("z", zipped("a", "1"), "x", "\xfd7zXZ\x00", "c", "3"), []string{
		"z=!the file is a zip inside another packing: unpack that",
		"x=!the file is compressed with xz: use gzip, zstd or zip", "c=3",
	}},
}

func TestPackings(t *testing.T) {
	for _, c := range packings {
		_, got, err := readAll(c.packed)
		if diff := cmp.Diff(c.want, got); diff != "" || err != nil {
			t.Errorf("%s: %v (-want +got):\n%s", c.name, err, diff)
		}
	}
}

func TestAPackingThatIsCutShortSaysSo(t *testing.T) {
	plain := tarred("a", strings.Repeat("1", 600), "b", "2")
	for _, packed := range []string{zst("some text"), zst(plain), gz(plain), plain[:1112]} {
		shortest := 4
		if packed[0] == 'a' {
			shortest = tarBlock
		}
		for cut := shortest; cut < len(packed); cut++ {
			if _, texts, err := readAll(packed[:cut]); !errors.Is(err, ErrIncomplete) {
				t.Fatalf("%q cut at %d of %d gave %.20q and %v", packed[:4], cut, len(packed), texts, err)
			}
		}
	}
}

func TestAZstdWindowOverTheBoundIsRefused(t *testing.T) {
	// The frame asks for 128 MiB, as --long does, and has one byte.
	_, _, err := readAll("\x28\xb5\x2f\xfd\x00\x88\x09\x00\x00a")
	if err == nil || !strings.Contains(err.Error(), "without --long") {
		t.Errorf("got %v", err)
	}
}

// FuzzMembers checks what a restart rests on: a member is the same however it is reached.
func FuzzMembers(f *testing.F) {
	for _, c := range packings {
		f.Add(c.packed)
	}
	f.Fuzz(func(t *testing.T, packed string) {
		file, texts, _ := readAll(packed)
		for index, want := range slices.Backward(texts) {
			member, found, err := file.Member(index)
			if !found {
				t.Fatalf("member %d is gone: %v", index, err)
			}
			for range 2 {
				if got, err := describe(member); got != want || err != nil {
					t.Fatalf("member %d was %q, and is %q: %v", index, want, got, err)
				}
			}
		}
	})
}
