package segment

import "sync"

const (
	cacheBytes = 64 << 20
	// cacheEntryBytes is about what the cache itself needs for a part.
	cacheEntryBytes = 160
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
// Segments never change, so nothing in it goes stale. It evicts at random, because a count reads all
// segments in turn: if they do not fit, evicting the least recently used would miss on every one.
type Cache struct {
	mu    sync.RWMutex
	parts map[partKey]part
	bytes int
}

func (c *Cache) get(key partKey) part {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.parts[key]
}

func (c *Cache) put(key partKey, p part) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.parts[key] != nil {
		return
	}
	if c.parts == nil {
		c.parts = map[partKey]part{}
	}

	c.bytes += p.memory() + cacheEntryBytes
	for evictedKey, evicted := range c.parts {
		if c.bytes <= cacheBytes {
			break
		}
		c.bytes -= evicted.memory() + cacheEntryBytes
		delete(c.parts, evictedKey)
	}
	c.parts[key] = p
}
