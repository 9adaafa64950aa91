package embedded_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

// Another process writes too, and reads the same arrivals from the file.
func TestRecentArrivalsAreThoseOfTheFile(t *testing.T) {
	dir := t.TempDir()
	keeping, other := storetest.Embedded(t, dir), storetest.Embedded(t, dir)
	store.New(keeping.Backend).KeepRecent(nil)
	random, made := rand.New(rand.NewPCG(1, 1)), storetest.NewRandom(1)
	var position store.Position
	for round := range 60 {
		for range random.IntN(3) {
			writer := keeping
			if random.IntN(4) == 0 {
				writer = other
			}
			if _, err := writer.Write(t.Context(), made.More(random.IntN(20))); err != nil {
				t.Fatal(err)
			}
		}
		limit := 1 + random.IntN(40)
		got, next, err := keeping.Arrivals(t.Context(), position, limit)
		want, wantNext, wantErr := other.Arrivals(t.Context(), position, limit)
		if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()) + cmp.Diff(wantNext, next); diff != "" || err != nil || wantErr != nil {
			t.Fatalf("round %d: %v, %v: %s", round, err, wantErr, diff)
		}
		position = next
		if random.IntN(2) == 0 {
			store.New(keeping.Backend).KeepRecent(position)
		}
	}

	for i := range 2 {
		_, position = keeping.Drain(t, position, 1000)
		record := storetest.Named(fmt.Sprint(i), time.Now())
		keeping.MustWrite(t, store.Stored, record)
		if got, _ := keeping.Drain(t, position, 10); i == 1 && got[0].Event != record.Event {
			t.Error("the event was read back")
		}
	}
}

func TestRecentArrivalsMissNoWriter(t *testing.T) {
	s := storetest.Embedded(t, t.TempDir())
	store.New(s.Backend).KeepRecent(nil)
	storetest.FollowWriters(t, s)
}
