package query

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/search/filter"
)

var now = time.Date(2026, 12, 10, 12, 0, 0, 0, time.UTC)

func read(t testing.TB, line string) *event.Event {
	t.Helper()
	normaliser, err := normalise.New(normalise.Options{Organization: "acme", Source: "web-1"})
	if err != nil {
		t.Fatal(err)
	}
	record := normaliser.Read(normalise.Input{Text: []byte(line), ReadAt: now}, new(event.Chain)).Clone()
	if record.Event == nil {
		t.Fatal(record.Rejected.Reason)
	}
	return record.Event
}

// lines are the events a to d.
var lines = []string{
	`{"event_id":"e-1","event_name":"Delete Instance","event_source":"Virtual Machine","event_time":"2026-12-10T09:30:15Z","outcome":"failure",
	  "user_id":"u-1","user_name":"Kim@example.com","source_ip_address":"10.1.2.3","project_id":"p-1","project_name":"checkout","region":"kr-2",
	  "resource_type":"Instance","resource_name":"결제서버를","resource_id":"i-1","tags":{"team":"core"},"size":100,"public":true}`,
	`{"event_name":"Create Key","event_source":"Console","event_time":"2026-11-30T23:59:59Z","outcome":"success","user_name":"CORP\\lee",
	  "source_ip_address":"2001:db8::1","user_agent":"curl/8 (x)","Tags":{"Team":["data","Core"]},"note":"","cost centre":42}`,
	`{"event_name":"a*b","event_time":"2026-12-01T00:00:00Z","source_ip_address":"AWS Internal","tags":null,"name":"web","arn":"arn:aws:s3","say":"\"or\"\n😀"}`,
	`{"event_name":"ÉCOLE","event_time":"2026-12-07T23:59:59.999Z","source_ip_address":"::ffff:10.0.0.9","requestParameters":{}}`,
}

// answers gives the events that each query finds.
var answers = map[string]string{
	"": "abcd", " \t\n": "abcd", "*": "abcd",
	`user:kim@example.com service:"Virtual Machine" name:Delete* -outcome:success ip:10.0.0.0/8 tags.team:core time:>=2026-12-01 since:24h`: "a",

	"name:delete": "", `NAME:"delete INSTANCE"`: "a", "name:*e*key": "b", `name:"Delete I"*`: "a", `name:"a*b"`: "c", `name:"*"`: "", "name:école": "d",
	"user:u-1": "a", "user.id:kim*": "", "userLogin:kim*": "a", `user:CORP\lee`: "b", "user:*": "ab", "-user:*": "cd",
	"project:checkout": "a", "project:P-1": "a", "project.name:p-1": "", "resource:i-1": "a", "resource_type:instance": "a", "region:kr-2": "a",
	"event_id:e-1": "a", "source:WEB-1": "abcd", `user_agent:"curl/8 (x)"`: "b",
	"type:Project": "a", "channel:console": "b", "outcome:FAILURE": "a", "outcome:s*": "b", "-outcome:success": "acd",
	"ip:10.0.0.0/8": "ad", "ip:10.0.0.9": "d", "ip:10.1.*": "a", "ip:2001:DB8:0::1": "b", "ip:2001:db8::/32": "b", `ip:"aws internal"`: "c",

	"tags.team:core": "ab", "tags.team:cor": "", "tags.team:d*": "b", "tags:*": "abc", "size:100": "a", "public:true": "a", `"name":web`: "c",
	`"cost centre":42`: "b", `note:""`: "b", "requestParameters:*": "d", "arn:arn:aws:s3": "c", `say:"\"or\"\n\ud83d\ude00"`: "c", "unknown:x": "",

	`"event_source":console`: "b", "event_source:virtual*": "a", "-event_source:*": "cd", `"user_name":kim*`: "a", "e-1": "", "requestparameters:*": "d",

	"size:>=100": "a", "size:>100": "", "size:<1e3": "a", "size:<=99.9": "", "size:50..150": "a", "size:*..100": "a", "size:101..*": "",
	`"cost centre":>41`: "b", "size >= 100": "a", "size <100": "", "-size > 5": "bcd", "(size >= 5) core": "a", `size:"50..150"`: "", "note:>=0": "",

	"name:E\u0301COLE": "d", "\u1109\u1165\u1107\u1165": "a", "is:other": "",

	"서버": "a", "결제 서버": "a", "결제\u3000서버": "a", "machine": "a", "COR": "ab", `"arn:aws"`: "c", "del*ance": "a", `"or"`: "abc", "team": "", "order": "",

	"size:100 OR name:*key": "ab", "size:100 or name:*key": "ab", "user:* size:100 OR name:école": "ad", "user:* (size:100 OR name:école)": "a",
	"user:* AND core": "ab", "NOT user:*": "cd", "--user:*": "ab", "-(size:100 OR name:*key)": "cd", "NOT(core)": "cd",
	"name:(*key OR école)": "bd", "-name:(*key OR école)": "ac", "name:(*e* -*key)": "ad", "ip:(2001:db8::1 OR 10.1.2.3)": "ab",

	"time:2026": "abcd", "time:2026-12": "acd", "time:2026-12-01": "c", "time:2026-12-01+09:00": "bc", "time:2026-12-10T09:30": "a",
	`time:"2026-12-10 09:30:15"`: "a", "time:2026-12-10t18:30:15+09:00": "a", "time:2026-12-07T23:59:59.999Z": "d", "time:2026-12-07T23:59:59.998Z": "",
	"time:>2026-12-01": "ad", "time:>=2026-12-01": "acd", "time:<2026-12-01": "b", "time:<=2026-12-01": "bc",
	"time:2026-12-01..2026-12-07": "cd", "time:*..2026-11": "b", "time:2026-12-07..*": "ad", "time:7d..1d": "d",
	"since:3h": "a", "since:2h": "", "until:1w": "bc", "until:2026-12-07": "bcd", "time:>24h": "a",
}

