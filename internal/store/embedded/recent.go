package embedded

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

// What is kept of the last writes.
const (
	recentBytes = 48 << 20
	recentTime  = 2 * time.Second
)

// recent has the records of this process's last writes. To decompress and decode them again would add a
// fifth to the cost of storing them.
type recent struct {
	wanted atomic.Bool

	mutex sync.Mutex
	// writes follow each other with no write of another process between them.
	writes []recentWrite
	bytes  int
	// unwanted is the address up to which they have been read. To keep those would only busy the collector.
	unwanted address
}

// recentWrite has every record after one address, up to another.
type recentWrite struct {
	after, upTo address
	records     []listedRecord
	bytes       int
	at          time.Time
}

// KeepRecent is store.Store.KeepRecent.
func (b *Backend) KeepRecent(after store.Position) {
	b.recent.wanted.Store(true)
	// Arrivals reports a position that is not valid.
	if last, err := b.parsePosition(after); err == nil {
		b.recent.mutex.Lock()
		defer b.recent.mutex.Unlock()
		b.recent.unwanted = last
		b.recent.trim()
	}
}

// add takes a write that is committed.
func (r *recent) add(w *batch) {
	write := recentWrite{
		after:   lastAddressOf(w.chunkBefore),
		upTo:    lastAddressOf(w.lastChunk),
		records: w.added,
		at:      time.Now(),
	}
	for _, record := range w.added {
		if record.Event != nil {
			write.bytes += record.Event.Size()
		} else {
			write.bytes += len(record.Rejected.Text) + len(record.Rejected.TextBytes) + len(record.Rejected.File)
		}
	}

	r.mutex.Lock()
	defer r.mutex.Unlock()
	if len(r.writes) > 0 && r.writes[len(r.writes)-1].upTo != write.after {
		r.writes = nil
		r.bytes = 0
	}
	r.writes = append(r.writes, write)
	r.bytes += write.bytes
	r.trim()
}

func (r *recent) trim() {
	for len(r.writes) > 0 {
		oldest := r.writes[0]
		if oldest.upTo > r.unwanted && r.bytes <= recentBytes && time.Since(oldest.at) <= recentTime {
			return
		}
		r.bytes -= oldest.bytes
		r.writes = slices.Delete(r.writes, 0, 1)
	}
}

// arrivals gives up to limit records after an address, and the address that they reach. It gives false unless
// they are all that the store has up to its head, or as many as the limit.
func (r *recent) arrivals(last, head address, limit int) (records []event.Record, reached address, ok bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.trim()
	if len(r.writes) == 0 || last < r.writes[0].after {
		return nil, last, false
	}
	for _, write := range r.writes {
		first, _ := slices.BinarySearchFunc(write.records, last+1, func(l listedRecord, at address) int {
			return cmp.Compare(l.at, at)
		})
		for _, listed := range write.records[first:] {
			if len(records) == limit {
				return records, last, true
			}
			records = append(records, listed.Record)
			last = listed.at
		}
	}
	return records, last, r.writes[len(r.writes)-1].upTo >= head
}

// recentArrivals is recent.arrivals up to the store's head.
func (b *Backend) recentArrivals(ctx context.Context, last address, limit int) ([]event.Record, address, bool) {
	if !b.recent.wanted.Load() {
		return nil, last, false
	}
	head, err := b.headAddress(ctx)
	if err != nil {
		return nil, last, false
	}
	return b.recent.arrivals(last, head, limit)
}
