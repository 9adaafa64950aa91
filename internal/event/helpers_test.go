package event

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

var readAt = time.Date(2026, 12, 18, 6, 0, 0, 0, time.UTC)

// readAll reads the lines as one file.
func readAll(t testing.TB, o Options, file string, lines ...string) []Record {
	t.Helper()
	if o.Organization == "" {
		o.Organization = "acme"
	}
	if o.Source == "" {
		o.Source = "host"
	}
	n, err := NewNormaliser(o)
	if err != nil {
		t.Fatal(err)
	}
	chain := NewChain(o.Organization, o.Source)
	var records []Record
	for _, line := range lines {
		records = append(records, n.Read(Input{Text: []byte(line), File: file, ReadAt: readAt}, &chain).Clone())
	}
	return records
}

func readWith(t testing.TB, o Options, line string) *Event {
	t.Helper()
	record := readAll(t, o, "audit.log", line)[0]
	if record.Event == nil {
		t.Fatalf("rejected: %s", record.Rejected.Reason)
	}
	return record.Event
}

func read(t testing.TB, line string) *Event {
	t.Helper()
	return readWith(t, Options{}, line)
}

func attributesOf(e *Event, hidden ...string) map[string]string {
	attributes := map[string]string{}
	for _, a := range e.Attributes(hidden) {
		attributes[a.Key] = string(a.Value)
	}
	return attributes
}

func sample(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("..", "..", "..", "shared", "samples", name))
	if err != nil {
		t.Skipf("the public samples are not beside the checkout: %v", err)
	}
	return string(text)
}
