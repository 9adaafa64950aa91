package embedded_test

import (
	"database/sql"
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/event"
	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded"
	"trailkeep/internal/store/storetest"
)

func TestRecordsThatArriveOneByOneArePackedAndKeepTheirOrder(t *testing.T) {
	dir := t.TempDir()
	s, r := storetest.Embedded(t, dir), storetest.NewRandom(21)
	var positions []store.Position
	for range 150 {
		positions = append(positions, must(s.Head(t.Context())))
		s.MustWrite(t, store.Stored, r.More(1)...)
	}
	for _, from := range []int{0, 1, 77, 149} {
		got, _ := s.Drain(t, positions[from], 11)
		if diff := cmp.Diff([]event.Record(r.Records[from:]), got); diff != "" {
			t.Fatalf("from %d: %.2000s", from, diff)
		}
	}
	s.MustWrite(t, store.Duplicate, r.Records...)
	agree(t, s, r, 50)
	if chunks, segments := rowsOf(t, dir, "chunks"), rowsOf(t, dir, "segments"); chunks > 70 || segments > 25 {
		t.Errorf("150 writes left %d chunks and %d segments", chunks, segments)
	}
}

func TestADayThatBeginsAnewBeforeItsBytesAreDeleted(t *testing.T) {
	dir, old := t.TempDir(), time.Now().Add(-5*event.Day)
	s := storetest.Embedded(t, dir)
	var records []event.Record
	for i := range 6 {
		records = append(records, storetest.Named(fmt.Sprint(i), old), storetest.Read(fmt.Sprintf(`{"n":%d}`, i), old))
	}
	s.MustWrite(t, store.Stored, records...)
	execute(t, dir, `CREATE TRIGGER fault BEFORE DELETE ON parts BEGIN SELECT raise(FAIL, 'killed'); END`)
	gone, err := s.Backend.(store.Expirer).Expire(t.Context(), time.Now(), must(s.Head(t.Context())))
	if len(gone) != 1 || err == nil {
		t.Fatalf("%v went, with the error %v", gone, err)
	}
	execute(t, dir, `DROP TRIGGER fault`)

	again := records[:8]
	for batch := range slices.Chunk(again, 1) {
		s.MustWrite(t, store.Stored, batch...)
	}
	for range 2 {
		if got, _ := s.Drain(t, nil, 5); !cmp.Equal(again, got) || count(t, s) != 8 {
			t.Fatalf("%d records arrive, and %d are found", len(got), count(t, s))
		}
		s.MustWrite(t, store.Duplicate, again...)
		expire(t, s, time.Time{}, nil)
	}
	if left := rowsOf(t, dir, "expired_chunks") + rowsOf(t, dir, "expired_segments"); left != 0 || rowsOf(t, dir, "arrival_keys") != 4 {
		t.Errorf("%d are still to be deleted, and %d keys are listed", left, rowsOf(t, dir, "arrival_keys"))
	}
}

func rowsOf(t *testing.T, dir, table string) (rows int) {
	db := must(sql.Open("sqlite", filepath.Join(dir, embedded.FileName)))
	defer db.Close()
	if err := db.QueryRow(`SELECT count(*) FROM ` + table).Scan(&rows); err != nil {
		t.Fatal(err)
	}
	return rows
}
