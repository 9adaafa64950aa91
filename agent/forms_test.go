package agent

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/unicode"

	"trailkeep/internal/elasticsearch/bulk/bulktest"
)

func encoded(e encoding.Encoding, text string) string {
	out, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func zipped(namesAndTexts ...string) string {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for pair := range slices.Chunk(namesAndTexts, 2) {
		member, _ := archive.Create(pair[0])
		_, _ = member.Write([]byte(pair[1]))
	}
	_ = archive.Close()
	return packed.String()
}

func (w *world) ids() (ids []string) {
	for _, d := range w.store.Documents() {
		ids = append(ids, d.ID())
	}
	return slices.Sorted(slices.Values(ids))
}

func each(lines []string, change func(string) string) string {
	var out strings.Builder
	for _, line := range lines {
		out.WriteString(change(line))
	}
	return out.String()
}

// Every form must give the IDs of the clean file, which cover each event's text and place, also
// when the agent is killed again and again on the way.
func TestOrdinaryFilesGiveTheSameEventsAsACleanOne(t *testing.T) {
	var lines []string
	for i := range 1200 {
		lines = append(lines, fmt.Sprintf(`{"event_name":"생성 café 🙂","event_time":946684800,"n":[%d,{"pad":"%s"}]}`, i/2, strings.Repeat("é", 50)))
	}
	clean := strings.Join(lines, "\n") + "\n"
	pretty := func(text string) string {
		var out bytes.Buffer
		_ = json.Indent(&out, []byte(text), "", "  ")
		return out.String() + "\n"
	}
	array := "[" + strings.Join(lines, ",") + "]"
	utf16 := encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(clean, "\n", "\r\n"))
	var want []string
	inWorld(t, func(w *world) {
		w.append("a.log", clean)
		w.must(w.once())
		if want = w.ids(); len(want) != len(lines) {
			w.Fatalf("the clean file gave %d events", len(want))
		}
	})
	for name, text := range map[string]string{
		"mark, CRLF, blank lines": "\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n\r\n"),
		"UTF-16":                  utf16,
		"UTF-16BE without a mark": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean),
		"pretty":                  each(lines, pretty),
		"array":                   array,
		"pretty envelope":         pretty(`{"Records":` + array + "}"),
		"gzipped envelope":        gzipped(`{"Records":` + array + "}"),
		"gzipped UTF-16":          gzipped(utf16),
		"zip":                     zipped("folder/", "", "__MACOSX/._a", "junk", "empty", "", "folder/a.json", clean),
		"gzip in a zip":           zipped("a.gz", gzipped(clean)),
		"zstd":                    zstdPacked(clean),
		"tar":                     tarred("folder/", "", "._a", "junk", "empty", "", "folder/a.json", clean),
		"zstd in a tar.gz":        gzipped(tarred("a.zst", zstdPacked(clean))),
		"UTF-16 in a tar.zst":     zstdPacked(tarred("a", utf16)),
		"tar.gz in a zip":         zipped("a.tgz", gzipped(tarred("a", clean))),
		"docker": each(lines, func(line string) (wrapped string) {
			for _, part := range []string{line[:14], line[14:] + "\n"} {
				quoted, _ := json.Marshal(part)
				wrapped += `{"log":` + string(quoted) + `,"stream":"stdout","time":"2000-01-01T00:00:00Z"}` + "\n"
			}
			return wrapped
		}),
		"CRI": each(lines, func(line string) string {
			return "2000-01-01T00:00:00Z stdout P " + line[:16] + "\n2000-01-01T00:00:00Z stdout F " + line[16:] + "\n"
		}),
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.config.BatchBytes, w.config.Concurrency = 100<<10, 2
				w.append("a.log", text)
				for range 2 {
					w.store.Set(bulktest.Faults{Delay: time.Second})
					w.start()
					w.store.Set(bulktest.Faults{Down: true})
					w.pass(3 * time.Second)
					w.kill()
				}
				w.store.Set(bulktest.Faults{})
				if stored := len(w.ids()); stored == 0 || stored == len(want) {
					w.Fatalf("the kills came at %d events", stored)
				}
				w.must(w.once())
				if _, repeats := w.store.Traffic(); !slices.Equal(w.ids(), want) || repeats > 0 {
					w.Errorf("got %d records, %d of them twice; the first: %.200s", len(w.ids()), repeats, w.store.Texts()[0])
				}
			})
		})
	}
}

