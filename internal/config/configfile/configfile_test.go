package configfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

type example struct {
	Name  string          `yaml:"name"`
	Waits []time.Duration `yaml:"waits"`
	Inner struct {
		Days int    `yaml:"days"`
		URL  string `yaml:"url" list:"comma"`
	} `yaml:"inner"`
}

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "c.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAFileAddsToTheDefaultsHoweverItWasSaved(t *testing.T) {
	for text, days := range map[string]int{
		"inner:\n  days: 7\n": 7, "\xef\xbb\xbfinner:\r\n  days: 7\r\n": 7, "---\ninner: {days: 7}": 7, "": 90, "# nothing\n": 90, "inner:\n  # days: 7\n": 90,
		"\xff\xfe" + strings.Join(strings.Split("inner: {days: 7}", ""), "\x00") + "\x00": 7,
	} {
		got := example{Name: "default"}
		got.Inner.Days = 90
		if err := Load(write(t, text), &got); err != nil || got.Name != "default" || got.Inner.Days != days {
			t.Errorf("%q: %+v, %v", text, got, err)
		}
	}
}

func TestAMistakeIsNamedWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"name: a\ninner:\n  dais: 7\n":       `c.yaml:3:3: unknown field "dais"`,
		"name: a\nname: b\n":                 `c.yaml:2:1: mapping key "name" already defined`,
		"inner:\n  days: many\n":             "c.yaml:2: inner.days: use a whole number",
		"inner:\n  days: 1.5\n":              "c.yaml:2: inner.days: use a whole number",
		"name: a\nwaits: [1s, 30]\n":         "c.yaml:2: waits[1]: use a duration",
		"waits: [1d]\n":                      "c.yaml:1: waits[0]: use a duration",
		"waits: 1s\n":                        "c.yaml:1: waits: use a list",
		"name: [a, b]\n":                     "c.yaml:1: name: use a single value",
		"inner:\n  url: [[a]]\n":             "c.yaml:2: inner.url[0]: use a single value",
		"inner:\n  url:\n  - a\n  dais: 7\n": `c.yaml:4:3: unknown field "dais"`,
		"- name: a\n":                        "c.yaml: use keys",
		"name: a\n---\nname: b\n":            "more than one YAML document",
		"name: a\n---\n---\nname: b\n":       "more than one YAML document",
		"name: a\r\n---\r\nname: b\r\n":      "more than one YAML document",
		"---\n---\nnames: b\n":               `c.yaml:3:1: unknown field "names"`,
	} {
		if err := Load(write(t, text), new(example)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %s", text, err, want)
		}
	}
	if err := Invalid(write(t, "name: a\ninner:\n  days: -1\n"), "inner.days", errors.New("too few")); !strings.HasSuffix(err.Error(), "c.yaml:3: inner.days: too few") {
		t.Error(err)
	}
}

func TestAListFillsACommaSeparatedString(t *testing.T) {
	for _, text := range []string{
		"inner:\n  url: a,b\n  days: 7\n",
		"inner: {url: [a, b], days: 7}",
		"%YAML 1.2\n---\ninner:\n  url:\n    - a # first\n    - 'b'\n  days: 7\n",
		"---\n---\ninner: {url: [a, b], days: 7}\n...\n---\n# nothing\n",
		"# nothing\n---\nname: &n a\ninner:\n  url: [*n, b]\n  days: 7\n",
	} {
		var got example
		err := Load(write(t, text), &got)
		if err != nil || got.Inner.URL != "a,b" || got.Inner.Days != 7 {
			t.Errorf("%q: %+v, %v", text, got, err)
		}
	}
}

func TestAFileThatIsNotValidTextIsRefusedByName(t *testing.T) {
	utf16 := func(text string) string { return strings.Join(strings.Split(text, ""), "\x00") + "\x00" }
	for text, line := range map[string]string{
		"# settings\nname: contrase\xf1a\n":                "2",
		"\xef\xbb\xbfname: \xba\xf1\xb9\xd0\n":             "1",
		utf16("name: a\n"):                                 "1",
		"\xff\xfe" + utf16("\n\nname: ") + "\x00\xd8a\x00": "3",
	} {
		err := Load(write(t, text), new(example))
		want := "c.yaml:" + line + ": this is not valid text: save the file as UTF-8"
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
	err := Load(write(t, "\xff\xfe"+utf16("name: a\nwaits: 1s\n")), new(example))
	if err == nil || !strings.Contains(err.Error(), "c.yaml:2: waits") {
		t.Errorf("a mistake in UTF-16 gave %v", err)
	}
}
