package live

import (
	"context"
	"sync"

	"trailkeep/internal/access"
	"trailkeep/internal/event"
	"trailkeep/internal/filter"
	"trailkeep/internal/problem"
)

// maxBacklogBytes bounds a backlog of large events.
const maxBacklogBytes = 64 << 20

// Subscriber is one subscription's queue. Its events are shared, and must not be changed.
type Subscriber struct {
	feed   *Feed
	poll   *poll
	caller access.Caller
	where  filter.Expr
	wake   chan struct{}

	mutex   sync.Mutex
	backlog []*event.Event
	bytes   int
	ended   error
}

// Next waits for an event, and tells whether another is waiting behind it. After an error the
// subscription is over: no event is ever skipped without one.
func (s *Subscriber) Next(ctx context.Context) (next *event.Event, more bool, err error) {
	for ctx.Err() == nil {
		if next, more, err = s.take(); next != nil || err != nil {
			return next, more, err
		}
		select {
		case <-s.wake:
		case <-ctx.Done():
		}
	}
	return nil, false, context.Cause(ctx)
}

// Close ends the subscription.
func (s *Subscriber) Close() { s.feed.leave(s) }

func (s *Subscriber) take() (next *event.Event, more bool, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.backlog) == 0 {
		return nil, false, s.ended
	}
	next, s.backlog[0] = s.backlog[0], nil
	s.backlog, s.bytes = s.backlog[1:], s.bytes-len(next.Raw)
	return next, len(s.backlog) > 0, nil
}

func (s *Subscriber) add(events []*event.Event) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(events) == 0 || s.ended != nil {
		return
	}
	s.backlog = append(s.backlog, events...)
	for _, e := range events {
		s.bytes += len(e.Raw)
	}
	if limit := s.feed.options.Backlog; len(s.backlog) > limit || s.bytes > maxBacklogBytes {
		s.backlog, s.bytes = nil, 0
		s.ended = problem.Limit("subscription_backlog",
			"the client is too slow, and was dropped with more than %d events or %d MiB waiting: subscribe again, and search for what was missed",
			limit, maxBacklogBytes>>20)
	}
	s.signal()
}

func (s *Subscriber) lags() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return len(s.backlog) > s.feed.options.Backlog/4 || s.bytes > maxBacklogBytes/4
}

func (s *Subscriber) end(reason error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.ended == nil {
		s.ended = reason
	}
	s.signal()
}

func (s *Subscriber) signal() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}
