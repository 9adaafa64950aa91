package ruleset

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func own(id string) string { return "id: " + id + "\ntitle: T\nseverity: low\nquery: x\n" }

func ofSigma(id, product string) string {
	return "id: " + id + "\ntitle: T\nlogsource: {product: " + product + "}\ndetection: {s: {k: a}, condition: s}\n"
}

func write(t *testing.T, files map[string]string) {
	t.Helper()
	for name, text := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestLoadReadsAFolderOfBothKinds(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, map[string]string{
		"r/a.yaml":        "\uFEFF---\n" + own("a") + "---\n# nothing\n---\n" + ofSigma("b", "aws") + "---\n",
		"r/deep/c.YML":    "- {id: c, title: T, severity: low, query: x}\n- {id: d, title: T, severity: low, query: x}",
		"r/win/1.yml":     ofSigma("w1", "windows"),
		"r/win/2.yml":     ofSigma("w2", "windows"),
		"r/settings.yml":  "color: true\ncolor: false",
		"r/README.md":     "{",
		"r/.github/x.yml": "{",
		"r/.a.yaml":       own("a"),
		"named.txt":       own("e"),
	})
	set, err := Load([]string{"r", "named.txt", "./r/a.yaml", "r/d*/*"})
	var ids []string
	for _, r := range set.Rules {
		ids = append(ids, r.ID)
	}
	if want := []string{"a", "c", "d", "e", "b"}; err != nil || !slices.Equal(ids, want) {
		t.Errorf("got %q, %v", ids, err)
	}
	want := []string{
		"2 skipped: Trailkeep reads no logs of windows (2)",
		"1 skipped: the file holds no rule (" + filepath.Join("r", "settings.yml") + ":1)",
	}
	if got := set.Summary(); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestLoadNamesEveryMistake(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, map[string]string{
		"a.yaml": own("a"), "b.yaml": "\n" + ofSigma("a", "aws"), "c.yaml": own("c") + "cont: 1\nfold: x", "d.yaml": "query: [", "e.yaml": "rules: [{query: x}]",
		"other.txt": "color: true", "latin.yaml": own("l") + "author: caf\xe9",
	})
	set, err := Load([]string{".", "other.txt"})
	for _, want := range []string{
		"b.yaml:2: rule a: the rule at a.yaml:1 has the same ID", "c.yaml:5: cont:", "c.yaml:6: fold:", "d.yaml:1:", "e.yaml:1: rules: unknown key",
		"other.txt:1: color: unknown key", "latin.yaml:5: this is not valid text",
	} {
		if err == nil || !strings.Contains(err.Error(), want) || set.Rules != nil {
			t.Errorf("want %s in %v", want, err)
		}
	}
	if _, err := Load([]string{"absent"}); err == nil {
		t.Error("a missing path is no error")
	}
}

func TestStampFollowsTheFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	paths := []string{Builtin, "."}
	if _, err := Load(paths); err != nil {
		t.Errorf("an empty folder: %v", err)
	}
	last := Stamp(paths)
	changed := func() bool {
		before := last
		last = Stamp(paths)
		return last != before
	}
	for _, step := range []struct {
		file, text string
		want       bool
	}{{"a.yaml", own("a"), true}, {"notes.txt", "", false}, {"a.yaml", own("ab"), true}, {"b/c.yml", "", true}} {
		write(t, map[string]string{step.file: step.text})
		if changed() != step.want {
			t.Errorf("after %s, want %t", step.file, step.want)
		}
	}
	if err := os.Remove("a.yaml"); err != nil || !changed() {
		t.Errorf("a removal goes unnoticed: %v", err)
	}
}
