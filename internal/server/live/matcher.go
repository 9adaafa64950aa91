package live

import (
	"context"
	"math"
	"time"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/search/filter"
)

// turnTime is how long a matcher works before it lets others have the processor.
const turnTime = 5 * time.Millisecond

// matcher tests arrivals against the filters of one caller's subscribers. Each caller's matcher has
// its own goroutine, so that a slow filter delays only that caller.
type matcher struct {
	feed   *Feed
	caller fair.Caller
	stop   context.CancelFunc
	queue  queue
	// subscribers is guarded by the feed's mutex, and replaced at each change.
	subscribers []*Subscriber
}

var errSlowFilters = problem.New(problem.LimitExceeded,
	"your subscriptions' filters are too slow, and fell over %d MiB of events behind: %s",
	maxBacklogBytes>>20, resubscribeAdvice)

func (f *Feed) startMatcher(caller fair.Caller) *matcher {
	ctx, stop := context.WithCancel(context.Background())
	m := &matcher{feed: f, caller: caller, stop: stop, queue: newQueue(math.MaxInt, errSlowFilters)}
	go m.run(ctx)
	return m
}

func (m *matcher) run(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-m.queue.wake:
		case <-ctx.Done():
		}
		for more := true; more; {
			more = m.takeTurn(ctx)
		}
	}
}

// takeTurn matches events for a while, and tells whether there may be more.
func (m *matcher) takeTurn(ctx context.Context) (more bool) {
	release, err := m.feed.options.CPU.Turn(ctx, m.caller)
	if err != nil {
		return false
	}
	defer release()
	began := time.Now()
	confined := map[*Subscriber]filter.Expr{}
	for time.Since(began) < turnTime {
		next, _, err := m.queue.pop()
		if err != nil {
			m.feed.endSubscribers(m, err)
		}
		if next == nil {
			return false
		}
		matches, done := filter.Matcher(next.event)
		for _, s := range next.subscribers {
			if confined[s] == nil {
				confined[s] = m.feed.options.Rules().Scope(s.caller, time.Now()).Confine(s.where)
			}
			if s.queue.isOpen() && matches(confined[s]) {
				s.queue.push(next.arrival, nil)
			}
		}
		done()
		next.release()
	}
	return true
}

// queues lists where this caller's events wait. It needs the feed's mutex.
func (m *matcher) queues() []*queue {
	all := []*queue{&m.queue}
	for _, s := range m.subscribers {
		all = append(all, &s.queue)
	}
	return all
}
