package engine_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/alert/alerttest"
	"trailkeep/internal/alert/engine"
	"trailkeep/internal/elasticsearch/estest"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

var seeds = flag.Int("seeds", 6, "runs of the model test; Elasticsearch gets a third as many")

// Events come in no order and some twice, to two gateways. The store and the receiver fail at random, the
// cache may be too small for anything, and with an odd seed the gateways are killed.
func TestEachAlertIsStoredOnceAndDelivered(t *testing.T) {
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint("embedded ", seed), func(t *testing.T) { runModel(t, storetest.Embedded(t, t.TempDir()), seed) })
	}
	for seed := range uint64(*seeds / 3) {
		t.Run(fmt.Sprint("elasticsearch ", seed), func(t *testing.T) {
			runModel(t, storetest.Elasticsearch(t, estest.New(t), nil), seed)
		})
	}
}

func runModel(t *testing.T, s storetest.Subject, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 2))
	tr := newTrail(t, s, alerttest.OrderFreeRules)
	cacheBytes := []int{0, 1, 20_000}[seed%3]
	withCache := func(o *engine.Options) { o.CacheBytes = cacheBytes }
	gateways := []*gateway{tr.gateway("a", withCache), tr.gateway("b", withCache)}

	var mutex sync.Mutex
	faults := rand.New(rand.NewPCG(seed, 3))
	oneIn := func(n int) bool {
		mutex.Lock()
		defer mutex.Unlock()
		return faults.IntN(n) == 0
	}
	tr.receiver.RefuseWhen(func() bool { return oneIn(3) })
	tr.setHook(func(context.Context, string, filter.Expr) error {
		if oneIn(25) {
			return store.ErrUnavailable
		}
		return nil
	})

	records := alerttest.RandomEvents(random, 240, evening, 4)
	kills := seed%2 == 1
	for batch := range slices.Chunk(records, 12) {
		tr.put(batch...)
		tr.MustWrite(t, store.Duplicate, batch[0])
		time.Sleep(time.Duration(random.IntN(40)) * time.Millisecond)
		if g := gateways[random.IntN(2)]; random.IntN(3) == 0 {
			if kills {
				g.kill()
			}
			g.stop()
			g.start()
		}
	}
	tr.settle(gateways...)

	rules := alerttest.Rules(t, alerttest.OrderFreeRules)
	stored := tr.alerts()
	if diff := cmp.Diff(alerttest.Expected(rules, records, evening), alerttest.Labels(rules, stored)); diff != "" || len(stored) < 20 {
		t.Fatalf("%d alerts: %s", len(stored), diff)
	}
	senders := map[string][]string{}
	for _, m := range tr.receiver.Taken() {
		senders[m.ID] = append(senders[m.ID], m.Path)
	}
	for _, a := range stored {
		// Only a kill between a delivery and the saving of the state may repeat one.
		if from := senders[a.ID]; !kills && len(from) != 1 || len(slices.Compact(slices.Clone(from))) != 1 {
			t.Errorf("the alert of %s at %v came from %v", a.Rule, a.Time, from)
		}
	}
	if len(senders) != len(stored) {
		t.Errorf("%d IDs were delivered for %d alerts", len(senders), len(stored))
	}
}
