package embedded_test

import (
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/klauspost/compress/zstd"

	"trailkeep/internal/event"
	"trailkeep/internal/store/embedded"
	"trailkeep/internal/store/storetest"
)

func version1Store(t *testing.T) (dir string) {
	dir = t.TempDir()
	packed := must(os.ReadFile("testdata/version-1.db.zst"))
	putFile(t, dir, must(must(zstd.NewReader(nil)).DecodeAll(packed, nil)))
	return dir
}

func retentionDays(t *testing.T, dir string) int {
	t.Helper()
	b := must(embedded.Open(dir))
	defer b.Close()
	return must(b.Retention(t.Context())).Days
}

func TestVersion1IsMigratedOnceByManyOpeners(t *testing.T) {
	dir := version1Store(t)
	var opening sync.WaitGroup
	for range 8 {
		opening.Go(func() {
			b, err := embedded.Open(dir)
			if err == nil {
				err = b.Close()
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	opening.Wait()
	if days := retentionDays(t, dir); days != 0 {
		t.Errorf("the migration made up a retention of %d days", days)
	}
	if records, _ := storetest.Embedded(t, dir).Drain(t, nil, 100); len(records) != 40 {
		t.Errorf("%d records", len(records))
	}
}

func TestAFailedMigrationLeavesVersion1(t *testing.T) {
	dir := version1Store(t)
	execute(t, dir, `CREATE TABLE retention (obstacle)`)
	if _, err := embedded.Open(dir); err == nil || !strings.Contains(err.Error(), "migrate it to format version 2") {
		t.Fatalf("got %v", err)
	}
	execute(t, dir, `DROP TABLE retention`)
	if days := retentionDays(t, dir); days != 0 {
		t.Errorf("%d days", days)
	}
}

func TestTheRetentionIsRemembered(t *testing.T) {
	dir := t.TempDir()
	if days := retentionDays(t, dir); days != event.DefaultRetentionDays {
		t.Errorf("a new store has %d days", days)
	}
	b := must(embedded.Open(dir))
	defer b.Close()
	if err := b.SetRetentionDays(t.Context(), 365); err != nil {
		t.Fatal(err)
	}
	if days := retentionDays(t, dir); days != 365 {
		t.Errorf("another opener reads %d days", days)
	}
}
