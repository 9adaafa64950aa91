// Package readlog records each read of the trail, and each refusal, as an event in the trail.
package readlog

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/store"
)

const (
	writeInterval = 500 * time.Millisecond
	writeTimeout  = 30 * time.Second
	// lastWriteTimeout is how long a stopping gateway waits for the store.
	lastWriteTimeout = 10 * time.Second
	// batchBytes keeps large filters from holding the store's writer for long.
	batchBytes = 1 << 20

	// The memory in which reads wait, and that for refusals.
	readBytes    = 32 << 20
	refusalBytes = 8 << 20
)

// Log queues read events and writes them in the background. A read reserves room in the queue
// before it happens, so a full queue refuses the read and loses no event. A refusal has happened
// already, so if it finds no room it is only counted, and the count is recorded later.
type Log struct {
	// Off, if it is set before the first use, makes the log keep nothing.
	Off bool

	store  *store.Store
	logger hclog.Logger
	// reserved is the room for reads, and unreserved that for refusals.
	reserved, unreserved *fair.Pool

	mutex   sync.Mutex
	waiting []*line
	// unstored counts the waiting lines and those that are being written.
	unstored int
	// refusals has the waiting refusals. A repeat only raises a count, so that a flood of refused
	// requests is not a flood of writes.
	refusals map[refusal]*line
	// lost counts by organization the refusals that found no room, until that is recorded.
	lost      map[string]int
	lostTotal int

	// failing says that the last write failed. Only Run's goroutine uses it.
	failing bool
}

type refusal struct {
	Reader
	path, message string
}

// New gives a log that writes nothing until Run is called.
func New(s *store.Store, logger hclog.Logger) *Log {
	return &Log{
		store:      s,
		logger:     logger,
		refusals:   map[refusal]*line{},
		lost:       map[string]int{},
		reserved:   fair.NewPool("the queue of reads that wait to be recorded", readBytes),
		unreserved: fair.NewPool("the queue of refusals", refusalBytes),
	}
}

// Reserve takes room for a read that is about to happen, which must then be passed to Record.
// An error means that the caller is past its share, and may not read.
func (l *Log) Reserve(caller fair.Caller, read *Read) error {
	filter := encodeFilter(read.Filter)
	room := l.reserved.Lease(caller)
	if err := room.Take(filter.lineSize()); err != nil {
		return err
	}
	read.encoded = filter
	read.room = room
	return nil
}

// Record queues a read event. It never waits for the store.
func (l *Log) Record(reader Reader, read Read) {
	if l.Off {
		read.room.Release()
		return
	}
	entry := newLine(reader, read)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	key := refusal{Reader: reader, path: entry.Path, message: entry.Error}
	if earlier := l.refusals[key]; read.Name == Refuse && earlier != nil {
		earlier.Count++
		return
	}

	if err := l.takeRoom(reader, entry); err != nil {
		if len(l.lost) == 0 {
			l.logger.Error("refusals are being lost: more of one caller's wait to be stored than their queue holds")
		}
		l.lost[reader.Organization]++
		l.lostTotal++
		return
	}
	if read.Name == Refuse {
		entry.Count = 1
		l.refusals[key] = entry
	}
	l.enqueue(entry)
}

// takeRoom leases memory for a line that has reserved none.
func (l *Log) takeRoom(reader Reader, entry *line) error {
	if entry.room != nil {
		return nil
	}
	entry.room = l.unreserved.Lease(fair.Caller{Organization: reader.Organization, Name: reader.Login})
	return entry.room.Take(entry.lineSize())
}

func (l *Log) enqueue(entry *line) {
	l.waiting = append(l.waiting, entry)
	l.unstored++
}

// Counts gives the number of events that are not stored yet, and of those that never will be.
func (l *Log) Counts() (waiting, lost int) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.unstored, l.lostTotal
}

// Run writes until the context ends, and then once more.
func (l *Log) Run(ctx context.Context) {
	ticker := time.NewTicker(writeInterval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		select {
		case <-ticker.C:
			err := l.flush(ctx, writeTimeout)
			if ctx.Err() == nil {
				l.report(err)
			}
		case <-ctx.Done():
		}
	}
	if err := l.flush(context.WithoutCancel(ctx), lastWriteTimeout); err != nil {
		waiting, lost := l.Counts()
		l.logger.Error("stopping with read events that could not be stored",
			"events", waiting, "lost_earlier", lost, "error", err)
	}
}

// report logs when writes begin to fail, and when they work again.
func (l *Log) report(err error) {
	if err != nil && !l.failing {
		l.logger.Error("read events cannot be stored: they are kept in memory and tried again", "error", err)
	} else if err == nil && l.failing {
		l.logger.Info("read events are stored again")
	}
	l.failing = err != nil
}

// flush writes the waiting lines. After an error it puts the rest back, in order.
func (l *Log) flush(ctx context.Context, timeout time.Duration) (err error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var kept []*line
	for _, batch := range batchesOf(l.take()) {
		if err == nil {
			batch, err = l.write(ctx, batch)
		}
		kept = append(kept, batch...)
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.waiting = append(kept, l.waiting...)
	l.unstored = len(l.waiting)
	return err
}

func batchesOf(lines []*line) (batches [][]*line) {
	start, bytes := 0, 0
	for i, entry := range lines {
		bytes += entry.lineSize()
		if bytes >= batchBytes || i == len(lines)-1 {
			batches = append(batches, lines[start:i+1])
			start = i + 1
			bytes = 0
		}
	}
	return batches
}

// take empties the queue. Later refusals start new lines, as a line must not change between two tries to store it.
func (l *Log) take() []*line {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if !l.failing {
		for organization, count := range l.lost {
			reason := problem.New(problem.Unavailable, "refusals went unrecorded, as their queue was full")
			entry := newLine(Reader{Organization: organization}, Read{Name: Lose, Problem: reason})
			entry.Count = count
			l.enqueue(entry)
		}
		clear(l.lost)
	}
	taken := l.waiting
	l.waiting = nil
	clear(l.refusals)
	return taken
}

// write gives back the lines that are to be tried again.
func (l *Log) write(ctx context.Context, batch []*line) (kept []*line, err error) {
	records, err := recordsOf(batch)
	if err != nil {
		return batch, err
	}
	results, err := l.store.Write(ctx, records)
	if err != nil {
		return batch, err
	}
	for i, result := range results {
		switch result.Status {
		case store.Retry:
			kept = append(kept, batch[i])
			err = errors.New(result.Reason)
			continue
		case store.Refused:
			l.logger.Error("the store refused a read event",
				"event_id", batch[i].ID, "name", batch[i].Name, "reason", result.Reason)
			l.mutex.Lock()
			l.lostTotal++
			l.mutex.Unlock()
		}
		batch[i].room.Release()
	}
	return kept, err
}

func recordsOf(batch []*line) (records []event.Record, err error) {
	normalisers := map[string]*normalise.Normaliser{}
	records = make([]event.Record, len(batch))
	for i, entry := range batch {
		n := normalisers[entry.organization]
		if n == nil {
			n, err = normalise.New(normalise.Options{
				Organization: entry.organization,
				Source:       Source,
				Type:         event.TypeOrganization,
			})
			if err != nil {
				return nil, err
			}
			normalisers[entry.organization] = n
		}
		records[i], err = entry.record(n)
		if err != nil {
			return nil, err
		}
	}
	return records, nil
}
