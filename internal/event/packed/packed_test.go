package packed_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/event/packed"
)

func examples(t *testing.T) []event.Record {
	records := eventtest.ReadAll(t, normalise.Options{}, "audit.log", slices.Concat(eventtest.VersionOneLines, []string{
		`{"event_id":"1","event_name":"caf\u00e9 \"x\"","user_name":"김","event_time":"2026-12-18T05:00:00.123456789Z"}`,
		`{ "event_id": "2", "event_time": "2026-12-18T05:00:00Z" }`,
		`{"event_id":"3","event_time":"2030-01-01T00:00:00Z"}`,
	})...)
	records[0].Event.Wrapper = `{"pod":"shop-1"}`
	return records
}

func leavesOf(r event.Record) []jsonscan.Leaf {
	var s jsonscan.Scanner
	if r.Event != nil {
		_ = s.Scan(r.Event.Raw, jsonscan.AnyDepth)
	}
	return s.Leaves
}

func pack(records []event.Record) (block, stream []byte) {
	var w packed.Writer
	var lines []packed.Line
	for i, r := range records {
		lines = append(lines, w.Line(r, leavesOf(r), packed.Address(1000+7*i)))
		stream = packed.AppendToStream(stream, r, leavesOf(r))
	}
	return packed.AppendBlock(nil, lines), stream
}

func TestRecordsComeBackWholeFromABlockAndAStream(t *testing.T) {
	want := examples(t)
	block, stream := pack(want)
	lines, err := packed.SplitBlock(nil, block, 0)
	if err != nil || lines[2].Address != 1014 {
		t.Fatalf("%v, %v", lines, err)
	}
	for line, err := range packed.StreamLines(stream) {
		if err != nil {
			t.Fatal(err)
		}
		lines = append(lines, line)
	}

	var got []event.Record
	for _, line := range lines {
		record, err := line.Record()
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, record)
	}
	clear(block)
	clear(stream)
	if diff := cmp.Diff(slices.Concat(want, want), got); diff != "" {
		t.Error(diff)
	}
}

func TestEditedBytesGiveARecordOrAnError(t *testing.T) {
	block, stream := pack(examples(t))
	random, failures := rand.New(rand.NewPCG(1, 1)), 0
	for range 5000 {
		edit := func(data []byte) []byte {
			data = slices.Clone(data[:len(data)-random.IntN(2)*random.IntN(len(data))])
			data[random.IntN(min(len(data), 200))] = byte(random.IntN(256))
			return data
		}
		lines, _ := packed.SplitBlock(nil, edit(block), 0)
		for line, err := range packed.StreamLines(edit(stream)) {
			if err != nil {
				break
			}
			lines = append(lines, line)
		}
		for _, line := range lines {
			if _, err := line.Record(); err != nil {
				failures++
			}
		}
	}
	if failures < 1000 {
		t.Errorf("only %d edits were noticed", failures)
	}
}
