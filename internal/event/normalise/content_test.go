package normalise_test

import (
	"fmt"
	"strings"
	"testing"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/normalise"

	"github.com/google/go-cmp/cmp"
)

func TestAttributesKeepTheirShapeAndDigits(t *testing.T) {
	e := eventtest.Read(t, `{"event_name":"X","big":9223372036854775808,"price":1.10,"none":null,"empty":{ },"tags":{"team":"코어","a.b":true},
		"disks":[{"size":1,"Key":"k"},{"size":[2]}],"\u0041":"\u0042"}`)
	want := map[string]string{"big": "9223372036854775808", "price": "1.10", "none": "null", "empty": "{}", "tags.team": `"코어"`,
		"tags.a.b": "true", "disks": `[{"size":1,"Key":"k"},{"size":[2]}]`, "A": `"\u0042"`}
	if diff := cmp.Diff(want, eventtest.Attributes(e)); diff != "" {
		t.Error(diff)
	}
	for key, want := range map[string]string{
		"tags": `{"team":"코어","a.b":true}`, "tags.a.b": "true", "disks.size": "[1,[2]]", "disks.Key": `["k"]`, "event_name": "", "tag": "", "none": "null",
	} {
		if got := string(e.Attribute(key, nil)); got != want {
			t.Errorf("%s: %s, want %s", key, got, want)
		}
	}
	wantSearchable := []eventtest.Searchable{
		{Key: "big", Values: []string{"9223372036854775808"}}, {Key: "price", Values: []string{"1.10"}}, {Key: "none", Values: []string{}}, {Key: "empty", Values: []string{}},
		{Key: "tags.team", Values: []string{"코어"}}, {Key: "tags.a.b", Values: []string{"true"}}, {Key: "disks.size", Values: []string{"1", "2"}}, {Key: "disks.Key", Values: []string{"k"}}, {Key: "A", Values: []string{"B"}},
	}
	if diff := cmp.Diff(wantSearchable, eventtest.SearchableAttributes(e)); diff != "" {
		t.Error(diff)
	}
}

func TestHiddenAttributesLeaveNoTrace(t *testing.T) {
	with := eventtest.Read(t, `{"a":1,"Secret":{"x":1},"list":[{"key":"k"},{"key":"k","n":2}],"only":{"key":1},"secrets":3}`)
	without := eventtest.Read(t, `{"a":1,"list":[{"n":2}],"secrets":3}`)
	hidden := event.Paths{"secret", "list.key", "only.key"}
	if diff := cmp.Diff(without.Attributes(nil), with.Attributes(hidden)); diff != "" {
		t.Error(diff)
	}
	if got := with.Attribute("only", hidden); got != nil {
		t.Errorf("the parent gives %s", got)
	}
}

func TestOnlyTheSearchableCopyIsBounded(t *testing.T) {
	long := strings.Repeat("한", 20000)
	line := `{"event_name":"` + long + `","` + long + `":"` + long + `"`
	for i := range 1500 {
		line += fmt.Sprintf(`,"k%d":%d`, i, i)
	}
	back, err := document.Decode(document.Append(nil, event.Record{Event: eventtest.Read(t, line+"}")}))
	if err != nil {
		t.Fatal(err)
	}
	e, searchable := back.Event, eventtest.SearchableAttributes(back.Event)
	if e.Name != long || len(e.Attributes(nil)) != 1501 || string(e.Attribute(long, nil)) != `"`+long+`"` {
		t.Error("the event is not whole")
	}
	if len(searchable) != event.MaxSearchValues || len(searchable[0].Key) != 255 || len(searchable[0].Values[0]) != 1023 || len(e.Term(event.FieldName)) != 1023 {
		t.Errorf("%d keys, the first of %d bytes", len(searchable), len(searchable[0].Key))
	}
}

func TestRedactedValuesAreNowhere(t *testing.T) {
	o := normalise.Options{Redact: []string{"user.Password", "cards.number", "source_ip_address"}}
	records := eventtest.ReadAll(t, o, "f",
		`{"event_name":"X","source_ip_address":"SECRET","user":{"password":{"old":"SECRET"},"n":1.0},"user.password":"SECRET","cards":[{"number":"SECRET"}]}`,
		`{"user":{"pass\u0077ord":"SECRET"},"a":"`+"\xff"+`"}`,
		`{"a":1,"user":{"PASSWORD":"SECRET"`)
	for _, r := range records {
		if doc := document.Append(nil, r); strings.Contains(string(doc), "SECRET") || r.Event != nil && strings.Contains(string(r.Event.RawBytes), "SECRET") {
			t.Errorf("not redacted: %s", doc)
		}
	}
	if want := `{"event_name":"X","user":{"n":1.0},"cards":[{}]}`; records[0].Event.Raw != want {
		t.Errorf("raw is %s", records[0].Event.Raw)
	}
	if want := `{"a":1,"user":{"PASSWORD`; records[2].Rejected.Text != want {
		t.Errorf("the rejected text is %s", records[2].Rejected.Text)
	}
}

func TestWhatIsNoEventIsRejectedWithItsCause(t *testing.T) {
	nested := func(levels int) string { return strings.Repeat(`{"a":`, levels) + "1" + strings.Repeat("}", levels) }
	padded := func(size int) string { return `{"a":"` + strings.Repeat("x", size-8) + `"}` }
	for line, want := range map[string]string{
		`[1]`: "not a JSON object", `plain text`: "not a JSON object", `{"a":1`: "the text ends where ',' or '}'", `{"a":01}`: "at byte 7",
		`{"a":1} x`: "the end of the event", nested(101): "100 levels", padded(event.DefaultMaxBytes + 1): "over the limit of 1048576 bytes",
	} {
		r := eventtest.ReadAll(t, normalise.Options{}, "f", line)[0].Rejected
		if r == nil || !strings.Contains(r.Reason, want) || r.Text != line[:min(len(line), event.DefaultMaxBytes)] || r.Size != int64(len(line)) || r.File != "f" {
			t.Errorf("%.40s: want %s, got %.200v", line, want, r)
		}
	}
	eventtest.Read(t, nested(100))
	eventtest.Read(t, padded(event.DefaultMaxBytes))
}

func TestBytesThatAreNotUTF8StayRecoverable(t *testing.T) {
	const line = "{\"event_name\":\"caf\xe9\"}"
	records := eventtest.ReadAll(t, normalise.Options{}, "f", line, line[1:])
	if e := records[0].Event; e.Name != "caf\uFFFD" || string(e.RawBytes) != line || string(records[1].Rejected.TextBytes) != line[1:] {
		t.Errorf("%+v %+v", e, records[1].Rejected)
	}
}
