// Package inputs tries each way in with the built programs.
package inputs

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/test/harness"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// numbered gives events of one age that have no ID, and their names.
func numbered(prefix string, count int, age time.Duration, more ...any) (lines, names []string) {
	for i := range count {
		names = append(names, fmt.Sprintf("%s%06d", prefix, i))
		lines = append(lines, harness.Line(names[i], age, more...))
	}
	return lines, names
}

func joined(lines []string) string { return strings.Join(lines, "\n") + "\n" }

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func write(t testing.TB, path, text string) string {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// awaitExactly waits until the organization default has the events of these names, and no others.
func awaitExactly(t testing.TB, g *harness.Gateway, names ...[]string) {
	t.Helper()
	want := slices.Sorted(slices.Values(slices.Concat(names...)))
	token := g.Store.Auditor(t, "default")
	g.AwaitCount(t, token, len(want))
	if g.Store.Cluster != nil {
		g.Store.Cluster.Refresh(t)
	}
	if got := g.Names(t, token, nil); !slices.Equal(got, want) {
		t.Fatalf("%d events, of which %d differ, and not %d", len(got), len(slices.Compact(got)), len(want))
	}
}

func wantFailure(t testing.TB, command harness.Command, words string) {
	t.Helper()
	if result := command.Run(t); result.Code != 1 || !strings.Contains(result.Stderr, words) {
		t.Errorf("%q: want %q, got %+v", command.Args, words, result)
	}
}

func wantOutput(t testing.TB, command harness.Command, words string) {
	t.Helper()
	if result := command.Succeed(t); !strings.Contains(result.Stdout+result.Stderr, words) {
		t.Errorf("%q: want %q, got %+v", command.Args, words, result)
	}
}
