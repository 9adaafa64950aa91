package segment

import (
	"sync"
	"sync/atomic"
)

const (
	cacheBytes = 64 << 20
	// cacheEntryBytes is about what the cache itself needs for a part.
	cacheEntryBytes = 192
	// evictionChoice is how many parts are looked at to evict one.
	evictionChoice = 16
)

// part is a stored one, ready for use.
type part interface {
	// memory gives about how many bytes it takes.
	memory() int
}

type partKey struct {
	segment int64
	name    string
}

// Cache keeps decoded parts for all Readers of one store. The zero value is ready for use.
//
// Segments never change, so nothing in it goes stale. It evicts what the last two requests have not used,
// and else at random. A count reads all segments in turn: if they do not fit, evicting the least recently
// used would miss on every one.
type Cache struct {
	// requests counts them.
	requests atomic.Int64

	mu    sync.RWMutex
	parts map[partKey]*cached
	bytes int
}

type cached struct {
	part
	// request is the last one that used the part.
	request atomic.Int64
}

func (c *Cache) get(key partKey) part {
	c.mu.RLock()
	entry := c.parts[key]
	c.mu.RUnlock()
	if entry == nil {
		return nil
	}
	entry.request.Store(c.requests.Load())
	return entry.part
}

func (c *Cache) put(key partKey, p part) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.parts[key] != nil {
		return
	}
	if c.parts == nil {
		c.parts = map[partKey]*cached{}
	}
	c.bytes += p.memory() + cacheEntryBytes
	for c.bytes > cacheBytes && len(c.parts) > 0 {
		c.evictOne()
	}
	entry := &cached{part: p}
	entry.request.Store(c.requests.Load())
	c.parts[key] = entry
}

// evictOne needs the mutex. A map is ranged over from a random place.
func (c *Cache) evictOne() {
	var chosen partKey
	recent, looked := c.requests.Load()-1, 0
	for key, entry := range c.parts {
		chosen = key
		looked++
		if entry.request.Load() < recent || looked == evictionChoice {
			break
		}
	}
	c.bytes -= c.parts[chosen].memory() + cacheEntryBytes
	delete(c.parts, chosen)
}
