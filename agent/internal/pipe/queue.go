package pipe

import (
	"context"
	"slices"
	"sync"

	"trailkeep/agent/internal/send"
	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/read"
)

// queue is a read.Output that sends a batch when it is full, or when no other is on its way.
// So a single line goes at once, and a busy pipe gives full batches.
type queue struct {
	ctx    context.Context
	sender *send.Sender

	mutex sync.Mutex
	freed *sync.Cond
	// free has the batches that are not on their way. The last takes the records.
	free    []*send.Batch
	sending int
	// lost counts the records that were given up when ctx ended.
	lost int
}

func newQueue(ctx context.Context, sender *send.Sender, batches int) *queue {
	q := &queue{ctx: ctx, sender: sender}
	q.freed = sync.NewCond(&q.mutex)
	for range batches {
		q.free = append(q.free, sender.NewUnpinnedBatch())
	}
	return q
}

// Full is never true, because Add waits for room.
func (*queue) Full() bool { return false }

func (q *queue) Add(n *normalise.Normaliser, r event.Record, from read.Origin) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for len(q.free) == 0 {
		q.freed.Wait()
	}
	q.free[len(q.free)-1].Add(n, r, from)
	q.sendIfDue()
}

// sendIfDue needs the mutex.
func (q *queue) sendIfDue() {
	batch := q.free[len(q.free)-1]
	if batch.Len() == 0 || q.sending > 0 && !batch.Full() {
		return
	}
	q.free = q.free[:len(q.free)-1]
	q.sending++
	go func() {
		// This fails only when ctx ends, and the batch then has what is not stored.
		_ = q.sender.Deliver(q.ctx, batch)
		q.mutex.Lock()
		defer q.mutex.Unlock()
		q.lost += batch.Len()
		batch.Reset()
		// The batch that is being filled stays the last.
		q.free = slices.Insert(q.free, max(len(q.free)-1, 0), batch)
		q.sending--
		q.sendIfDue()
		q.freed.Broadcast()
	}()
}

// wait returns when nothing is on its way, and counts the records that are lost.
func (q *queue) wait() (lost int) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for q.sending > 0 {
		q.freed.Wait()
	}
	return q.lost
}
