package engine

import (
	"hash/maphash"
	"time"

	"trailkeep/internal/alert"
)

// About what the cache's entries take in memory, beside their keys.
const (
	timelineBytes = 400
	slotBytes     = 64
	hitBytes      = 112
	entryBytes    = 96
	evictedBytes  = 40
)

// cache spares an organization most searches and repeated writes. It can be dropped at any time.
type cache struct {
	// alerts has the IDs of stored alerts.
	alerts map[string]bool
	// timelines and seen go by the series' keys. seen has the time of an event with the series' value.
	timelines map[string]*timeline
	seen      map[string]time.Time
	bytes     int

	// newestStored is the time of the store's newest event when the cache was new, and nil until it is needed.
	// Every later event has passed through the cache.
	newestStored *time.Time
	// evicted has the newest time of each timeline that was dropped, by a hash of its key. So a series that
	// is new needs no search, even among millions.
	evicted map[uint64]int64
}

// timeline has all hits of each slot that it has opened.
type timeline struct {
	*alert.Timeline
	// A slot that begins after uncached and is not open has no hit.
	uncached time.Time
	// newest is the time after which the series has no hit.
	newest time.Time
}

var seed = maphash.MakeSeed()

func newCache() *cache {
	return &cache{
		alerts:    map[string]bool{},
		timelines: map[string]*timeline{},
		seen:      map[string]time.Time{},
		evicted:   map[uint64]int64{},
	}
}

// shrink empties the cache if it is over a limit.
func (c *cache) shrink(limit int) {
	if c.bytes+len(c.evicted)*evictedBytes <= limit {
		return
	}
	old := *c
	*c = *newCache()
	if (len(old.evicted)+len(old.timelines))*evictedBytes > limit*3/4 {
		return
	}
	c.newestStored = old.newestStored
	c.evicted = old.evicted
	for key, t := range old.timelines {
		hash := maphash.String(seed, key)
		c.evicted[hash] = max(c.evicted[hash], t.newest.UnixNano())
	}
}

// addAlert reports whether the ID is new.
func (c *cache) addAlert(id string) bool {
	if c.alerts[id] {
		return false
	}
	c.alerts[id] = true
	c.bytes += entryBytes
	return true
}

func (c *cache) addSeen(key string, at time.Time) {
	c.seen[key] = at
	c.bytes += entryBytes + len(key)
}

// timeline gives that of a series, which may be new. It needs newestStored.
func (c *cache) timeline(s alert.Series) *timeline {
	key := s.Key()
	if c.timelines[key] == nil {
		uncached := time.Unix(0, max(c.newestStored.UnixNano(), c.evicted[maphash.String(seed, key)]))
		c.timelines[key] = &timeline{Timeline: alert.NewTimeline(s), uncached: uncached, newest: uncached}
		c.bytes += timelineBytes + 2*len(key)
	}
	return c.timelines[key]
}

// open reports whether the slot at a time is new.
func (c *cache) open(t *timeline, at time.Time) bool {
	isNew := t.Open(at)
	if isNew {
		c.bytes += slotBytes
	}
	return isNew
}

func (c *cache) addHit(t *timeline, hit alert.Hit) {
	c.open(t, hit.Time)
	c.bytes += hitBytes * t.Add(hit)
	if hit.Time.After(t.newest) {
		t.newest = hit.Time
	}
}
