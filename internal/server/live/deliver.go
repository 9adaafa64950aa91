package live

import (
	"cmp"
	"context"
	"slices"
	"time"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
)

const (
	// burstPause is the longest that the poll waits for slow subscribers after a full batch.
	// It lets a healthy client keep up while a lot of old events are shipped.
	burstPause = 250 * time.Millisecond
	// sharedPause bounds the sum of those waits until the poll has caught up, if they delay another organization.
	sharedPause = 500 * time.Millisecond
)

// recipients is a copy of one organization's subscribers, which can be used without the feed's mutex.
type recipients struct {
	subscribers map[*matcher][]*Subscriber
	queues      []*queue
}

// recipientsOf gives a poll's recipients by organization.
func (f *Feed) recipientsOf(p *poll) map[string]*recipients {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	all := map[string]*recipients{}
	for caller, m := range p.matchers {
		r := all[caller.Organization]
		if r == nil {
			r = &recipients{subscribers: map[*matcher][]*Subscriber{}}
			all[caller.Organization] = r
		}
		r.subscribers[m] = m.subscribers
		r.queues = append(r.queues, m.queues()...)
	}
	return all
}

// deliver hands each event to the matchers of its organization.
func (f *Feed) deliver(p *poll, records []event.Record) {
	if len(records) == 0 {
		return
	}
	byOrganization := f.recipientsOf(p)
	for _, record := range records {
		e := record.Event
		if e == nil || record.Late || record.IsRepeat() || byOrganization[e.Organization] == nil {
			continue
		}
		r := byOrganization[e.Organization]
		a := &arrival{event: e, size: e.Size(), memory: f.backlogs.Lease(fair.Caller{Organization: e.Organization})}
		r.makeRoom(a)
		a.hold()
		for m, subscribers := range r.subscribers {
			m.queue.push(a, subscribers)
		}
		a.release()
	}
}

var errNoRoom = problem.Limit("subscription_backlog",
	"the client or its filter is too slow, and its organization has too many bytes of events waiting: %s",
	resubscribeAdvice)

// makeRoom takes memory for an arrival. While there is none, it drops the organization's longest backlog.
func (r *recipients) makeRoom(next *arrival) {
	for {
		if err := next.memory.Take(next.size); err == nil {
			return
		}
		longest := slices.MaxFunc(r.queues, func(x, y *queue) int { return cmp.Compare(x.size(), y.size()) })
		if longest.size() == 0 {
			// Subscribers who keep up get one event at a time, even if other organizations have left no room.
			return
		}
		longest.drop(errNoRoom)
	}
}

// waitForSlowSubscribers pauses the poll after a full batch, while any backlog is long.
func (f *Feed) waitForSlowSubscribers(ctx context.Context, p *poll) {
	byOrganization := f.recipientsOf(p)
	longest := burstPause
	if len(byOrganization) > 1 {
		longest = min(longest, sharedPause-p.paused)
	}
	var queues []*queue
	for _, r := range byOrganization {
		queues = append(queues, r.queues...)
	}

	began := time.Now()
	for time.Since(began) < longest && ctx.Err() == nil && slices.ContainsFunc(queues, (*queue).lags) {
		sleep(ctx, burstPause/25)
	}
	p.paused += time.Since(began)
}
