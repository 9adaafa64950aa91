// Package send delivers batches of records by _bulk, and lets go of a record only once it is stored.
package send

import (
	"cmp"
	"context"
	"math/rand/v2"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/base/notice"
	"trailkeep/internal/elasticsearch/bulk"
	"trailkeep/internal/event"
)

// Pins keeps the time at which a record was first read. state.Pins says why.
type Pins interface {
	FirstRead(id string) (time.Time, bool)
	Pin(id string, at time.Time)
	Sync() error
}

// Options are a Sender's settings. None has a default.
type Options struct {
	Connection
	IndexPrefix string
	Retention   time.Duration
	BatchBytes  int
	// Pins may be nil if all batches are unpinned.
	Pins   Pins
	Logger hclog.Logger
}

// Counts are the store's answers so far. Each record counts under one of the first four.
type Counts struct {
	Stored, Duplicate, Late, Rejected atomic.Int64
	// Retries counts the requests that left something to send again.
	Retries atomic.Int64
}

// Sender is safe for concurrent use.
type Sender struct {
	Counts Counts

	options Options
	client  *client
	notices *notice.Log
	// maxRequestBytes is lowered each time that the store refuses a request as too large.
	maxRequestBytes atomic.Int64
	failures        *failureLog
}

// New checks the options. It sends nothing.
func New(o Options) (*Sender, error) {
	notices := notice.NewLog(o.Logger)
	c, err := newClient(o.Connection, notices)
	if err != nil {
		return nil, err
	}
	s := &Sender{options: o, client: c, notices: notices, failures: newFailureLog(o.Logger)}
	s.maxRequestBytes.Store(noLimit)
	return s, nil
}

// RetentionDays gives the age past which events count as late. A gateway goes by its own.
func (s *Sender) RetentionDays() int64 {
	return cmp.Or(s.client.gatewayDays.Load(), int64(s.options.Retention/event.Day))
}

// WasAnswered reports whether the store has ever dealt with a record.
func (s *Sender) WasAnswered() bool {
	c := &s.Counts
	return c.Stored.Load()+c.Duplicate.Load()+c.Late.Load()+c.Rejected.Load() > 0
}

// Close ends the idle connections.
func (s *Sender) Close() { s.client.network.CloseIdleConnections() }

// noLimit is more than any batch holds.
const noLimit = 1 << 30

const (
	firstPause   = 100 * time.Millisecond
	longestPause = 5 * time.Second
)

// Deliver returns nil once the store has every record of the batch. It fails only when ctx ends.
func (s *Sender) Deliver(ctx context.Context, b *Batch) error {
	pause, formChanges := firstPause, 0
	for {
		before := b.Len()
		err := s.attempt(ctx, b)
		if b.Len() == 0 {
			s.failures.succeeded(b)
			return nil
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err == nil {
			// Only records in a new form are left, and they need no pause.
			continue
		}

		// A store that wants another form has not failed. But two that disagree must not cause a busy loop.
		if b.form != s.client.forms.now() && formChanges < 2 {
			formChanges++
			continue
		}

		progressed := b.Len() < before
		if progressed {
			pause = firstPause
		}
		s.Counts.Retries.Add(1)
		s.failures.failed(b, err, progressed)
		select {
		case <-ctx.Done():
		case <-time.After(pause/2 + rand.N(pause/2)):
		}
		pause = min(2*pause, longestPause)
	}
}

// attempt sends each record once, and leaves in the batch those that are not stored.
func (s *Sender) attempt(ctx context.Context, b *Batch) error {
	s.redate(b)
	s.syncPins(b)
	if err := b.convert(s.client.forms.now()); err != nil {
		return err
	}

	var left leftovers
	unsent := b.items
	for len(unsent) > 0 {
		part := s.nextRequest(unsent)
		body := b.body[part[0].start:part[len(part)-1].end]
		answers, err := s.client.post(ctx, b.form, body, len(part))
		refusal := statusOf(err)
		tooLarge := refusal.Status == http.StatusRequestEntityTooLarge
		if tooLarge && len(part) > 1 {
			s.shrinkRequests(len(body))
			continue
		}
		if err != nil && !tooLarge {
			left.err = err
			break
		}

		if tooLarge {
			left.tooLarge(b, part[0], refusal)
		} else {
			s.applyAnswers(b, part, answers, &left)
			s.growRequests()
		}
		unsent = unsent[len(part):]
	}

	b.keep(append(left.retry, unsent...))
	left.addReplacements(b)
	return left.err
}

// syncPins puts the pins of a batch on disk. If that fails, the next attempt tries again.
func (s *Sender) syncPins(b *Batch) {
	if !b.hasNewPins {
		return
	}
	if err := s.options.Pins.Sync(); err != nil {
		s.notices.Raise(hclog.Error, "pins", "cannot save reading times; shipping goes on", "error", err)
		return
	}
	b.hasNewPins = false
	s.notices.Clear("pins", "")
}

// nextRequest gives as many of the first items as fit into one request, and at least one.
func (s *Sender) nextRequest(items []item) []item {
	limit := int(s.maxRequestBytes.Load())
	n := len(items)
	for n > 1 && items[n-1].end-items[0].start > limit {
		n--
	}
	return items[:n]
}

func (s *Sender) shrinkRequests(refusedBytes int) {
	s.maxRequestBytes.Store(int64(refusedBytes / 2))
	s.notices.Raise(hclog.Warn, "size",
		"the store refuses a request as too large, so smaller ones are sent: lower batch_bytes", "bytes", refusedBytes)
}

// growRequests undoes shrinkRequests over some dozens of requests, since its cause may have passed.
func (s *Sender) growRequests() {
	limit := s.maxRequestBytes.Load()
	s.maxRequestBytes.CompareAndSwap(limit, min(limit+limit/64+1<<10, noLimit))
}

// applyAnswers counts the items that the store has, and adds the others to left. Nil answers mean
// that all were created.
func (s *Sender) applyAnswers(b *Batch, items []item, answers []bulkStatus, left *leftovers) {
	var stored int64
	byGateway := s.client.gatewayDays.Load() > 0
	for i, it := range items {
		verdict := bulk.Stored
		if answers != nil {
			verdict = bulk.Judge(answers[i].Status, answers[i].Cause.Type, answers[i].Cause.Reason)
		}
		// A gateway decides by its own retention which events are late.
		late := it.kind == event.KindLate
		if byGateway {
			late = answers != nil && answers[i].Index != ""
		}

		switch {
		case verdict == bulk.Stored && it.kind == event.KindRejected:
			s.Counts.Rejected.Add(1)
		case verdict == bulk.Stored && late:
			s.Counts.Late.Add(1)
		case verdict == bulk.Stored:
			stored++
		case verdict == bulk.Duplicate:
			s.Counts.Duplicate.Add(1)
		case verdict == bulk.Refused:
			s.notices.Raise(hclog.Warn, "refused",
				"the store refuses an event for good, so it is kept as a rejected record",
				"file", it.from.File, "position", it.from.Position, "error", answers[i])
			left.reject(b, it, answers[i])
		case verdict == bulk.WriteBlocked:
			left.fileAsLate(b, it, answers[i], s.options.Retention)
		default:
			left.retryLater(it, answers[i])
		}
	}
	s.Counts.Stored.Add(stored)
}