func TestQueriesFindTheirEvents(t *testing.T) {
	for text, want := range answers {
		where, err := Parse(text, now)
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		var got string
		for i, line := range lines {
			if filter.Match(where, read(t, line)) {
				got += string(rune('a' + i))
			}
		}
		if got != want {
			t.Errorf("%s finds %q, want %q", text, got, want)
		}
	}
}

func TestAQueryBecomesTheStructuredFilter(t *testing.T) {
	got, err := Parse("outcome:failure -ip:10.0.0.0/8 since:1h", now)
	want := filter.AllOf(filter.OneOf(event.FieldOutcome, "failure"), filter.Negate(filter.SourceIP("10.0.0.0/8")), filter.Between{From: now.Add(-time.Hour)})
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, %v", got, err)
	}
}

var mistakes = []struct {
	text     string
	position int
	expected string
}{
	{"name:", 6, "a value"}, {"name: x", 6, "a value"}, {":x", 1, "a field"}, {"na*e:x", 1, "a key without *"},
	{`서버 "열림`, 7, "a closing quote"}, {`"a\x"`, 3, "an escape"}, {"a\xff", 2, "UTF-8"},
	{"(a", 3, "a closing bracket"}, {"a)", 2, "never opened"}, {"()", 2, "a word"}, {"f(x)", 2, "a space"},
	{"a OR", 5, "a word"}, {"OR a", 1, "a word"}, {"a AND OR b", 7, "a word"}, {"NOT", 4, "a word"}, {"a - b", 4, "minus sign"},
	{"outcome:failed", 9, "success or failure"}, {"type:(project OR x)", 18, "organization or project"},
	{"ip:10.0.0.0/33", 13, "a prefix length"}, {"size:>big", 7, "a number"}, {"region:>5", 8, "a field cannot be compared"},
	{"time:>=yesterday", 8, "a date"}, {"time:2026-02-30", 6, "a date"}, {"time:01/02/2026", 6, "a date"}, {"time:2026..x", 12, "a date"},
	{"time:2027..2026", 6, "the earlier time first"}, {"time:24h", 6, "since:24h"}, {"time:=>2026", 6, ">="}, {"since:999999999w", 7, "an age"},
	{strings.Repeat("(", 17) + "a", 17, "16 levels"}, {strings.Repeat("-", 17) + "a", 17, "16 levels"},
	{strings.Repeat("k:v ", 65), 257, "64 terms"}, {strings.Repeat("w ", 17), 33, "16 free words"},
	{strings.Repeat("a*", 9), 18, "8 wildcards"}, {strings.Repeat("a", maxBytes+1), maxBytes + 1, "16384 bytes"},
	{strings.Repeat("가", maxBytes), maxBytes/3 + 1, "16384 bytes"},
}

func TestAnErrorSaysWhereAndWhat(t *testing.T) {
	for _, m := range mistakes {
		where, err := Parse(m.text, now)
		var got *Error
		if !errors.As(err, &got) || got.Position != m.position || !strings.Contains(got.Expected, m.expected) || where != nil {
			t.Errorf("%.40s: got %v and %v, want %q at %d", m.text, where, err, m.expected, m.position)
		}
	}
}

func TestOnlyTheGatewaysOwnEventsHaveItsSource(t *testing.T) {
	where, err := Parse(`source:"Trail serve"`, now)
	if err != nil {
		t.Fatal(err)
	}
	if !filter.Match(where, &event.Event{Source: "trail serve"}) || filter.Match(where, &event.Event{Source: "Trail Serve"}) {
		t.Errorf("%#v", where)
	}
}
