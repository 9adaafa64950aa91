package frame

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// pieces notes each piece, with ! before one that is no event, and > for each batch around it.
type pieces struct {
	texts []string
	// pauseEvery, if set, makes the sink full after so many pieces.
	pauseEvery, taken int
	// finished counts the texts that Finish has accepted. While refuse is set, it asks for the next ones again.
	finished int
	refuse   bool
}

// OpenBatch knows two batches: one by the key items, and one by hits.hits.
func (s *pieces) OpenBatch(head Piece) (*Batch, int) {
	for opening, path := range map[string][]string{`{"items":[`: {"items"}, "{\n\"hits\":{\"hits\":[": {"hits", "hits"}} {
		if strings.HasPrefix(string(head.Text), opening) {
			return &Batch{Outer: head.Batch, Path: path}, len(opening)
		}
	}
	return nil, 0
}

func (s *pieces) Keep([]byte) string { return "" }

func (s *pieces) Finish([]byte) bool {
	if s.refuse {
		s.refuse = false
		s.texts = s.texts[:s.finished]
		s.taken = s.pauseEvery
		return false
	}
	s.refuse = s.pauseEvery == 2
	s.finished = len(s.texts)
	return true
}

func valid(p Piece) bool {
	return p.Problem == "" && p.Size == len(p.Text) && strings.HasPrefix(string(p.Text), "{") && json.Valid(p.Text)
}

func (s *pieces) Offer(p Piece) bool {
	if valid(p) {
		s.Take(p)
	}
	return valid(p)
}

func (s *pieces) Take(p Piece) {
	s.taken++
	mark := map[bool]string{false: "!"}[valid(p)]
	for batch := p.Batch; batch != nil; batch = batch.Outer {
		mark = ">" + mark
	}
	s.texts = append(s.texts, mark+string(p.Text))
}

func (s *pieces) Full() bool { return s.pauseEvery > 0 && s.taken >= s.pauseEvery }

// split feeds the text so many bytes at a time, and takes the state through JSON as a restart does.
func split(t testing.TB, text string, maxBytes, step int, final bool) []string {
	t.Helper()
	framer, sink, state := Framer{MaxBytes: maxBytes}, &pieces{pauseEvery: step % 3}, State{}
	for offset, end := 0, 0; ; end = min(end+step, len(text)) {
		sink.taken = 0
		used := framer.Split([]byte(text[offset:end]), &state, final && end == len(text), sink)
		if rest := text[offset+used : end]; !sink.Full() && len(rest)-Blank([]byte(rest)) >= framer.Lookahead() {
			t.Fatalf("no progress on %q", rest)
		}
		saved, err := json.Marshal(state)
		if state = (State{}); err != nil || json.Unmarshal(saved, &state) != nil {
			t.Fatal(err)
		}
		if offset += used; end == len(text) && !sink.Full() {
			return sink.texts
		}
	}
}

const (
	a, b, c = `{"a":1}`, `{"b":"}{\""}`, `{"c":[{"d":2}]}`
	cri     = "2026-12-18T05:21:06.963Z "
)

func docker(stream, text string) string {
	quoted, _ := json.Marshal(text)
	return `{"log":` + string(quoted) + `,"stream":"` + stream + `","time":"2026-12-18T05:21:06.963Z"}` + "\n"
}

var long = `{"long":"` + strings.Repeat("x", 2000) + `"}`

var many = strings.Repeat(c+",", 14) + c

// forMany gives the text once for each element of many.
func forMany(text string, then ...string) []string {
	return append(slices.Repeat([]string{text}, 15), then...)
}

