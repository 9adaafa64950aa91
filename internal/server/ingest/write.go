package ingest

import (
	"context"
	"fmt"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/input/read"
	"trailkeep/internal/store"
)

// Counts say what became of some records. Each counts once.
type Counts struct {
	Stored    int64 `json:"stored"`
	Duplicate int64 `json:"duplicate"`
	Late      int64 `json:"late"`
	Rejected  int64 `json:"rejected"`
}

// Add adds other to the counts.
func (c *Counts) Add(other Counts) {
	c.Stored += other.Stored
	c.Duplicate += other.Duplicate
	c.Late += other.Late
	c.Rejected += other.Rejected
}

// pending is records that this process has read, and must store itself.
type pending struct {
	records []event.Record
	origins []read.Origin
	// results has one for each record, once they are written.
	results []store.WriteResult
	bytes   int
}

// add keeps the record as it is.
func (p *pending) add(r event.Record, from read.Origin) {
	p.records = append(p.records, r)
	p.origins = append(p.origins, from)
	p.bytes += sizeOf(r)
}

func sizeOf(r event.Record) int {
	if r.Event != nil {
		return r.Event.Size()
	}
	// This also covers its part of a reply.
	const overhead = 1024
	return overhead + len(r.Rejected.Text) + len(r.Rejected.TextBytes) + len(r.Rejected.File)
}

// stepBytes holds an agent's usual batch.
const stepBytes = 4 << 20

// writeInSteps is Store.Write. The embedded store has one writer, and others get their turn between the steps.
func writeInSteps(ctx context.Context, to *store.Store, records []event.Record) ([]store.WriteResult, error) {
	var all []store.WriteResult
	for len(records) > 0 {
		count := 0
		for bytes := 0; count < len(records) && bytes < stepBytes; count++ {
			bytes += sizeOf(records[count])
		}
		results, err := to.Write(ctx, records[:count])
		if err != nil {
			return nil, err
		}
		all = append(all, results...)
		records = records[count:]
	}
	return all, nil
}

const (
	firstPause   = 100 * time.Millisecond
	longestPause = 5 * time.Second
)

// write returns nil once the store has every record. It gives up if that takes none for as long as patience.
func (p *pending) write(ctx context.Context, to *store.Store, patience time.Duration) error {
	p.results = make([]store.WriteResult, len(p.records))
	left := make([]int, len(p.records))
	for i := range left {
		left[i] = i
	}
	pause, progressed := firstPause, time.Now()
	for len(left) > 0 {
		before := len(left)
		var err error
		left, err = p.attempt(ctx, to, left)
		if len(left) < before {
			pause, progressed = firstPause, time.Now()
		}
		if err == nil {
			continue
		}
		if time.Since(progressed)+pause > patience {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(pause):
		}
		pause = min(2*pause, longestPause)
	}
	return nil
}

// attempt sends some of the records once. It gives those that are left, and the reason for a pause if there is one.
func (p *pending) attempt(ctx context.Context, to *store.Store, some []int) (left []int, err error) {
	records := make([]event.Record, len(some))
	for n, i := range some {
		records[n] = p.records[i]
	}
	results, err := writeInSteps(ctx, to, records)
	if err != nil {
		return some, err
	}
	for n, i := range some {
		result := results[n]
		p.results[i] = result
		if result.Status == store.Stored || result.Status == store.Duplicate {
			continue
		}
		left = append(left, i)
		if result.Status != store.Refused || !p.replace(i, result.Reason) {
			err = fmt.Errorf("%w: %s", store.ErrUnavailable, result.Reason)
		}
	}
	return left, err
}

// replace keeps what it can of a record that the store will never take, and reports whether that is anything new.
func (p *pending) replace(i int, reason string) bool {
	r := &p.records[i]
	if r.Event == nil {
		return r.Rejected.Shorten()
	}
	*r = event.Record{Rejected: r.Event.Refused(p.origins[i].File, p.origins[i].Position, reason)}
	return true
}

// counts follows a write that succeeded.
func (p *pending) counts() (c Counts) {
	for i, result := range p.results {
		switch {
		case p.records[i].Rejected != nil:
			c.Rejected++
		case result.Status == store.Duplicate:
			c.Duplicate++
		case result.Partition.Kind == event.KindLate:
			c.Late++
		default:
			c.Stored++
		}
	}
	return c
}
