package read

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/content"
	"trailkeep/internal/input/unwrap"
)

// collector is an Output that is full after so many records, if that is set.
type collector struct {
	records     []event.Record
	room, taken int
}

func (c *collector) Add(_ *normalise.Normaliser, r event.Record, _ Origin) {
	c.records = append(c.records, r.Clone())
	c.taken++
}

func (c *collector) Full() bool { return c.room > 0 && c.taken >= c.room }

func newInput(t testing.TB, o normalise.Options) *Input {
	t.Helper()
	o.Organization, o.Source = "acme", "host"
	in, err := NewInput(o, "")
	if err != nil {
		t.Fatal(err)
	}
	return in
}

// readInSteps lets the text grow by step bytes at a time, pauses after every room records, and takes
// the cursor through JSON as a restart does.
func readInSteps(t testing.TB, in *Input, text string, step, room int) []event.Record {
	t.Helper()
	var reader Reader
	var cursor Cursor
	out := &collector{room: room}
	// The first bytes decide the encoding.
	for end := min(max(step, 8), len(text)); ; end = min(end+step, len(text)) {
		file, err := new(content.Opener).Open(strings.NewReader(text[:end]), int64(end))
		if err != nil || file.Compressed {
			t.Skip("not a plain text")
		}
		request := Request{Input: in, File: file, Name: "a.log", Final: end == len(text), Output: out}
		for result := (Result{}); !result.AtEnd; {
			out.taken = 0
			result, err = reader.Read(request, &cursor)
			if err != nil || room > 0 && out.taken > room {
				t.Fatalf("%d records at once: %v", out.taken, err)
			}
			saved, err := json.Marshal(cursor)
			cursor = Cursor{}
			if err != nil || json.Unmarshal(saved, &cursor) != nil {
				t.Fatal(err)
			}
		}
		if end == len(text) {
			return out.records
		}
	}
}

func readAtOnce(t testing.TB, in *Input, text string) []event.Record {
	t.Helper()
	return readInSteps(t, in, text, len(text), 0)
}

// describe gives an event's text and wrapper, or a rejected record's text after a !.
func describe(records []event.Record) (lines []string) {
	for _, r := range records {
		if r.Event == nil {
			lines = append(lines, "!"+r.Rejected.Text)
		} else {
			lines = append(lines, strings.TrimSpace(r.Event.Raw+" "+r.Event.Wrapper))
		}
	}
	return lines
}

func withIDs(records []event.Record) []string {
	lines := describe(records)
	for i, r := range records {
		lines[i] += " " + r.ID()
	}
	return lines
}

// checkArrival checks what IDs rest on: the records do not depend on how the text arrives, nor on pauses.
func checkArrival(t *testing.T, in *Input, text string, step, room int) []event.Record {
	t.Helper()
	whole := readAtOnce(t, in, text)
	if diff := cmp.Diff(withIDs(whole), withIDs(readInSteps(t, in, text, step, room))); diff != "" {
		t.Fatalf("(-at once +in steps):\n%s", diff)
	}
	seen := map[string]bool{}
	for _, r := range whole {
		if e := r.Event; e != nil {
			if err := r.Check(event.Limits{}, time.Now()); err != nil || len(e.Wrapper) > unwrap.MaxMembersBytes {
				t.Fatalf("%v: %s in %s", err, e.Raw, e.Wrapper)
			}
			if e.SourceID != "" {
				continue
			}
		}
		if seen[r.ID()] {
			t.Fatalf("two records have the ID %s", r.ID())
		}
		seen[r.ID()] = true
	}
	return whole
}

var mixtures = flag.Int("mixtures", 300, "how many random texts TestMixedAndDamagedWrappers reads")

// TestMixedAndDamagedWrappers nests, repeats and damages the samples, which a fuzzer seldom does
// without breaking the JSON.
func TestMixedAndDamagedWrappers(t *testing.T) {
	inputs := smallInputs(t)
	for seed := range *mixtures {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		sample := func() string { return strings.TrimSpace(wrapped[random.IntN(len(wrapped))].text) }
		text := sample()
		for range random.IntN(5) {
			at := random.IntN(len(text) + 1)
			marks := []string{"\n", "{", "}", "[", "]", `"`, ",", `\`, "NaN", "\x00", "\xff", `\x22`}
			text = []string{
				`{"zone":"z","items":[` + text + "," + sample() + "," + text + `],"next":1}`,
				"{\n \"hits\": {\"hits\": [\n  " + text + "\n ]}\n}",
				`{"stream":"s","log":` + q(text) + "}",
				`{"awslogs":{"data":` + b64(gz(text)) + "}}",
				"<30>app: " + text,
				text + "\n" + sample(),
				text[:at] + "\n" + sample(),
				text[:at] + marks[random.IntN(len(marks))] + text[at:],
				strings.Replace(text, "1700000001", "NaN", 1),
			}[random.IntN(9)]
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			checkArrival(t, inputs[random.IntN(len(inputs))], text, 5+random.IntN(100), random.IntN(3))
		})
	}
}

func smallInputs(t testing.TB) (inputs []*Input) {
	for _, limit := range []int{100, 200, 1000, 150} {
		o := normalise.Options{Limits: event.Limits{MaxBytes: limit}}
		if limit == 150 {
			o.Redact = []string{"**.user", "items.0.time", "*.*.id"}
		}
		inputs = append(inputs, newInput(t, o))
	}
	return inputs
}

func FuzzRead(f *testing.F) {
	for _, c := range wrapped {
		f.Add(c.text, uint8(6), uint8(1))
		f.Add(c.text, uint8(40), uint8(2))
	}
	for _, text := range ordinary {
		f.Add(text, uint8(6), uint8(0))
	}
	inputs := smallInputs(f)
	f.Fuzz(func(t *testing.T, text string, step, settings uint8) {
		checkArrival(t, inputs[settings%4], text, 3+int(step), int(settings/4%3))
	})
}

func TestALongBatchCostsACheckpointLittle(t *testing.T) {
	text := fmt.Sprintf(`{"pad":%q,"zone":"z","items":[%s`, strings.Repeat("x", 50_000), strings.Repeat(one+",", 3000))
	file, _ := new(content.Opener).Open(strings.NewReader(text), int64(len(text)))
	in := newInput(t, normalise.Options{Limits: event.Limits{MaxBytes: 100_000}})
	out := &collector{room: 5}
	var cursor Cursor
	if _, err := new(Reader).Read(Request{Input: in, File: file, Output: out}, &cursor); err != nil {
		t.Fatal(err)
	}
	saved, _ := json.Marshal(cursor.Frame)
	if want := one + ` {"zone":"z","wrapper_truncated":true}`; describe(out.records)[4] != want || len(saved) > 200 {
		t.Errorf("got %.200s with the state %.300s", describe(out.records)[4], saved)
	}
}
