package elastic

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

const (
	// stateMaxAge is how long reads trust a clusterState.
	stateMaxAge = 5 * time.Second
	// stateReloadAhead is how long before that a read begins to load the next one.
	stateReloadAhead = time.Second
	stateLoadTimeout = 20 * time.Second
)

// clusterState lists the trail's indices, at a moment when the cluster was found fit for reading.
type clusterState struct {
	asOf    time.Time
	indices map[string]indexInfo
	// days has those with an events index, in rising order.
	days []time.Time

	// madeByVersion1 names the indices that have the fields of version 1: see MappingFor.
	madeByVersion1 []string
	// outdatedTemplate is set until trail setup has installed this release's template.
	outdatedTemplate error

	// These are filled on demand, and expire with the state. dayStats maps a day to its dayStats.
	dayStats     sync.Map
	hasVersion1  atomic.Pointer[bool]
	version1Keys atomic.Pointer[store.Counts]
	// askedForVersion1 says that a read has needed hasVersion1.
	askedForVersion1 atomic.Bool
}

type indexInfo struct {
	UUID   string
	Shards int `json:"number_of_shards,string"`
}

// state gives a clusterState no older than maxAge, or else waits for the one that is being loaded.
func (b *Backend) state(ctx context.Context, maxAge time.Duration) (*clusterState, error) {
	if s := b.lastState.Load(); s != nil && time.Since(s.asOf) < maxAge {
		// The next one is loaded early, so that a busy gateway's reads never wait for it.
		if time.Since(s.asOf) > maxAge-stateReloadAhead {
			b.reloadState()
		}
		return s, nil
	}
	select {
	case result := <-b.reloadState():
		return result.Val.(*clusterState), classify(ctx, result.Err)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// reloadState begins a load in the background, unless one is under way. Many reads share it, so it
// does not end with the context of any one.
func (b *Backend) reloadState() <-chan singleflight.Result {
	return b.stateLoads.DoChan("", func() (any, error) {
		ctx, cancel := context.WithTimeout(context.Background(), stateLoadTimeout)
		defer cancel()
		s, err := retryOnMissingShard(ctx, b, func() (*clusterState, error) { return b.loadState(ctx) })
		b.lastState.Store(s)
		return s, err
	})
}

func (b *Backend) loadState(ctx context.Context) (*clusterState, error) {
	s := &clusterState{asOf: time.Now(), indices: map[string]indexInfo{}}
	if err := b.checkPrivileges(ctx); err != nil {
		return nil, err
	}
	// Reads work under an earlier template, so they go on during an upgrade.
	if err := b.checkTemplate(ctx); errors.Is(err, errOutdatedTemplate) {
		s.outdatedTemplate = err
	} else if err != nil {
		return nil, err
	}

	var listed map[string]struct{ Settings struct{ Index indexInfo } }
	const path = "/_settings/index.uuid,index.number_of_shards?expand_wildcards=open,closed"
	if err := b.do(ctx, http.MethodGet, "/"+b.indicesOf(allKinds...)+path, &listed); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(listed)) {
		if partition, ours := event.ParseIndex(b.prefix, name); ours {
			s.indices[name] = listed[name].Settings.Index
			if partition.Kind == event.KindEvents {
				s.days = append(s.days, partition.Day)
			}
		}
	}

	// The mappings are long, so they are read only when the indices have changed.
	last := b.lastState.Load()
	if last != nil && maps.Equal(last.indices, s.indices) {
		s.madeByVersion1 = last.madeByVersion1
	} else if err := b.readMappings(ctx, s); err != nil {
		return nil, err
	}

	// A busy gateway's reads should not wait for this either.
	if last != nil && last.askedForVersion1.Load() {
		s.hasVersion1.Store(new(b.mayHoldVersion1(ctx)))
	}
	return s, nil
}
