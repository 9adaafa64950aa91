package document_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/jsonscan"
)

func TestWritingTheCopiesAllocatesNothing(t *testing.T) {
	const line = `{"eventVersion":"1.08","userIdentity":{"type":"IAMUser","arn":"arn:aws:iam::1:user/a","userName":"a"},` +
		`"eventTime":"2026-12-18T05:00:00Z","eventSource":"s","eventName":"N","eventID":"e-1","sourceIPAddress":"10.0.0.1",` +
		`"list":[1.5,-2e3,null],"requestID":"R\t1"}`
	e := eventtest.Read(t, line)
	var scanner jsonscan.Scanner
	var reader format.Reader
	if err := scanner.Scan(line, jsonscan.AnyDepth); err != nil {
		t.Fatal(err)
	}
	reader.Find(scanner.Leaves)
	var encoder document.Encoder
	var doc []byte
	if got := testing.AllocsPerRun(10, func() { doc = encoder.AppendRead(doc[:0], e, &scanner, &reader) }); got != 0 {
		t.Errorf("%v allocations for %s", got, doc)
	}
}

func TestVeryManyMappedKeysAreEachListedOnceInTermsThatFit(t *testing.T) {
	e := eventtest.Read(t, `{}`)
	members := map[string]int{}
	e.Mapped = nil
	for i := range 300 {
		members[fmt.Sprintf("%0200d", i)] = i
		e.Mapped = append(e.Mapped, i)
	}
	raw, _ := json.Marshal(members)
	e.Raw = string(raw)
	var stored struct {
		Keys []string `json:"attribute_keys"`
	}
	if err := json.Unmarshal(document.Append(nil, event.Record{Event: e}), &stored); err != nil {
		t.Fatal(err)
	}
	var keys []string
	for _, term := range stored.Keys {
		if len(term) > 32766 || len(slices.Collect(document.KeysIn(term, 0, false))) > 0 {
			t.Fatalf("a term of %d bytes: %.300q", len(term), term)
		}
		keys = slices.AppendSeq(keys, document.KeysIn(term, 0, true))
	}
	if len(keys) != len(members) || len(slices.Compact(keys)) != len(members) {
		t.Errorf("%d keys", len(keys))
	}
}

// The index lowers each term, and JSON must carry these characters as they are.
func TestTagsNeedNeitherFoldingNorEscapes(t *testing.T) {
	last := document.FieldLetter(event.Fields[len(event.Fields)-1])
	if digit := document.GuardDigit(event.AllGuards); digit >= 'A' || last > '~' {
		t.Errorf("the last guard is %q, and the last field %q", digit, last)
	}
}
