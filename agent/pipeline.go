package agent

import (
	"context"
	"sync"

	"trailkeep/agent/internal/follow"
	"trailkeep/agent/internal/send"
)

// parcel is a batch, and the progress that it stands for.
type parcel struct {
	batch   *send.Batch
	commits []follow.Commit
	stored  bool
}

// pipeline has a fixed number of batches, which bounds the memory: while the store takes nothing,
// nothing more is read. Batches may be stored in any order, but move checkpoints in their own.
type pipeline struct {
	sender  *send.Sender
	tracker *follow.Tracker
	// The last of free is being filled.
	free, sent []*parcel
	delivered  chan *parcel

	ctx        context.Context
	cancel     context.CancelFunc
	deliveries sync.WaitGroup
}

func newPipeline(sender *send.Sender, tracker *follow.Tracker, batches int) *pipeline {
	p := &pipeline{sender: sender, tracker: tracker, delivered: make(chan *parcel, batches)}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	for range batches {
		p.free = append(p.free, &parcel{batch: sender.NewBatch()})
	}
	return p
}

// filling gives the batch that takes records, or nil.
func (p *pipeline) filling() *send.Batch {
	if len(p.free) == 0 {
		return nil
	}
	return p.free[len(p.free)-1].batch
}

// add notes a turn whose records went into the batch that is being filled.
func (p *pipeline) add(commit follow.Commit) {
	current := p.free[len(p.free)-1]
	if current.commits = append(current.commits, commit); current.batch.Full() || current.batch.Len() == 0 && !p.busy() {
		p.flush()
	}
}

// flush sends the batch that is being filled, if it stands for anything.
func (p *pipeline) flush() {
	if len(p.free) == 0 || len(p.free[len(p.free)-1].commits) == 0 {
		return
	}
	current := p.free[len(p.free)-1]
	p.free, p.sent = p.free[:len(p.free)-1], append(p.sent, current)
	if current.batch.Len() == 0 {
		p.retire(current)
		return
	}
	p.deliveries.Go(func() {
		if p.sender.Deliver(p.ctx, current.batch) == nil {
			p.delivered <- current
		}
	})
}

func (p *pipeline) busy() bool { return len(p.sent) > 0 }

func (p *pipeline) retire(stored *parcel) {
	for stored.stored = true; p.busy() && p.sent[0].stored; p.sent = p.sent[1:] {
		first := p.sent[0]
		for _, commit := range first.commits {
			p.tracker.Acknowledge(commit)
		}
		first.batch.Reset()
		first.commits, first.stored = first.commits[:0], false
		p.free = append(p.free, first)
		// A batch that is begun stays last. Otherwise this one does, whose memory is in use already.
		if n := len(p.free); n > 1 && len(p.free[n-2].commits) > 0 {
			p.free[n-2], p.free[n-1] = p.free[n-1], p.free[n-2]
		}
	}
}

// collect retires what has been delivered, without waiting.
func (p *pipeline) collect() {
	for len(p.delivered) > 0 {
		p.retire(<-p.delivered)
	}
}

// await waits until all that was read is stored, or ctx ends.
func (p *pipeline) await(ctx context.Context) {
	for p.flush(); p.busy() && p.sender.Trouble().Err == nil; {
		select {
		case <-ctx.Done():
			return
		case stored := <-p.delivered:
			p.retire(stored)
		}
	}
}

// stop abandons the deliveries that are left. Their checkpoints have not moved.
func (p *pipeline) stop() {
	p.cancel()
	p.deliveries.Wait()
	p.collect()
}
