package segment

import (
	"fmt"
	"sync"
	"sync/atomic"

	"trailkeep/internal/search/filter"
)

// maxMemoBytes bounds what one request remembers. Past it, conditions are evaluated each time.
const maxMemoBytes = 4 << 20

// memo has the rows that one request has found for its conditions, so that its page, its count and its
// facets evaluate each only once. Segments never change, so nothing in it goes stale. A nil memo has nothing.
type memo struct {
	conditions sync.Map
	bytes      atomic.Int64
	// counted says that the cache knows of the request.
	counted atomic.Bool
}

// conditionMemo is for one condition. A nil one evaluates it each time.
type conditionMemo struct {
	*memo
	mutex    sync.Mutex
	segments map[int64]*memoEntry
}

type memoEntry struct {
	// mutex is held while the rows are being found, so that another Reader waits for them.
	mutex sync.Mutex
	known bool
	rows  rowSet
}

const memoEntryBytes = 96

func (m *memo) of(condition filter.Expr) *conditionMemo {
	if m == nil || m.bytes.Load() > maxMemoBytes {
		return nil
	}
	switch c := condition.(type) {
	case filter.In, filter.Present:
		// These cost about as much as remembering them would.
		return nil
	case filter.Network:
		// Go's syntax for a prefix does not show all of it.
		return m.named(c.Prefix.String())
	default:
		return m.named(fmt.Sprintf("%#v", condition))
	}
}

func (m *memo) named(name string) *conditionMemo {
	known, loaded := m.conditions.LoadOrStore(name, &conditionMemo{memo: m})
	if !loaded {
		m.bytes.Add(int64(memoEntryBytes + len(name)))
	}
	return known.(*conditionMemo)
}

// entry gives nil if there is none, and no room for one.
func (c *conditionMemo) entry(segment int64) *memoEntry {
	if c == nil {
		return nil
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.segments[segment] == nil && c.bytes.Add(memoEntryBytes) <= maxMemoBytes {
		if c.segments == nil {
			c.segments = map[int64]*memoEntry{}
		}
		c.segments[segment] = new(memoEntry)
	}
	return c.segments[segment]
}

// rows gives all rows of a segment that answer the condition's question.
func (c *conditionMemo) rows(r *Reader, s *Info, q *question) rowSet {
	e := c.entry(s.ID)
	if e == nil {
		return r.match(s, q)
	}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if !e.known {
		e.rows = r.match(s, q)
		e.known = r.err == nil
		c.bytes.Add(int64(8 * len(e.rows)))
	}
	return e.rows
}
