package input

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/content"
	"trailkeep/internal/input/read"
)

type ids []string

func (o *ids) Add(_ *normalise.Normaliser, r event.Record, _ read.Origin) {
	*o = append(*o, strings.Clone(r.ID()))
}
func (*ids) Full() bool { return false }

func newReader(t *testing.T, out read.Output) *FileReader {
	compiled, err := Compile(Input{}, Options{Source: "test"})
	if err != nil {
		t.Fatal(err)
	}
	return &FileReader{Input: compiled, Output: out}
}

func variedText(random *rand.Rand) string {
	var text strings.Builder
	for i := range 1500 {
		e := fmt.Sprintf(`{"event_name":"e%d","event_time":"2024-01-02T03:04:05Z","pad":"%s"}`, i, strings.Repeat("é", random.IntN(300)))
		forms := []string{e + "\n", e + "\r\n", "[" + e + ",\n" + e + "]\n", `{"Records":[` + e + "]}", "junk\n", "Jan 1 host app: " + e + "\n"}
		text.WriteString(forms[random.IntN(len(forms))])
	}
	return text.String() + `{"event_name":"large","pad":"` + strings.Repeat("x", 400<<10) + `"}` + "\n" + `{"cut":`
}

func packings(text string) map[string][]byte {
	var gzipped, zipped, tarred, wide bytes.Buffer
	g, z, a := gzip.NewWriter(&gzipped), zip.NewWriter(&zipped), tar.NewWriter(&tarred)
	_, _ = io.WriteString(g, text)
	for _, name := range []string{"a", "b"} {
		member, _ := z.Create(name)
		_, _ = io.WriteString(member, name+text)
		_ = a.WriteHeader(&tar.Header{Name: name, Size: int64(len(name + text))})
		_, _ = io.WriteString(a, name+text)
	}
	_, _, _ = g.Close(), z.Close(), a.Close()
	for _, unit := range utf16.Encode([]rune("\uFEFF" + text)) {
		wide.Write([]byte{byte(unit), byte(unit >> 8)})
	}
	return map[string][]byte{"plain": []byte(text), "gzip": gzipped.Bytes(), "zip": zipped.Bytes(), "tar": tarred.Bytes(), "utf16": wide.Bytes()}
}

// uneven gives a block at first, as a writer does, and then pieces of any size.
type uneven struct {
	io.Reader
	random *rand.Rand
	begun  bool
}

func (u *uneven) Read(p []byte) (int, error) {
	size := 1 + u.random.IntN(1<<u.random.IntN(17))
	if !u.begun {
		size, u.begun = content.SniffBytes, true
	}
	return u.Reader.Read(p[:min(len(p), size)])
}

func TestAPipeAndADownloadGiveAFilesRecords(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, data := range packings(variedText(random)) {
		path := filepath.Join(t.TempDir(), name)
		var want, downloaded, piped ids
		err := errors.Join(os.WriteFile(path, data, 0o600), newReader(t, &want).Read(t.Context(), path),
			newReader(t, &downloaded).ReadStream(t.Context(), name, iotest.HalfReader(bytes.NewReader(data))))
		reader := newReader(t, &piped)
		file, openErr := reader.opener.OpenPipe(&uneven{Reader: bytes.NewReader(data), random: random})
		if err := errors.Join(err, openErr); err != nil {
			t.Fatal(name, err)
		}
		err = reader.readAll(t.Context(), name, file)
		if err != nil || len(want) < 1500 || !slices.Equal(piped, want) || !slices.Equal(downloaded, want) {
			t.Errorf("%s: %d records in a file, %d in a pipe, %d in a download; %v", name, len(want), len(piped), len(downloaded), err)
		}
	}
}

func TestABrokenDownloadMakesNoRecordOfItsLastLine(t *testing.T) {
	const text = `{"event_name":"whole"}` + "\n"
	broken := io.MultiReader(strings.NewReader(strings.Repeat(text, 100)+`{"event_na`), iotest.ErrReader(io.ErrUnexpectedEOF))
	var got ids
	if err := newReader(t, &got).ReadStream(t.Context(), "object", broken); err == nil || len(got) != 100 {
		t.Errorf("%d records, %v", len(got), err)
	}
}

func TestListFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"logs/a.log", "logs/deep/b[1].log", "logs/.DS_Store", "logs/skipped/c.log", "empty/deep/"} {
		_ = os.MkdirAll(filepath.Dir(name), 0o700)
		_ = os.WriteFile(name, nil, 0o600)
	}
	_ = os.Symlink("logs", "link")
	_ = os.Symlink("..", "logs/loop")
	skip := func(folder string) bool { return filepath.Base(folder) == "skipped" }
	for paths, want := range map[string]string{
		"logs logs/a.log":    "[{logs/a.log 0} {logs/deep/b[1].log 0}] <nil>",
		"link":               "[{link/a.log 0} {link/deep/b[1].log 0}] <nil>",
		"logs/**/b*":         "[{logs/deep/b[1].log 0}] <nil>",
		"logs/deep/b[1].log": "[{logs/deep/b[1].log 0}] <nil>",
		"empty":              "[] empty holds no file",
		"logs *.gz":          "[] *.gz: there is no such file or folder",
	} {
		files, err := ListFiles(strings.Fields(paths), skip)
		if got := fmt.Sprint(files, " ", err); got != want {
			t.Errorf("%s: %s", paths, got)
		}
	}
}
