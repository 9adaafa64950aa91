package ingest

import (
	"context"
	"sync"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/read"
	"trailkeep/internal/store"
)

const (
	writerBatchBytes = 3 << 20
	// writesAtOnce keeps the store busy while the next batch is read, and leaves it room for others.
	writesAtOnce = 2
	// writerPatience is how long a Writer waits for a store that takes nothing.
	writerPatience = 30 * time.Second
)

// Writer stores any number of records in batches, in constant memory. It is a read.Output, and is safe
// for concurrent use. After a failure it drops all records until Flush has told of it.
type Writer struct {
	ctx   context.Context
	store *store.Store
	// retention is nil where no event is late.
	retention func() time.Duration
	// turns has an element for each write under way.
	turns   chan struct{}
	writing sync.WaitGroup

	mutex  sync.Mutex
	batch  *pending
	counts Counts
	err    error
}

// NewWriter gives one that writes until ctx ends. retention decides which events are late. If it is nil, none is.
func NewWriter(ctx context.Context, to *store.Store, retention func() time.Duration) *Writer {
	turns := make(chan struct{}, writesAtOnce)
	return &Writer{ctx: ctx, store: to, retention: retention, turns: turns, batch: new(pending)}
}

// Full is never true, because Add waits for room.
func (*Writer) Full() bool { return false }

// Add is Put for a record that lasts only for the call.
func (w *Writer) Add(_ *normalise.Normaliser, r event.Record, from read.Origin) {
	w.Put(r.Clone(), from)
}

// Put takes a record over. It waits while the store is behind.
func (w *Writer) Put(r event.Record, from read.Origin) {
	r.Late = r.Event != nil && w.retention != nil && r.Event.ArrivedLate(w.retention())
	w.mutex.Lock()
	if w.err == nil {
		w.batch.add(r, from)
	}
	w.sendAndUnlock(writerBatchBytes)
}

// Send starts to write what there is, and does not wait for the end of that.
func (w *Writer) Send() {
	w.mutex.Lock()
	w.sendAndUnlock(1)
}

func (w *Writer) sendAndUnlock(leastBytes int) {
	batch := w.batch
	if batch.bytes < leastBytes {
		w.mutex.Unlock()
		return
	}
	w.batch = new(pending)
	w.mutex.Unlock()

	w.turns <- struct{}{}
	w.writing.Go(func() {
		defer func() { <-w.turns }()
		err := w.Err()
		if err == nil {
			err = batch.write(w.ctx, w.store, writerPatience)
		}
		w.mutex.Lock()
		defer w.mutex.Unlock()
		if err == nil {
			w.counts.Add(batch.counts())
		} else if w.err == nil {
			w.err = err
		}
	})
}

// Err gives the failure since the last Flush, so that a reader can stop early.
func (w *Writer) Err() error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.err
}

// Flush returns nil once all records since the last Flush are stored. It must not run beside Add, Put or Send.
func (w *Writer) Flush() error {
	w.Send()
	w.writing.Wait()
	w.mutex.Lock()
	defer w.mutex.Unlock()
	err := w.err
	w.err = nil
	return err
}

// Counts covers the batches that are stored so far.
func (w *Writer) Counts() Counts {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.counts
}
