package storetest

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
)

// texts are hard on a query language, a pattern, a collation or a length limit.
var texts = []string{
	"", " ", "a", "A", "ab", "aB", "a b", "a.b", "a\tb", "a\nb", "a\x00b", "a\uFFFDb", "\x00", "\x01",
	"1", "1.10", "true", "null",
	`'`, `"`, `\`, `\\d`, `'; DROP TABLE keys; --`, `") OR (1`, "%", "_", "a%b", "*", "?", "a*",
	"[a-z]", "]", "^", "-", ".", ".*",
	"(a|b)", "a+", "{2}", "~", "@", "#", "&", "<1-2>", "name:x OR *", "/a/", "$1", "{{a}}",
	"가상 머신", "머신", "삭제", "É", "é", "e\u0301", "ÉCOLE", "école",
	"İ", "ı", "I", "i", "ß", "ẞ", "SS", "Σ", "σ", "ς", "\u212A", "k", "ǅ", "ǆ",
	"😀", "𐐀", "𐐨", "\uFFFF", "\uE000", "\u2028",
	strings.Repeat("x", 1023) + "가", strings.Repeat("x", 1024) + "1", strings.Repeat("x", 1024) + "2",
	strings.Repeat("Ab", 20000),
}

var numbers = []string{"-1e3", "-1.5", "-1", "0", "-0.0", "1", "1.10", "1.1", "9", "10", "9223372036854775808"}

var keys = []string{
	"k", "K", "tags", "Tags", "team", "tags.team", "ip", "User-Name", "user", "sourceIPs", "http.userAgent",
	"tags.", ".", "..", ".k", "k..k", "", " ", "k k", "k\x00", "k\tv", "_id", "*", "k*", "%",
	`"`, `\`, "팀", "É", "é", "e\u0301", "ß", "SS", "İ", "_keyed",
	strings.Repeat("k", 255) + "가", strings.Repeat("k", 300), strings.Repeat("d.", 30) + "d",
}

var addresses = []string{
	"10.0.0.1", "10.0.0.1:443", "10.255.255.255", "11.0.0.0", "0.0.0.0", "255.255.255.255",
	"::ffff:10.0.0.1", "::", "::1", "::10.0.0.1",
	"2001:db8::1", "2001:DB8:0::1", "[2001:db8::2]:80", "fe80::1%eth0", "AWS Internal", "10.0.0.1, 11.0.0.0",
}

// Organizations are the owners of random records.
var Organizations = []string{"acme", "Acme", "acme.eu"}

// Random makes records and questions from a seed.
type Random struct {
	*rand.Rand
	// Now is when the newest record is read. Events have the three days before it.
	Now time.Time
	// Records is all that was made so far. Questions draw on it, so that many have answers.
	Records Model
	chain   event.Chain
}

// NewRandom gives the same records and questions for the same seed.
func NewRandom(seed uint64) *Random {
	return &Random{Rand: rand.New(rand.NewPCG(seed, 1)), Now: time.Date(2026, 3, 30, 12, 0, 0, 0, time.UTC)}
}

func pick[T any](r *Random, choices ...T) T { return choices[r.IntN(len(choices))] }

func (r *Random) oneIn(n int) bool { return r.IntN(n) == 0 }

// text is often one of a few, so that counts differ.
func (r *Random) text() string { return pick(r, texts[:pick(r, 6, len(texts), len(texts))]...) }

// moment is often the very time of another, or a nanosecond from it or from midnight.
func (r *Random) moment() time.Time {
	moment := event.DayOf(r.Now).Add(-time.Duration(r.IntN(3)) * event.Day)
	if r.oneIn(2) {
		return moment.Add(pick(r, 0, 1, -1, time.Millisecond, time.Hour, time.Hour+1))
	}
	return moment.Add(time.Duration(r.Int64N(int64(12 * time.Hour))))
}

func (r *Random) value(depth int) any {
	switch kind := r.IntN(10); {
	case kind == 0:
		return pick[any](r,
			nil, true, json.Number("1.10"), json.Number("9223372036854775808"), []any{}, map[string]any{})
	case kind == 4:
		return pick[any](r, json.Number(pick(r, numbers...)), pick(r, numbers...))
	case kind == 1 && depth < 3:
		return []any{r.value(depth + 1), r.value(depth + 1), "a", "a"}
	case kind <= 3 && depth < 3:
		return r.attributes(depth + 1)
	default:
		return r.text()
	}
}

func (r *Random) attributes(depth int) map[string]any {
	object := map[string]any{}
	for range r.IntN(4) {
		object[pick(r, keys[:pick(r, 6, len(keys))]...)] = r.value(depth)
	}
	return object
}

// line gives a line of a log. A few are cut short, or are not UTF-8.
func (r *Random) line() []byte {
	object := r.attributes(0)
	for _, key := range []string{
		"event_id", "event_name", "event_source", "user_id", "user_name",
		"project_id", "project_name", "region", "user_agent",
		"resource_type", "resource_name", "resource_id",
	} {
		if !r.oneIn(4) {
			object[key] = r.text()
		}
	}
	if r.oneIn(10) {
		object[pick(r, "Event-Name", "ÉVENT_ID", "eventID", "USER_NAME")] = r.text()
	}
	object["source_ip_address"] = pick(r, addresses...)
	object["event_time"] = pick[any](r,
		r.moment(), r.moment(), r.moment(), r.moment(), r.moment(), r.moment().AddDate(-1, 0, 0), nil)
	if r.oneIn(100) {
		object["many"] = strings.Split(strings.Repeat("v ", event.MaxSearchValues)+"beyond", " ")
	}
	line, _ := json.Marshal(object)
	switch {
	case r.oneIn(15):
		return line[:len(line)-1]
	case r.oneIn(30):
		return fmt.Appendf(line[:len(line)-1], `,"latin":"caf%s"}`, "\xe9")
	default:
		return line
	}
}

// More makes records of every kind.
func (r *Random) More(n int) []event.Record {
	for range n {
		options := normalise.Options{
			Organization: pick(r, Organizations...),
			Source:       pick(r, "web-1", "Web-1", "서버 *"),
		}
		record := read(options, r.line(), r.moment().Add(2*event.Day), &r.chain)
		if record.Event != nil && r.oneIn(5) {
			wrapper, _ := json.Marshal(r.attributes(1))
			record.Event.Wrapper = string(wrapper)
		}
		r.Records = append(r.Records, record)
	}
	return r.Records[len(r.Records)-n:]
}

func read(options normalise.Options, line []byte, at time.Time, chain *event.Chain) event.Record {
	normaliser, err := normalise.New(options)
	if err != nil {
		panic(err)
	}
	return normaliser.Read(normalise.Input{Text: line, File: "audit.log", ReadAt: at}, chain).Clone()
}

// Read gives the record that an agent of the first organization makes of a file's first line.
func Read(line string, at time.Time) event.Record {
	options := normalise.Options{Organization: Organizations[0], Source: "web-1"}
	return read(options, []byte(line), at, new(event.Chain))
}

// Named gives an event with a name and a time, read at that time.
func Named(name string, at time.Time) event.Record {
	line, _ := json.Marshal(map[string]any{"event_name": name, "event_time": at})
	return Read(string(line), at)
}
