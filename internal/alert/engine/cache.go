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

// epoch is before every event.
var epoch = time.Unix(0, -1)

// cache spares an organization most searches and repeated writes. It can be dropped at any time.
type cache struct {
	// newestStored is the time of the store's newest event when the cache was new. Every later event has passed
	// through the cache, and needs no search. It is zero until it is needed.
	newestStored time.Time

	// alerts has the IDs of stored alerts.
	alerts map[string]bool
	// timelines and oldest go by the series' keys. oldest has the time of a first-seen series' oldest event.
	timelines map[string]*timeline
	oldest    map[string]time.Time
	bytes     int

	// evicted has, by a hash of its key, the time up to which the store has what a dropped series needs.
	// So a series that is new needs no search, even among a million.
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

func newCache(newestStored time.Time) *cache {
	return &cache{
		newestStored: newestStored,
		alerts:       map[string]bool{},
		timelines:    map[string]*timeline{},
		oldest:       map[string]time.Time{},
		evicted:      map[uint64]int64{},
	}
}

// shrink empties the cache if it is over a limit.
func (c *cache) shrink(limit int) {
	if c.bytes+len(c.evicted)*evictedBytes <= limit {
		return
	}
	old := *c
	*c = *newCache(time.Time{})
	if (len(old.evicted)+len(old.timelines)+len(old.oldest))*evictedBytes > limit*3/4 {
		return
	}
	c.newestStored = old.newestStored
	c.evicted = old.evicted
	for key, t := range old.timelines {
		c.evict(key, t.newest)
	}
	for key, at := range old.oldest {
		c.evict(key, at)
	}
}

func (c *cache) evict(key string, at time.Time) {
	hash := maphash.String(seed, key)
	c.evicted[hash] = max(c.evicted[hash], at.UnixNano())
}

// uncached gives the time up to which a series that is not in the cache must be looked for in the store.
// It needs newestStored.
func (c *cache) uncached(key string) time.Time {
	if at, wasEvicted := c.evicted[maphash.String(seed, key)]; wasEvicted && at > c.newestStored.UnixNano() {
		return time.Unix(0, at)
	}
	return c.newestStored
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

func (c *cache) setOldest(key string, at time.Time) {
	if _, known := c.oldest[key]; !known {
		c.bytes += entryBytes + len(key)
	}
	c.oldest[key] = at
}

// timeline gives that of a series, which may be new.
func (c *cache) timeline(s alert.Series) *timeline {
	key := s.Key()
	if c.timelines[key] == nil {
		uncached := c.uncached(key)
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