func TestLegacyCodePages(t *testing.T) {
	for name, c := range map[string]struct {
		encoding.Encoding
		text string
	}{"windows-1252": {charmap.Windows1252, "café €"}, "euc-kr": {korean.EUCKR, "생성"}, "shift_jis": {japanese.ShiftJIS, "予定表"}} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				line := `{"event_name":"` + c.text + `","event_time":946684800}`
				w.expect(line, line)
				w.config.Inputs[0].Encoding = name
				w.append("a.log", encoded(c, "["+line+"]\n")+line)
				w.must(w.once())
				w.compare()
			})
		})
	}
}

func TestUndeclaredBytesStayRecoverable(t *testing.T) {
	inWorld(t, func(w *world) {
		const line = "{\"event_name\":\"caf\xe9\",\"event_time\":946684800}"
		w.append("a.log", line+"\n"+line+"\n")
		w.must(w.once())
		w.logged(1, "set the input's encoding")
		if got := w.store.Documents()[0].Event.RawBytes; string(got) != line {
			w.Errorf("got %q", got)
		}
	})
}

func TestLinesOverTheLimitCostNoNeighbour(t *testing.T) {
	inWorld(t, func(w *world) {
		line := func(size int) string { return `{"x":"` + strings.Repeat("x", size-8) + `"}` }
		w.append("a.log", w.expect(line(1<<20))+line(1<<20+1)+"\n"+w.events(1)+line(9<<20)+"\n"+w.events(1))
		w.expect(line(1<<20 + 1)[:1<<20], line(9 << 20)[:1<<20])
		w.must(w.once())
		w.compare()
		w.logged(1, "1048577 bytes long")
		w.logged(2, "over the limit of 1048576 bytes")
	})
}

type understood struct {
	Name, Type, Outcome, Time, Reason string
	Login                             string `json:"user_login"`
	Attributes                        map[string]json.RawMessage
}

func dryRun(t *testing.T, inputs ...Input) (records []understood, printed string) {
	t.Helper()
	var out bytes.Buffer
	if err := DryRun(context.Background(), Options{Config: Config{Inputs: inputs}}, &out); err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(out.Bytes()) {
		var r understood
		if err := json.Unmarshal(line, &r); err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		records = append(records, r)
	}
	return records, out.String()
}

func TestAnInputsSettingsShowInADryRun(t *testing.T) {
	dir := t.TempDir()
	line := `{"what":{"op":"Pay\u001b[2J` + "\u009b" + `"},"at":"2026-01-02 09:00:00","project_id":"p","card":{"number":"4111","id":9223372036854775808}}` + "\n"
	for name, text := range map[string]string{"a [1].log": line + "oops\n", "b.zip": zipped("trail/domain_event/x.json", `{"project_id":"p","event_time":1767312000}`)} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	got, printed := dryRun(t,
		Input{Paths: []string{filepath.Join(dir, "a [1].log")}, TimeZone: "Asia/Seoul", Fields: map[string]string{"event_name": "what.op", "event_time": "at"}, Redact: []string{"card.number"}},
		Input{Paths: []string{filepath.Join(dir, "*")}})
	want := []understood{
		{Name: "Pay\x1b[2J\u009b", Type: "project", Time: "2026-01-02T00:00:00Z", Attributes: map[string]json.RawMessage{"card.id": json.RawMessage("9223372036854775808")}},
		{Reason: "not a JSON object"},
		{Type: "organization", Time: "2026-01-02T00:00:00Z", Attributes: map[string]json.RawMessage{}},
	}
	if diff := cmp.Diff(want, got); diff != "" || strings.ContainsAny(printed, "\x1b\u009b") {
		t.Errorf("(-want +got):\n%s\n%q", diff, printed)
	}
}
