package listing

import (
	"encoding/json"
	"flag"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/rivo/uniseg"
	"pgregory.net/rapid"
)

// Seeded, unless -rapid.seed says otherwise.
var _ = flag.Set("rapid.seed", "1")

func TestInert(t *testing.T) {
	for text, want := range map[string]string{
		"결제 서버 👩\u200d💻":      "결제 서버 👩\u200d💻",
		"\x1b[2J\a\r\n\t\x7f": `\u001b[2J\u0007\u000d\u000a\u0009\u007f`,
		"\u009b31m":           `\u009b31m`,
		"\x9b31m":             "\ufffd31m",
		"a\u202eb\u2028":      `a\u202eb\u2028`,
		"\U000e0041":          `\udb40\udc41`,
	} {
		if got := Inert(text); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

func named(name string) json.RawMessage {
	event, _ := json.Marshal(map[string]any{
		"time": "2026-12-01T09:30:00Z", "name": name, "service": "Virtual Machine", "outcome": "SUCCESS",
		"user": map[string]any{"login": nil, "id": "u-1"}, "resource": map[string]any{"name": name}, "project": nil,
	})
	return event
}

func TestLinesKeepTheirMeaning(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.String().Draw(t, "name")
		var out strings.Builder
		if err := (Lines{Out: &out}).Print([]json.RawMessage{named(name)}); err != nil {
			t.Fatal(err)
		}
		var read struct{ Name string }
		line := strings.TrimSuffix(out.String(), "\n")
		if err := json.Unmarshal([]byte(line), &read); err != nil || read.Name != name || strings.ContainsFunc(line, unicode.IsControl) {
			t.Fatalf("%q reads as %q: %v", line, read.Name, err)
		}
	})
}

func TestTableLinesUp(t *testing.T) {
	var out strings.Builder
	table := Table{Out: &out, Width: 100, Zone: time.FixedZone("KST", 9*3600)}
	for _, page := range [][]json.RawMessage{nil, {named("서버 삭제"), named("Key Create")}, {named("결제 서버를 삭제")}} {
		if err := table.Print(page); err != nil {
			t.Fatal(err)
		}
	}
	want := `TIME (KST)           NAME        USER  SERVICE          RESOURCE    PROJECT  OUTCOME
2026-12-01 18:30:00  서버 삭제   u-1   Virtual Machine  서버 삭제   -        success
2026-12-01 18:30:00  Key Create  u-1   Virtual Machine  Key Create  -        success
2026-12-01 18:30:00  결제 서버…  u-1   Virtual Machine  결제 서버…  -        success
`
	if out.String() != want {
		t.Errorf("got\n%swant\n%s", &out, want)
	}
}

func TestTableFitsTheTerminal(t *testing.T) {
	for width := 60; width < 200; width++ {
		var out strings.Builder
		table := Table{Out: &out, Width: width, Zone: time.UTC, Roomy: true}
		if err := table.Print([]json.RawMessage{named(strings.Repeat("결제 x", 40))}); err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(out.String()) {
			if uniseg.StringWidth(line) > width || !strings.Contains(strings.ToLower(line), "outcome") && !strings.Contains(line, "success") {
				t.Fatalf("in %d columns: %q", width, line)
			}
		}
	}
}

func TestAnARNLosesItsStart(t *testing.T) {
	if got := truncate("arn:aws:iam::111122223333:role/admin", 11); got != "…role/admin" {
		t.Errorf("got %q", got)
	}
}
