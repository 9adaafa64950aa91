package document_test

import (
	"errors"
	"os"
	"strings"
	"testing"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/normalise"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// A change of ID would store each replayed event twice, so this pins IDs as well as the documents.
func TestVersionOneDocumentsOpenWhole(t *testing.T) {
	stored, err := os.ReadFile("testdata/documents-v1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	var got []event.Record
	for line := range strings.Lines(string(stored)) {
		r, err := document.Decode([]byte(line))
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, r)
	}
	if diff := cmp.Diff(eventtest.ReadAll(t, normalise.Options{}, "audit.log", eventtest.VersionOneLines...), got, cmpopts.IgnoreFields(event.Event{}, "Format")); diff != "" {
		t.Error(diff)
	}
}

func TestAStrangersDocumentIsChecked(t *testing.T) {
	good := string(document.Append(nil, event.Record{Event: eventtest.Read(t, eventtest.TypicalLine)}))
	check := func(doc string) error {
		r, err := document.Decode([]byte(doc))
		if err != nil {
			return err
		}
		return r.Check(event.Limits{}, eventtest.ReadAt)
	}
	if err := check(good); err != nil {
		t.Fatal(err)
	}
	for _, c := range [][3]string{
		{`"format_version":2,`, ``, "no format_version"},
		{`"id":"0`, `"id":"x`, "the ID"},
		{`"organization":"acme"`, `"organization":"../acme"`, "organization"},
		{`"source":"host"`, `"source":""`, "source"},
		{`"type":"project"`, `"type":"public"`, "type"},
		{`"channel":"service"`, `"channel":"x"`, "channel"},
		{`"@timestamp":"2026-12-18`, `"@timestamp":"2026-12-17`, "does not begin with the event's time"},
		{`"@timestamp":"2026`, `"time_estimated":true,"@timestamp":"2300`, "more than a day after"},
		{`"received_at":"2026`, `"received_at":"1960`, "before 1970"},
		{`"raw":"{`, `"raw":"[`, "raw or wrapper: not a JSON object"},
		{`"mapped":[0,1`, `"mapped":[1,0`, "mapped"},
		{`"region":"kr`, "\"region\":\"\xff", "UTF-8"},
	} {
		if err := check(strings.Replace(good, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s: %v", c[1], err)
		}
	}
	if err := check(strings.Replace(good, `"format_version":2`, `"format_version":3`, 1)); !errors.Is(err, event.ErrNewerFormat) {
		t.Errorf("a newer version: %v", err)
	}
	if err := check(strings.Replace(good, `"received_at":"2026`, `"received_at":"2027`, 1)); !errors.Is(err, event.ErrClockAhead) {
		t.Errorf("a clock that is ahead: %v", err)
	}
}
