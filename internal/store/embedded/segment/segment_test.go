package segment_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/event"
	"trailkeep/internal/event/searchable"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/query"
	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded/segment"
	"trailkeep/internal/store/storetest"
)

// memorySource keeps segments by their index, and events by theirs.
type memorySource struct {
	infos  []segment.Info
	parts  [][]segment.Part
	events []*event.Event
	// onRead is told of each part that is read.
	onRead func(name string)
}

func (m *memorySource) Part(dst []byte, id int64, name string) ([]byte, error) {
	err := m.EachPart(id, name, func(found string, data []byte) {
		if found == name {
			dst = append(dst, data...)
		}
	})
	return dst, err
}

func (m *memorySource) EachPart(id int64, prefix string, visit func(string, []byte)) error {
	if m.onRead != nil {
		m.onRead(prefix)
	}
	for _, part := range m.parts[id] {
		if strings.HasPrefix(part.Name, prefix) {
			visit(part.Name, part.Data)
		}
	}
	return nil
}

func (m *memorySource) Events(refs []segment.Ref) (events []*event.Event, _ error) {
	for _, ref := range refs {
		events = append(events, m.events[ref.Address])
	}
	return events, nil
}

func (m *memorySource) build(records []event.Record) *segment.Builder {
	b := new(segment.Builder)
	for _, r := range records {
		if r.Partition().Kind == event.KindEvents {
			b.Add(r.Event, searchable.Of(r.Event), segment.Address(len(m.events)))
			m.events = append(m.events, r.Event)
		}
	}
	return b
}

func (m *memorySource) keep(b *segment.Builder) segment.Info {
	info, parts := b.Finish()
	info.ID = int64(len(m.parts))
	m.infos, m.parts = append(m.infos, info), append(m.parts, parts)
	return info
}

func (m *memorySource) reader(ctx context.Context, t *testing.T) *segment.Reader {
	r := segment.NewReader(ctx, m, must(segment.NewCatalog(m.infos)), new(segment.Cache))
	t.Cleanup(r.Close)
	return r
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func agree(t *testing.T, r *segment.Reader, random *storetest.Random, rounds int) {
	t.Helper()
	model := random.Records
	for range rounds {
		search, tally, h := random.Search(), random.Tally(), random.Histogram()
		if !slices.Equal(must(r.Search(search)), model.Search(search)) {
			t.Fatalf("the page of %.500v differs", search)
		}
		got := []any{must(r.Count(search.Where)), must(r.Tally(tally)), must(r.Histogram(h))}
		want := []any{model.Count(search.Where), model.Tally(tally), model.Histogram(h)}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Fatalf("%.500v, %.500v, %.500v:\n%.2000s", search, tally, h, diff)
		}
	}
}

func TestBuiltAndMergedSegmentsAnswerLikeTheModel(t *testing.T) {
	random, source := storetest.NewRandom(11), new(memorySource)
	first := source.keep(source.build(random.More(120)))
	source.infos = nil
	merged := new(segment.Builder)
	if err := merged.AddSegment(source, first); err != nil {
		t.Fatal(err)
	}
	merged.AddBuilder(source.build(random.More(100)))
	source.keep(merged)
	source.keep(source.build(random.More(40)))
	agree(t, source.reader(store.WithMemo(t.Context()), t), random, 150)
}

// withLargeColumns gives events whose IDs, users and request IDs are too many for a shared group.
func withLargeColumns(random *storetest.Random, count int) []event.Record {
	for i := range count {
		at := random.Now.Add(-time.Duration(random.IntN(1000)) * time.Second)
		line := fmt.Sprintf(`{"event_time":%q,"event_id":"%032x","user_name":"Straße-%032d","request":{"id":"R-%032x","n":%d}}`,
			at.Format(time.RFC3339), random.Uint64(), i, random.Uint64(), i%7)
		random.Records = append(random.Records, storetest.Read(line, at))
	}
	return random.Records
}

func TestLargeColumnsAnswerLikeTheModel(t *testing.T) {
	random, source := storetest.NewRandom(12), new(memorySource)
	source.keep(source.build(withLargeColumns(random, 600)))
	if !slices.ContainsFunc(source.parts[0], func(p segment.Part) bool { return p.Name == "bl3" }) {
		t.Fatal("the segment has too few large columns to prove anything")
	}
	agree(t, source.reader(t.Context(), t), random, 120)
}

func TestASearchPassesOverALargeColumnThatCannotHoldItsValue(t *testing.T) {
	random, source := storetest.NewRandom(13), new(memorySource)
	source.keep(source.build(withLargeColumns(random, 600)))
	held := strings.Trim(string(source.events[7].Attribute("request.id", nil)), `"`)
	for text, want := range map[string]int64{"request.id:" + held: 1, "request.id:r-0123": 0, "zebra": 0} {
		read := false
		source.onRead = func(name string) { read = read || strings.HasPrefix(name, "dl") }
		got := must(source.reader(t.Context(), t).Count(must(query.Parse(text, random.Now))))
		if got != want || read != (want > 0) {
			t.Errorf("%s counts %d, and reads a large column: %v", text, got, read)
		}
	}
}

func TestOneRequestEvaluatesAConditionOnce(t *testing.T) {
	random, source := storetest.NewRandom(14), new(memorySource)
	source.keep(source.build(random.More(50)))
	scans := 0
	source.onRead = func(name string) {
		if name == "dk" {
			scans++
		}
	}
	where, request := filter.AnyAttribute{Pattern: filter.NewPattern("", "a", "")}, store.WithMemo(t.Context())
	must(source.reader(request, t).Count(where))
	must(source.reader(request, t).Tally(store.Tally{Where: where, Field: event.FieldName, Limit: 1}))
	must(source.reader(request, t).Search(store.Search{Where: where, Limit: 1}))
	must(source.reader(store.WithMemo(t.Context()), t).Count(where))
	if scans != 2 {
		t.Errorf("two requests scanned %d times", scans)
	}
}

func TestAScanEndsWithItsRequestWithinASegment(t *testing.T) {
	source := new(memorySource)
	source.keep(source.build(storetest.NewRandom(15).More(20)))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	scans := 0
	source.onRead = func(name string) {
		if name == "dk" {
			scans++
			cancel()
		}
	}
	scan := filter.AnyAttribute{Pattern: filter.NewPattern("nowhere")}
	if _, err := source.reader(ctx, t).Count(filter.Or{scan, scan, scan}); scans != 1 || !errors.Is(err, context.Canceled) {
		t.Errorf("%d scans, and the error %v", scans, err)
	}
}

// A checksum finds damage on disk. This is for a file that some other program has edited.
func TestAnyEditOfAPartGivesAnAnswerOrAnError(t *testing.T) {
	random, source := storetest.NewRandom(16), new(memorySource)
	info := source.keep(source.build(random.More(30)))
	damaged := 0
	for range 3000 {
		part := source.parts[0][random.IntN(len(source.parts[0]))]
		at := random.IntN(min(len(part.Data), 400))
		was := part.Data[at]
		if part.Name != "order" {
			part.Data[at] = byte(random.IntN(256))
		}
		r := segment.NewReader(t.Context(), source, must(segment.NewCatalog(source.infos)), new(segment.Cache))
		_, tallyErr := r.Tally(random.Tally())
		r.Close()
		if errors.Is(errors.Join(tallyErr, new(segment.Builder).AddSegment(source, info)), segment.ErrDamaged) {
			damaged++
		}
		part.Data[at] = was
	}
	if damaged < 100 {
		t.Errorf("only %d edits were noticed", damaged)
	}
}
