package embedded_test

import (
	"bytes"
	"database/sql"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/zstd"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded"
	"trailkeep/internal/store/storetest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func execute(t *testing.T, dir, statement string) {
	t.Helper()
	db := must(sql.Open("sqlite", filepath.Join(dir, embedded.FileName)))
	defer db.Close()
	must(db.Exec(statement))
}

func putFile(t *testing.T, dir string, content []byte) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, embedded.FileName), content, 0o600); err != nil {
		t.Fatal(err)
	}
}

func count(t *testing.T, s storetest.Subject) int64 {
	t.Helper()
	return must(s.Count(t.Context(), []filter.Expr{filter.Everything()}))[0]
}

func TestOpenedAtOnceInAnOddFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "감사 100% #1?mode=ro", "data")
	var opening sync.WaitGroup
	for i := range 4 {
		opening.Go(func() {
			b, err := embedded.Open(dir)
			if err == nil {
				_, err = b.Write(t.Context(), []event.Record{storetest.Named("a", time.Now().Add(time.Duration(i)*time.Hour))})
				err = errors.Join(err, b.Close())
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	opening.Wait()
	if n := count(t, storetest.Embedded(t, dir)); n != 4 {
		t.Errorf("%d events", n)
	}
	for _, entry := range must(os.ReadDir(dir)) {
		if mode := must(entry.Info()).Mode(); mode.Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v", entry.Name(), mode)
		}
	}
}

func TestAnotherOpenerSeesEachWrite(t *testing.T) {
	dir := t.TempDir()
	writer, reader := storetest.Embedded(t, dir), storetest.Embedded(t, dir)
	for i := range int64(8) {
		if n := count(t, reader); n != i {
			t.Fatalf("%d events after %d writes", n, i)
		}
		writer.MustWrite(t, store.Stored, storetest.Named("a", time.Now().Add(time.Duration(i)*time.Second)))
	}
}

func TestFileThatIsNotOurs(t *testing.T) {
	newer, foreign, text := t.TempDir(), t.TempDir(), t.TempDir()
	execute(t, newer, `PRAGMA user_version = 3`)
	execute(t, foreign, `CREATE TABLE other (a)`)
	putFile(t, text, bytes.Repeat([]byte("some text\n"), 100))
	for dir, want := range map[string]string{newer: "newer release", foreign: "not a Trailkeep store", text: "not a database"} {
		path := filepath.Join(dir, embedded.FileName)
		before := must(os.ReadFile(path))
		if _, err := embedded.Open(dir); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want %q", err, want)
		}
		if !bytes.Equal(before, must(os.ReadFile(path))) {
			t.Errorf("the file that is %q was changed", want)
		}
	}
}

func TestFailedWriteStoresAndAcknowledgesNothing(t *testing.T) {
	dir := t.TempDir()
	s, records := storetest.Embedded(t, dir), storetest.NewRandom(1).More(30)
	execute(t, dir, `CREATE TRIGGER fault BEFORE UPDATE ON state BEGIN SELECT raise(FAIL, 'disk is full'); END`)
	if results, err := s.Write(t.Context(), records); results != nil || !errors.Is(err, store.ErrUnavailable) {
		t.Fatalf("got %v, %v", results, err)
	}
	execute(t, dir, `DROP TRIGGER fault`)
	s.MustWrite(t, store.Stored, records...)
}

func TestDeletedFileAcknowledgesNothing(t *testing.T) {
	dir := t.TempDir()
	s := storetest.Embedded(t, dir)
	s.MustWrite(t, store.Stored, storetest.Named("a", time.Now()))
	if err := os.RemoveAll(dir); err != nil {
		t.Fatal(err)
	}
	_, err := s.Write(t.Context(), []event.Record{storetest.Named("b", time.Now())})
	if !errors.Is(err, store.ErrUnavailable) || !errors.Is(s.Ready(t.Context()), store.ErrUnavailable) {
		t.Errorf("got %v", err)
	}
}

func TestDamageIsAnErrorNotAShorterList(t *testing.T) {
	for _, damage := range []string{
		`UPDATE chunks SET data = unhex(substr(hex(data), 1, length(hex(data)) - 8) || '00000000')`,
		`DELETE FROM chunks`,
		`UPDATE parts SET data = substr(data, 1, 10) WHERE name = 'df0'`,
		`DELETE FROM parts WHERE name = 'df0'`,
		`DELETE FROM parts WHERE name = 'order'`,
	} {
		dir := t.TempDir()
		s := storetest.Embedded(t, dir)
		s.MustWrite(t, store.Stored, storetest.Named("a", time.Now()))
		execute(t, dir, damage)
		pages, err := s.Search(t.Context(), []store.Search{{Where: filter.OneOf(event.FieldName, "a"), Limit: 5}})
		if !errors.Is(err, store.ErrUnavailable) || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("after %s: got %v, %v", damage, pages, err)
		}
	}
}

func TestRestoredBackupDoesNotHideNewRecords(t *testing.T) {
	dir, now := t.TempDir(), time.Now()
	if err := storetest.Embedded(t, dir).Close(); err != nil {
		t.Fatal(err)
	}
	restored := t.TempDir()
	putFile(t, restored, must(os.ReadFile(filepath.Join(dir, embedded.FileName))))
	original := storetest.Embedded(t, dir)
	original.MustWrite(t, store.Stored, storetest.Named("after the backup", now))

	s := storetest.Embedded(t, restored)
	s.MustWrite(t, store.Stored, storetest.Named("after the restore", now))
	if arrived, _ := s.Drain(t, must(original.Head(t.Context())), 5); len(arrived) != 1 {
		t.Errorf("%d arrivals", len(arrived))
	}
}

var newFixture = flag.String("new-fixture", "", "write a store of the present format to this file")

// The fixture is never made again: a later format adds one of its own.
func TestVersion1Opens(t *testing.T) {
	if *newFixture != "" {
		dir := t.TempDir()
		s := storetest.Embedded(t, dir)
		s.MustWrite(t, store.Stored, storetest.NewRandom(7).More(40)...)
		_ = s.Close()
		packed := must(zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedBestCompression))).EncodeAll(must(os.ReadFile(filepath.Join(dir, embedded.FileName))), nil)
		if err := os.WriteFile(*newFixture, packed, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	putFile(t, dir, must(must(zstd.NewReader(nil)).DecodeAll(must(os.ReadFile("testdata/version-1.db.zst")), nil)))
	s, r := storetest.Embedded(t, dir), storetest.NewRandom(8)
	if r.Records, _ = s.Drain(t, nil, 100); len(r.Records) != 40 {
		t.Fatalf("%d records", len(r.Records))
	}
	s.MustWrite(t, store.Duplicate, r.Records...)
	releasedSearches(t, s, r.Records)
	if err := rebuild(t.Context(), s, noProgress); err != nil {
		t.Fatal(err)
	}
	agree(t, s, r, 200)
	for range 3 {
		s.MustWrite(t, store.Stored, r.More(30)...)
	}
	agree(t, s, r, 50)
}

func agree(t *testing.T, s storetest.Subject, r *storetest.Random, rounds int) {
	t.Helper()
	for range rounds {
		search, tally := r.Search(), r.Tally()
		got := []any{len(must(s.Search(t.Context(), []store.Search{search}))[0]), must(s.Count(t.Context(), []filter.Expr{search.Where}))[0], must(s.Tally(t.Context(), tally))}
		want := []any{len(r.Records.Search(search)), r.Records.Count(search.Where), r.Records.Tally(tally)}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Fatalf("%.500v, %.500v:\n%.2000s", search, tally, diff)
		}
	}
}
