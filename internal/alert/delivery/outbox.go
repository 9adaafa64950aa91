package delivery

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/alert"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
)

const (
	sendTimeout = 15 * time.Second
	// stopGrace lets a try end that is under way at shutdown, which would otherwise be made twice.
	stopGrace = 2 * time.Second
	// The pause after a failure doubles up to this many times its first length.
	maxPauseFactor = 60
	// maxWaiting bounds the alerts of one organization that wait for one destination.
	maxWaiting = 1000
	// maxWait is how long an alert is tried.
	maxWait = 3 * event.Day
)

// Options are what an Outbox needs.
type Options struct {
	Destinations []Destination
	// PublicURL is the console's address.
	PublicURL string
	Policy    access.Policy
	Logger    hclog.Logger
	// FirstPause is the pause after a first failure. Zero means a second.
	FirstPause time.Duration
}

// Queue is what is known of one destination. Its JSON is a stored format.
type Queue struct {
	Waiting []Waiting `json:"waiting,omitempty"`
	// Error is that of the last try, and FailingSince the first failure since a success.
	Error        string    `json:"error,omitempty"`
	FailingSince time.Time `json:"failing_since,omitzero"`
	// Dropped counts the alerts that were given up, until a day has passed without one.
	Dropped     int       `json:"dropped,omitempty"`
	LastDropped time.Time `json:"last_dropped,omitzero"`
}

// Waiting is an alert that a destination has not taken yet.
type Waiting struct {
	Alert alert.Alert `json:"alert"`
	Since time.Time   `json:"since"`
}

// RecentlyDropped gives Dropped, or 0 once that is over.
func (q Queue) RecentlyDropped() int {
	if time.Since(q.LastDropped) > event.Day {
		return 0
	}
	return q.Dropped
}

// Outbox has a queue for each destination. It keeps them in memory: its owner saves them.
type Outbox struct {
	options Options
	// mutex guards the routes' queues.
	mutex  sync.Mutex
	routes []*route
}

type route struct {
	Destination
	send   sender
	logger hclog.Logger
	wake   chan struct{}
	queue  Queue
	// lastTry lets the organizations take turns.
	lastTry map[string]time.Time
}

// NewOutbox reads the secrets, and takes up the saved queues of the destinations that still exist.
func NewOutbox(o Options, saved map[string]Queue) (*Outbox, error) {
	box := &Outbox{options: o}
	var problems []error
	for _, d := range o.Destinations {
		send, err := d.open()
		problems = append(problems, err)
		r := &route{
			Destination: d,
			send:        send,
			logger:      o.Logger.With("destination", d.Name),
			wake:        make(chan struct{}, 1),
			queue:       saved[d.Name],
			lastTry:     map[string]time.Time{},
		}
		// The name may now stand for another organization's destination.
		isOthers := func(w Waiting) bool { return !d.takes(w.Alert) }
		r.queue.Waiting = slices.DeleteFunc(slices.Clone(r.queue.Waiting), isOthers)
		box.routes = append(box.routes, r)
	}
	kept := box.Queues()
	for name, queue := range saved {
		if lost := len(queue.Waiting) - len(kept[name].Waiting); lost > 0 {
			o.Logger.Warn("alerts are not sent, as their destination has changed", "destination", name, "alerts", lost)
		}
	}
	return box, errors.Join(problems...)
}

// Queues gives a copy of each queue, by its destination's name.
func (b *Outbox) Queues() map[string]Queue {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	queues := map[string]Queue{}
	for _, r := range b.routes {
		queue := r.queue
		queue.Waiting = slices.Clone(queue.Waiting)
		queues[r.Name] = queue
	}
	return queues
}

// Add queues an alert for each destination that takes it. If any are named, it is only for those.
func (b *Outbox) Add(a alert.Alert, named []string) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for _, r := range b.routes {
		if r.takes(a) && (len(named) == 0 || slices.Contains(named, r.Name)) {
			r.add(a)
		}
	}
}

func (r *route) add(a alert.Alert) {
	waiting := 0
	for i := range r.queue.Waiting {
		if r.queue.Waiting[i].Alert.Organization == a.Organization {
			waiting++
		}
	}
	if waiting >= maxWaiting {
		r.drop("too many wait already")
		return
	}
	r.queue.Waiting = append(r.queue.Waiting, Waiting{Alert: a, Since: time.Now().UTC()})
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

func (r *route) drop(reason string) {
	if time.Since(r.queue.LastDropped) > time.Minute {
		r.logger.Error("alerts are stored, but will not be sent", "reason", reason)
	}
	r.queue.Dropped = r.queue.RecentlyDropped() + 1
	r.queue.LastDropped = time.Now().UTC()
}

// Run sends until the context ends. It calls changed after each try, so that the queues can be saved.
func (b *Outbox) Run(ctx context.Context, changed func()) {
	var all sync.WaitGroup
	for _, r := range b.routes {
		all.Go(func() { b.runRoute(ctx, r, changed) })
	}
	all.Wait()
}

func (b *Outbox) runRoute(ctx context.Context, r *route, changed func()) {
	firstPause := cmp.Or(b.options.FirstPause, time.Second)
	pause := firstPause
	for ctx.Err() == nil {
		a, found := b.next(r)
		if !found {
			select {
			case <-ctx.Done():
			case <-r.wake:
			}
			continue
		}

		err := r.try(ctx, newMessage(a, b.options.Policy, b.options.PublicURL))
		if err != nil && ctx.Err() != nil {
			return
		}
		b.finish(r, a, err)
		changed()
		if err == nil {
			pause = firstPause
			continue
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
		pause = min(2*pause, maxPauseFactor*firstPause)
	}
}

func (r *route) try(ctx context.Context, m message) error {
	sending, cancel := context.WithTimeout(context.WithoutCancel(ctx), sendTimeout)
	defer cancel()
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, cancel) })
	defer stop()
	return r.send(sending, m)
}

// next gives the first alert of the organization whose last try is longest ago.
func (b *Outbox) next(r *route) (alert.Alert, bool) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if len(r.queue.Waiting) == 0 {
		return alert.Alert{}, false
	}
	first := slices.MinFunc(r.queue.Waiting, func(x, y Waiting) int {
		return r.lastTry[x.Alert.Organization].Compare(r.lastTry[y.Alert.Organization])
	})
	r.lastTry[first.Alert.Organization] = time.Now()
	return first.Alert, true
}

// finish puts an alert that failed last, so that one which is never taken holds up no other.
func (b *Outbox) finish(r *route, a alert.Alert, err error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	q := &r.queue
	i := slices.IndexFunc(q.Waiting, func(w Waiting) bool { return w.Alert.ID == a.ID })
	tried := q.Waiting[i]
	q.Waiting = slices.Delete(q.Waiting, i, i+1)

	if err == nil {
		if q.Error != "" {
			r.logger.Info("the destination takes alerts again")
		}
		q.Error = ""
		q.FailingSince = time.Time{}
		return
	}
	if q.Error == "" {
		r.logger.Error("cannot send an alert, and will try again", "error", oneLine(err.Error()))
		q.FailingSince = time.Now().UTC()
	}
	q.Error = oneLine(err.Error())
	if time.Since(tried.Since) > maxWait {
		r.drop("they have failed for three days")
	} else {
		q.Waiting = append(q.Waiting, tried)
	}
}
