package normalise_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/event/searchable"

	"github.com/google/go-cmp/cmp"
)

// FuzzNormaliser holds the hand-written reader and writer against encoding/json.
func FuzzNormaliser(f *testing.F) {
	for _, seed := range slices.Concat(eventtest.VersionOneLines, []string{
		`{"":{"":[[],{},-0.5e+3]},"a":"\ud83d\ude00\ud800\n\/","a":false}`, `{"auditID":"1","verb":"get","sourceIPs":["::1","::1"],"hush":{"a":1}}`,
		`{"event_name":"X","user_id":"a@b","event_time":1797571266.5,"x":{"hush":1}}`, "\u00a0{}", `{"time":"2026-12-18 05:21:06,9 +0900 KST"}`,
	}) {
		f.Add([]byte(seed))
	}
	n, _ := normalise.New(normalise.Options{Organization: "o", Source: "s", Redact: []string{"hush"}, Limits: event.Limits{MaxDepth: 1000}})
	f.Fuzz(func(t *testing.T, text []byte) {
		read := n.Read(normalise.Input{Text: text, File: "f", ReadAt: eventtest.ReadAt}, new(event.Chain))
		doc, r := n.AppendDocument(nil, read), read.Clone()
		trimmed := bytes.TrimSpace(text)
		if isObject := json.Valid(trimmed) && trimmed[0] == '{'; isObject != (r.Event != nil) && len(text) < 2000 {
			t.Fatalf("encoding/json says %v: %+v", isObject, r.Rejected)
		}
		if !json.Valid(doc) || !utf8.Valid(doc) || bytes.ContainsAny(doc, "\r\n") || !bytes.Equal(doc, document.Append(nil, r)) {
			t.Fatalf("bad document: %s", doc)
		}
		if err := r.Check(event.Limits{MaxDepth: 1000}, eventtest.ReadAt); err != nil {
			t.Fatal(err)
		}
		back, err := document.Decode(document.AppendCompact(nil, r))
		if diff := cmp.Diff(r, back); err != nil || diff != "" {
			t.Fatal(err, diff)
		}
		if r.Event != nil {
			checkAttributes(t, r.Event, doc)
		}
	})
}

// checkAttributes demands that the document's searchable copy holds just the values that are shown.
func checkAttributes(t *testing.T, e *event.Event, doc []byte) {
	want := map[string]bool{}
	for _, a := range e.Attributes(nil) {
		if e.Attribute(a.Key, nil) == nil || (event.Paths{"hush"}).Cover(a.Key) {
			t.Fatalf("attribute %q is not found by its key, or was not redacted", a.Key)
		}
		decoder := json.NewDecoder(bytes.NewReader(a.Value))
		decoder.UseNumber()
		collectTerms(t, decoder, a.Key, want)
	}
	var stored struct {
		Terms      []string `json:"search_values"`
		Others     []string `json:"search_other_values"`
		Provenance []string `json:"search_provenance"`
	}
	if err := json.Unmarshal(doc, &stored); err != nil {
		t.Fatal(err)
	}
	provenance := searchable.Of(e).Tracer.Terms
	if !slices.Equal(stored.Provenance, provenance) {
		t.Fatalf("the provenance is %q, and the document has %q", provenance, stored.Provenance)
	}
	stored.Terms = append(stored.Terms, stored.Others...)
	for i, term := range stored.Terms {
		key, value, _ := strings.Cut(term, event.TermSeparator)
		stored.Terms[i] = key + event.TermSeparator + value
	}
	slices.Sort(stored.Terms)
	if got := slices.Compact(stored.Terms); len(e.Raw) < event.MaxSearchValues && !slices.Equal(got, slices.Sorted(maps.Keys(want))) {
		t.Fatalf("terms %q, want %v", got, want)
	}
}

func collectTerms(t *testing.T, decoder *json.Decoder, key string, terms map[string]bool) {
	token, err := decoder.Token()
	if err != nil {
		t.Fatal(err)
	}
	if bracket, ok := token.(json.Delim); ok {
		for decoder.More() {
			child := key
			if bracket == '{' {
				name, _ := decoder.Token()
				child += "." + name.(string)
			}
			collectTerms(t, decoder, child, terms)
		}
		_, _ = decoder.Token()
	} else if token != nil {
		text, isString := token.(string)
		if !isString {
			literal, _ := json.Marshal(token)
			text = strings.TrimSpace(string(literal))
		}
		terms[event.KeyTerm(key)+event.TermSeparator+event.Term(text)] = true
	}
}
