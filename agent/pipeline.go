package agent

import (
	"context"
	"sync"

	"trailkeep/agent/internal/follow"
	"trailkeep/agent/internal/send"
)

// parcel is a batch, and the progress that it stands for. The batch is nil once it is stored.
type parcel struct {
	batch   *send.Batch
	commits []follow.Commit
}

// overtaking is how many batches may be stored ahead of a slow one before the reading waits for it.
const overtaking = 4

// pipeline has a fixed number of batches, which bounds the memory: while the store takes nothing,
// nothing more is read. Batches may be stored in any order, but move checkpoints in their own.
type pipeline struct {
	sender  *send.Sender
	tracker *follow.Tracker
	free    []*send.Batch
	// current is being filled, and sent wait for their checkpoints to move.
	current   *parcel
	sent      []*parcel
	delivered chan *parcel

	ctx        context.Context
	cancel     context.CancelFunc
	deliveries sync.WaitGroup
}

func newPipeline(sender *send.Sender, tracker *follow.Tracker, batches int) *pipeline {
	p := &pipeline{sender: sender, tracker: tracker, delivered: make(chan *parcel, batches)}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	for range batches {
		p.free = append(p.free, sender.NewBatch())
	}
	return p
}

// filling gives the batch that takes records, or nil.
func (p *pipeline) filling() *send.Batch {
	if p.current == nil {
		if len(p.free) == 0 || len(p.sent) >= cap(p.delivered)+overtaking {
			return nil
		}
		// The batch that was freed last has its memory already.
		p.current, p.free = &parcel{batch: p.free[len(p.free)-1]}, p.free[:len(p.free)-1]
	}
	return p.current.batch
}

// add notes a turn whose records went into the batch that is being filled.
func (p *pipeline) add(commit follow.Commit) {
	batch := p.current.batch
	if p.current.commits = append(p.current.commits, commit); batch.Full() || batch.Len() == 0 && !p.busy() {
		p.flush()
	}
}

// flush sends the batch that is being filled, if it stands for anything.
func (p *pipeline) flush() {
	current := p.current
	if current == nil || len(current.commits) == 0 {
		return
	}
	if p.current, p.sent = nil, append(p.sent, current); current.batch.Len() == 0 {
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
	stored.batch.Reset()
	for p.free, stored.batch = append(p.free, stored.batch), nil; p.busy() && p.sent[0].batch == nil; p.sent = p.sent[1:] {
		for _, commit := range p.sent[0].commits {
			p.tracker.Acknowledge(commit)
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