var cases = []struct {
	name, text string
	want       []string
}{
	{"lines", a + "\n" + b + "\n" + c + "\n", []string{a, b, c}},
	{"no last newline", a + "\n" + b, []string{a, b}},
	{"half a line", a + "\n" + `{"b":"x`, []string{a}},
	{"half a line of text", a + "\nstarti", []string{a}},
	{"marks, CRLF and blank lines", "\uFEFF" + a + "\r\n\r\n  \n\uFEFF" + b + " \r\n\x1a", []string{a, b}},
	{"CR alone", a + "\r" + b + "\r", []string{a, b}},
	{"one line", a + b + " " + c + ",\n", []string{a, b, c}},
	{"holes", "\x00\x00" + a + "\n\x00\x00\x00" + `{"cut":"x` + "\x00\x00" + b + "\n", []string{a, `!{"cut":"x`, b}},
	{"pretty", "{\n  \"a\": [\n    {\n      \"b\": 1\n    }\n  ]\n}\n{\n\"c\": [\n{\n}\n]\n}", []string{"{\n  \"a\": [\n    {\n      \"b\": 1\n    }\n  ]\n}", "{\n\"c\": [\n{\n}\n]\n}"}},
	{"folded", "{\"a\": 1,\n \"b\": 2}\n" + a, []string{"{\"a\": 1,\n \"b\": 2}", a}},
	{"arrays", "[" + a + "," + b + "]\n[]\n[\n " + c + "\n]", []string{a, b, c}},
	{"array with other things", "[" + a + `,12,"x,y",[1,2],{"x":oops},` + b + "]", []string{a, "!12", `!"x,y"`, "![1,2]", `!{"x":oops}`, b}},
	{"array that is never closed", "[" + a + ",\n" + b + "\n", []string{a, b}},
	{"envelopes", `{"Records":[` + a + "," + b + `]}{"Records":[]}` + "\n{\n \"records\" : [\n" + c + "\n ]\n}\n" + a, []string{a, b, c, a}},
	{"envelope with more", `{"Records":[` + a + `],"NextToken":"x"}` + "\n" + b, []string{a, `!"NextToken":"x"}`, b}},
	{"event with records", `{"Records":[` + a + `],"event_name":"x"}` + "\n", []string{`{"Records":[` + a + `],"event_name":"x"}`}},
	{"envelope over the limit", `{"Records":[` + strings.Repeat(c+",", 99) + c + "]}", slices.Repeat([]string{c}, 100)},
	{"long batch", `{"items":[` + many + `,7],"next":1}` + a, forMany(">"+c, ">!7", `>!"next":1}`, a)},
	{"long batch, two deep", "{\n\"hits\":{\"hits\":[\n" + many + "\n]},\n\"took\":1}\n" + a, forMany(">"+c, `>!"took":1}`, a)},
	{"long batch in another", `[{"items":[{"items":[` + many + `]},` + a + `]},` + b + "]", forMany(">>"+c, ">"+a, b)},
	{"long batch, cut in a string", `{"items":[` + many + `,{"x` + "\n" + a, forMany(">"+c, `>!{"x`, a)},
	{"long batch, cut after a key", `{"items":[` + many + `,{"x":` + "\n" + a, forMany(">"+c, `>!{"x":`, a)},
	{"long batch, cut after an element", `{"items":[` + many + "\n" + a, forMany(">"+c, a)},
	{"text", "[INFO] up {\n" + a + "\n[1,2]\n2026-12-18 up\n" + b, []string{"![INFO] up {", a, "![1,2]", "!2026-12-18 up", b}},
	{"broken line", a + "\n{oops} and }\n" + b, []string{a, "!{oops} and }", b}},
	{"next event on the broken line", `{"cut":"x` + a + "\n" + `{"cut":1` + b + "\n", []string{`!{"cut":"x`, a, `!{"cut":1`, b}},
	{"cut after an inner object", `{"x":{"y":1}` + "\n" + a, []string{`!{"x":{"y":1}`, a}},
	{"pretty and cut", "{\n  \"a\": [\n    {\n      \"b\":\n{\n  \"c\": 1\n}\n", []string{"!{\n  \"a\": [\n    {\n      \"b\":", "{\n  \"c\": 1\n}"}},
	{"over the limit", long + "\n" + a + "\n" + strings.Repeat("y", 2000) + "\n[" + long + "," + b + "]", []string{"!" + long[:200], a, "!" + strings.Repeat("y", 200), "!" + long[:200], b}},
	{"just over the limit", `{"x":"` + strings.Repeat("x", 193) + `"}` + "\n" + a, []string{`!{"x":"` + strings.Repeat("x", 193) + `"`, a}},
	{"docker", docker("stdout", a+"\n") + docker("stderr", "text\n") + docker("stdout", "\n") + docker("stdout", b), []string{a, "!text", b}},
	{"docker, split", docker("stdout", c[:4]) + docker("stderr", a+"\n") + docker("stdout", c[4:9]) + docker("stdout", c[9:]+"\n"), []string{c, a}},
	{"docker, escapes", `{"log":"{\"\u003c\ud83d\ude42\ud83d\/\":1}\n","stream":"stdout","attrs":{"tag":"}"},"time":"2026-12-18T05:21:06Z"}`, []string{"{\"<🙂\uFFFD/\":1}"}},
	{"docker, half", docker("stdout", c[:4]), nil},
	{"a key named log", `{"log":"x","stream":"y"}` + "\n", []string{`{"log":"x","stream":"y"}`}},
	{"CRI", cri + "stdout F " + a + "\r\n" + cri + "stdout F\n" + cri + "stderr F text\n" + cri + "stdout F " + b, []string{a, "!text", b}},
	{"CRI, split", cri + "stdout P {\"a\":\"x \n" + cri + "stderr F " + b + "\n" + cri + "stdout F  y\"}\n", []string{`{"a":"x  y"}`, b}},
	{"CRI, never joined", cri + "stdout P {\"a\n" + b + "\n", []string{`!{"a`, b}},
}

