package send

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/agent/internal/state"
	"trailkeep/internal/elasticsearch/bulk/bulktest"
	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/read"
)

func TestABatchThatWasReadUnderAClockAYearAheadIsStoredOnceThatIsMended(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir, err := state.Open(t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		defer dir.Close()
		store := new(bulktest.Store)
		sender, err := New(Options{
			Connection:  Connection{URL: "http://store", Timeout: time.Minute, Transport: store},
			IndexPrefix: "trail", Retention: 90 * event.Day, BatchBytes: 1 << 20,
			Pins: state.OpenPins(dir), Logger: hclog.NewNullLogger(),
		})
		if err != nil {
			t.Fatal(err)
		}
		normaliser, _ := normalise.New(normalise.Options{Organization: "o", Source: "s"})
		batch, ahead := sender.NewBatch(), time.Now().Add(365*event.Day)
		dated := func(at time.Time) string { return fmt.Sprintf(`{"time":%d}`, at.Unix()) }
		for _, line := range []string{dated(time.Now()), dated(ahead), `{"a":1}`, "broken"} {
			record := normaliser.Read(normalise.Input{Text: []byte(line), ReadAt: ahead}, new(event.Chain))
			batch.Add(normaliser, record, read.Origin{})
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if err := sender.Deliver(ctx, batch); err != nil {
			t.Fatal(sender.OldestFailure().Err)
		}
		var got []string
		for _, d := range store.Documents() {
			got = append(got, fmt.Sprint(d.Index, " ", d.FiledByArrival()))
		}
		const want = "[trail-events-2000.01.01 false trail-events-2000.01.01 true " +
			"trail-events-2000.01.01 true trail-rejected-2000.01.01 true]"
		if fmt.Sprint(got) != want {
			t.Errorf("got %v", got)
		}
	})
}
