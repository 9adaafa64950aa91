package event

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

// reading is all that a Normaliser makes of one text.
type reading struct {
	Record   Record
	Document string
	Warnings []Warning
	Chain    Chain
}

func readingOf(n *Normaliser, text string) reading {
	var chain Chain
	record := n.Read(Input{Text: []byte(text), File: "f", ReadAt: readAt}, &chain)
	return reading{record.Clone(), string(n.AppendDocument(make([]byte, 0, 4096), record)), append([]Warning{}, n.Warnings()...), chain}
}

func normaliserFor(t rapid.TB, o Options) *Normaliser {
	o.Organization, o.Source = "acme", `the "host"`
	n, err := NewNormaliser(o)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

// checkAsIfUnlearnt demands that nothing that was read before changes what a text gives.
func checkAsIfUnlearnt(t rapid.TB, n *Normaliser, text string) {
	got, want := readingOf(n, text), readingOf(normaliserFor(t, n.options), text)
	if got.Document != want.Document || !cmp.Equal(got, want) {
		t.Fatalf("%q: %s", text, cmp.Diff(want, got))
	}
}

// drawSkeleton gives an object with a NUL for each value.
func drawSkeleton(t *rapid.T, depth int) string {
	keys := rapid.SampledFrom([]string{
		"event_name", "eventName", "event_time", "time", "user_id", "user_name", "user", "email", "source_ip_address", "status", "result", "error",
		"project_id", "event_type", "auditID", "verb", "sourceIPs", "hush", "a", "a", "b", "", "é", "\xff", `q\"`, "a_key_that_is_longer_than_the_words_compared",
	})
	var members []string
	for range rapid.IntRange(0, 6-2*depth).Draw(t, "members") {
		value := rapid.SampledFrom([]string{"\x00", "\x00", "\x00", "\x00", "\x00", " \x00\t", "[\x00,\x00]", "{", "[{"}).Draw(t, "value")
		switch value {
		case "{":
			value = drawSkeleton(t, depth+1)
		case "[{":
			value = "[" + drawSkeleton(t, depth+1) + ", \x00]"
		}
		members = append(members, `"`+keys.Draw(t, "key")+`":`+value)
	}
	return "{" + strings.Join(members, ",") + "}"
}

var valuesByKind = [][]string{
	{
		`"x"`, `"y"`, `"a@b"`, `"A@B"`, `"denied"`, `"ok"`, `"project"`, `"192.0.2.1"`, `"[::1]:80"`, `"2026-12-18T05:21:06Z"`, `"2099-01-01T00:00:00Z"`,
		`"é"`, "\"\xff\x01\"", "\"\xff\"", `"\u0000\n"`, `"\",\""`, `"\q"`, `":"`, `"` + strings.Repeat("long", 300) + `"`,
	},
	{"200", "403", "0", "-1.5e3", "1797571266", "01", "1.", "-"},
	{"true", "false", "tru", "truer"},
	{"null", `""`, "{}", "[]", "[ ]"},
}

func TestWhatWasLearntChangesNoRecord(t *testing.T) {
	known := 0
	rapid.Check(t, func(t *rapid.T) {
		n := normaliserFor(t, rapid.SampledFrom([]Options{
			{}, {Redact: []string{"hush", "a.b"}}, {Fields: map[string]string{"user_id": "a", "user_name": "a", "outcome": "b"}},
		}).Draw(t, "options"))
		skeletons := []string{drawSkeleton(t, 0), drawSkeleton(t, 0)}
		skeletons = append(skeletons, strings.TrimSuffix(skeletons[0], "}")+`,"more":`+skeletons[1]+"}")
		usualKinds := rapid.SliceOfN(rapid.SampledFrom([]int{0, 0, 0, 1, 2, 3}), 7, 7).Draw(t, "kinds")
		for range 40 {
			parts := strings.Split(rapid.SampledFrom(skeletons).Draw(t, "skeleton"), "\x00")
			odd := rapid.IntRange(0, 3*len(parts)).Draw(t, "odd")
			for i := range len(parts) - 1 {
				values := valuesByKind[usualKinds[i%len(usualKinds)]]
				if values = values[:min(len(values), 1+len(values)*3/5)]; i == odd {
					values = slices.Concat(valuesByKind...)
				}
				parts[i] += rapid.SampledFrom(values).Draw(t, "value")
			}
			text := strings.Join(parts, "")
			if odd == len(parts) {
				text = (text + "}")[:rapid.IntRange(0, len(text)+1).Draw(t, "length")]
			}
			if checkAsIfUnlearnt(t, n, text); n.layout != nil {
				known++
			}
		}
	})
	if known < 1000 {
		t.Errorf("only %d events had a known layout", known)
	}
}

func TestAnEventThatFitsHalfWayLeavesNoValueBehind(t *testing.T) {
	n := normaliserFor(t, Options{})
	const blank = `{"note":"","b":"\n"}`
	for _, text := range []string{`{"note":1,"b":1}`, blank, blank, `{"note":2,"c":1}`, blank} {
		checkAsIfUnlearnt(t, n, text)
	}
}

func TestEveryOrdinalOfALayoutGetsItsOwnValue(t *testing.T) {
	for _, leaves := range []int{maxLayoutLeaves, maxLayoutLeaves + 1} {
		n := normaliserFor(t, Options{})
		for round := range 3 {
			members := make([]string, leaves)
			for i := range members {
				members[i] = fmt.Sprintf(`"k%d":%d`, i, i*round)
			}
			checkAsIfUnlearnt(t, n, "{"+strings.Join(members, ",")+"}")
		}
		if known := n.layout != nil; known != (leaves == maxLayoutLeaves) {
			t.Errorf("with %d leaves the layout is known: %v", leaves, known)
		}
	}
}

func TestKeysThatNeverRepeatAreBoundedAndForgotten(t *testing.T) {
	n := normaliserFor(t, Options{})
	isLearnt := func(text string) bool {
		for range 2 {
			n.Read(Input{Text: []byte(text), ReadAt: readAt}, new(Chain))
		}
		return n.layout != nil
	}
	learnt := 0
	for i := range 2000 {
		if isLearnt(fmt.Sprintf(`{"a%d":1,"b%d":1,"c%d":1}`, i%20, i/20%20, i/400)) {
			learnt++
		}
	}
	if learnt < 100 || learnt > maxLearntBytes/(3*leafBytes) || isLearnt(typicalLine) {
		t.Fatalf("%d layouts were learnt, in %d bytes", learnt, n.layouts.bytes)
	}
	for range missesToForget / 2 {
		isLearnt(`{"new":1}`)
	}
	if !isLearnt(typicalLine) {
		t.Error("no room was made for what the log holds now")
	}
}

func TestInputsShareTheRoomForLayouts(t *testing.T) {
	for _, inputs := range []int{100, 1000, 100_000} {
		n := normaliserFor(t, Options{Inputs: inputs})
		for i := range 400 {
			checkAsIfUnlearnt(t, n, fmt.Sprintf(`{"a%d":1,"b%d":1}`, i/2%20, i/40))
			checkAsIfUnlearnt(t, n, "{}")
		}
		if all := inputs * n.layouts.bytes; all > allLearntBytes || inputs <= 1000 && all < allLearntBytes/2 {
			t.Errorf("%d such inputs would take %d bytes", inputs, all)
		}
	}
}

func TestAKnownLayoutAllocatesNothing(t *testing.T) {
	n, chain, doc := normaliserFor(t, Options{}), new(Chain), make([]byte, 0, 4096)
	lines := [][]byte{[]byte(typicalLine), []byte(`{"action":"login","user":{"email":"a@b"},"ok":true,"ts":1797571266}`)}
	both := func() {
		for _, line := range lines {
			n.AppendDocument(doc, n.Read(Input{Text: line, ReadAt: readAt}, chain))
		}
	}
	both()
	if allocations := testing.AllocsPerRun(10, both); allocations != 0 || n.layout == nil {
		t.Errorf("%v allocations, with the layout %v", allocations, n.layout)
	}
}

// FuzzLayouts reads a text after another, whose layout it may share in whole or in part.
func FuzzLayouts(f *testing.F) {
	for _, line := range append([]string{typicalLine, `{"a": [1, "", {"é":null}, true], "time":"x", "ts":"x"}`}, versionOneLines...) {
		f.Add(line, line)
	}
	f.Fuzz(func(t *testing.T, first, second string) {
		n := normaliserFor(t, Options{Redact: []string{"hush"}})
		for _, text := range []string{first, first, second, second, first} {
			checkAsIfUnlearnt(t, n, text)
		}
	})
}