func TestPieces(t *testing.T) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			for _, step := range []int{1, 2, 3, 7, 64, 3 << 20} {
				if diff := cmp.Diff(c.want, split(t, c.text, 200, step, false)); diff != "" {
					t.Fatalf("%d bytes at a time (-want +got):\n%s", step, diff)
				}
			}
		})
	}
}

func TestALineCutAnywhereCostsNoNeighbour(t *testing.T) {
	const whole = `{"s":"x\"y","n":-1.5,"t":true,"o":{"p":[1,{"q":null},[]],"r":{}},"z":"end"}`
	for cut := 1; cut < len(whole); cut++ {
		want := []string{a, "!" + whole[:cut], b}
		if diff := cmp.Diff(want, split(t, a+"\n"+whole[:cut]+"\n"+b+"\n", 200, 5, false)); diff != "" {
			t.Errorf("cut at %d (-want +got):\n%s", cut, diff)
		}
	}
}

func TestTheEndOfAFinalTextIsAPiece(t *testing.T) {
	for text, want := range map[string][]string{
		`{"cut":`:                        {`!{"cut":`},
		"text":                           {"!text"},
		`{"Records":[` + a + `,{"cut":1`: {a, `!{"cut":1`},
		cri + "stdout F text":            {"!text"},
		docker("stdout", `{"cut`):        {`!{"cut`},
	} {
		if diff := cmp.Diff(want, split(t, text, 200, 3, true)); diff != "" {
			t.Errorf("%s (-want +got):\n%s", text, diff)
		}
	}
}

// FuzzSplit checks what IDs rest on: the pieces do not depend on how the text arrives.
func FuzzSplit(f *testing.F) {
	for _, c := range cases {
		f.Add(c.text[:min(len(c.text), 700)], uint8(0), uint8(100))
	}
	f.Fuzz(func(t *testing.T, text string, step, limit uint8) {
		maxBytes := 32 + int(limit)
		whole := split(t, text, maxBytes, 3<<20, true)
		if diff := cmp.Diff(whole, split(t, text, maxBytes, 1+int(step), true)); diff != "" {
			t.Fatalf("(-at once +in steps):\n%s", diff)
		}
		if len(whole) == 0 && strings.ContainsAny(text, "!#$%&") && !strings.Contains(text, "std") {
			t.Fatal("the text was dropped in silence")
		}
	})
}
