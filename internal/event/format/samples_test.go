package format_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/event/searchable"
)

// sample is an event of 2026-12-18T05:00:00Z. The tests here hold every format's samples to the same promises.
type sample struct {
	about, line string
	// want has every field that the event gives, as field=value with semicolons or line ends between them.
	want    string
	format  string
	options normalise.Options
}

var samples []sample

func addSamples(name string, list []sample) {
	for _, s := range list {
		s.format = name
		samples = append(samples, s)
	}
}

func eachSample(t *testing.T, test func(t *testing.T, s sample, e *event.Event)) {
	for _, s := range samples {
		t.Run(s.format+"/"+s.about, func(t *testing.T) { test(t, s, eventtest.ReadWith(t, s.options, s.line)) })
	}
}

func fieldsOf(e *event.Event) map[event.Field]string {
	fields := map[event.Field]string{}
	for _, field := range format.ReadFields {
		if value := e.Value(field); value != "" {
			fields[field] = value
		}
	}
	return fields
}

func TestEveryFormatHasSamples(t *testing.T) {
	for _, name := range format.Names() {
		if !slices.ContainsFunc(samples, func(s sample) bool { return s.format == name }) {
			t.Errorf("%s has none", name)
		}
	}
}

func TestSamplesGiveTheirFields(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample, e *event.Event) {
		want := map[event.Field]string{}
		for _, entry := range strings.FieldsFunc(s.want, func(r rune) bool { return r == ';' || r == '\n' }) {
			field, value, _ := strings.Cut(strings.TrimSpace(entry), "=")
			want[event.Field(field)] = value
		}
		if diff := cmp.Diff(want, fieldsOf(e)); diff != "" {
			t.Error(diff)
		}
		if got := e.Time.Format(`"` + time.RFC3339Nano + `"`); got != at || e.Format != s.format {
			t.Errorf("read as %s, at %s", e.Format, got)
		}
	})
}

// One Normaliser reads all samples, so that what it remembers of one format meets every other.
func TestAGatewayTracesWhatTheAgentDid(t *testing.T) {
	shared, _ := normalise.New(normalise.Options{Organization: "acme", Source: "host"})
	var stored searchable.Copy
	eachSample(t, func(t *testing.T, s sample, e *event.Event) {
		n := shared
		if s.options.Definition != nil || s.options.Format != "" {
			s.options.Organization, s.options.Source = "acme", "host"
			n, _ = normalise.New(s.options)
		}
		chain := event.NewChain("acme", "host")
		in := normalise.Input{Text: []byte(s.line), ReadAt: eventtest.ReadAt}
		sent := n.AppendDocument(nil, n.Read(in, &chain))
		received, err := document.Decode(sent)
		if err != nil {
			t.Fatal(err)
		}
		if again := document.Append(nil, received); !bytes.Equal(again, sent) || !cmp.Equal(received.Event, e) {
			t.Errorf("the agent wrote\n%s\nand the gateway\n%s", sent, again)
		}

		stored.Fill(e)
		want, wantReadable := format.PlainTime(e.Raw)
		if got, readable := stored.Tracer.PlainTime(e); readable != wantReadable || readable && !got.Equal(want) {
			t.Errorf("the plain time is %v, and the Tracer gives %v", want, got)
		}
	})
}

func TestNoReservedValueStaysVisible(t *testing.T) {
	eachSample(t, func(t *testing.T, _ sample, e *event.Event) {
		checkReserved(t, e, event.FieldUserLogin, e.UserLogin)
		if e.UserAlias != "root" {
			checkReserved(t, e, event.FieldUserLogin, e.UserAlias)
		}
		checkReserved(t, e, event.FieldSourceIP, e.SourceIP)
		checkReserved(t, e, event.FieldUserAgent, e.UserAgent)
	})
}

func checkReserved(t *testing.T, e *event.Event, reserved event.Field, secret string) {
	t.Helper()
	if secret == "" {
		return
	}
	guard := event.GuardOf(reserved)
	provenance, otherNames := format.Reserved(e, guard)
	for field, value := range fieldsOf(e) {
		hidden := field == reserved || field.Definition().ReservedWith == reserved ||
			field == event.FieldUserID && slices.Contains(provenance, format.LoginInUserID)
		if !hidden && strings.Contains(value, secret) {
			t.Errorf("%s shows in %s", reserved, field)
		}
	}
	for _, a := range e.Attributes(otherNames) {
		if bytes.Contains(a.Value, []byte(secret)) {
			t.Errorf("%s shows in the attribute %s", reserved, a.Key)
		}
	}
	for _, v := range searchable.Of(e).Values {
		if strings.Contains(v.Text, secret) && !v.Guard.Overlaps(guard) {
			t.Errorf("%s can be searched under %s", reserved, v.Key)
		}
	}
}

// A marker goes into one value after another. Whichever field shows it must be hidden with that value's key.
func TestAReservedKeyHidesEveryFieldThatShowsIt(t *testing.T) {
	const marker = "zqz"
	shown := 0
	eachSample(t, func(t *testing.T, s sample, _ *event.Event) {
		for i := 1; i < len(s.line)-1; i++ {
			endsValue := s.line[i] == '"' && strings.ContainsRune(",}]", rune(s.line[i+1]))
			if !endsValue {
				continue
			}
			at := i
			if s.line[i-1] == '\\' {
				at--
			}
			e := eventtest.ReadWith(t, s.options, s.line[:at]+marker+s.line[at:])
			copied := searchable.Of(e)
			marked := slices.IndexFunc(copied.Values, func(v searchable.Value) bool { return strings.Contains(v.Text, marker) })
			key := event.Paths{event.Fold(copied.Values[marked].Key)}
			for field, value := range fieldsOf(e) {
				if !strings.Contains(strings.ToLower(value), marker) {
					continue
				}
				shown++
				hides := func(term string) bool { return slices.Contains(copied.Tracer.Terms, term) }
				if !slices.ContainsFunc(format.ReadFrom(field, key), hides) {
					t.Errorf("%s shows %s, and the provenance is %q", field, key, copied.Tracer.Terms)
				}
			}
		}
	})
	if shown < len(samples) {
		t.Errorf("only %d fields showed the marker", shown)
	}
}

// The archive passes over a record whose text lacks a word of the search.
func TestTitlesAndAliasesAreMadeOfTheEventsWords(t *testing.T) {
	eachSample(t, func(t *testing.T, _ sample, e *event.Event) {
		text := strings.ToLower(e.Title + " " + e.UserAlias)
		for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '/' || unicode.IsSpace(r) }) {
			if !strings.Contains(strings.ToLower(e.Raw), word) {
				t.Errorf("%q is not in the text", word)
			}
		}
	})
}

func TestChangingKeysAllocateNothing(t *testing.T) {
	n, _ := normalise.New(normalise.Options{Organization: "acme", Source: "host"})
	var lines [][]byte
	for _, s := range samples {
		lines = append(lines, []byte(s.line))
	}
	chain := new(event.Chain)
	readAll := func() {
		for _, line := range lines {
			n.Read(normalise.Input{Text: line, ReadAt: eventtest.ReadAt}, chain)
		}
	}
	readAll()
	if allocations := testing.AllocsPerRun(5, readAll); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
