//go:build benchmark

package search

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"trailkeep/internal/event"
)

var loadTime = flag.Duration("load-time", 20*time.Second, "how long the load lasts on each store")

const (
	clients = 64
	// A client waits for its answer, and asks no more often than this.
	clientPause = 20 * time.Millisecond

	subscribers, followingAll = 500, 20
	subscriptionsPerCaller    = 20

	ingestRate, ingestPause = 200, 100 * time.Millisecond
	// liveOrganization takes the new events, so the loaded one stays as it is for the next run.
	liveOrganization = "live"
)

// load is one run of clients, subscribers and ingest against a gateway.
type load struct {
	*gateway
	key         string
	producer    *producer
	subscribers []*subscriber
	// sent has each event's project by its ID.
	sent map[string]string

	mutex    sync.Mutex
	answers  timings
	failures []error
}

func BenchmarkLoad(b *testing.B) {
	result := newTable(fmt.Sprintf("%d clients, %d subscribers and %d new events a second for %v on the large trail; no error, none missed, under 256 MiB",
		clients, subscribers, ingestRate, *loadTime),
		"store", "answers/s", "median ms", "p95", "errors", "events stored", "deliveries due", "missed", "wrong or twice", "delay p95 ms", "peak MiB")
	for _, tr := range trails(b, *large) {
		tr = tr.scratch(b)
		l := &load{gateway: serve(b, tr, clients), sent: map[string]string{}}
		l.key, l.producer = tr.Token(b, "--ingest", "--organization", liveOrganization), newProducer(b, liveOrganization, rand.Uint64())
		l.findCursors(b)
		leave := l.subscribe(b)
		took := l.run(b.Context())
		due, missed, wrong := l.awaitDeliveries()
		leave()

		var delays timings
		for _, s := range l.subscribers {
			delays = append(delays, s.delays...)
			l.note(s.err)
		}
		result.add(tr.kind(), fmt.Sprintf("%.0f", float64(len(l.answers))/took.Seconds()), ms(l.answers.median()), ms(l.answers.p95()),
			fmt.Sprint(len(l.failures)), fmt.Sprint(len(l.sent)), fmt.Sprint(due), fmt.Sprint(missed), fmt.Sprint(wrong),
			ms(delays.p95()), within(l.mebibytes(b, "VmHWM"), 256))
		if len(l.failures) > 0 || missed > 0 || wrong > 0 {
			b.Errorf("%s: %d missed, %d wrong, and the errors began with %v", tr, missed, wrong, l.failures[:min(3, len(l.failures))])
		}
		l.Stop(b)
	}
	result.print()
}

func (l *load) note(err error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if err != nil {
		l.failures = append(l.failures, err)
	}
}

// subscribe returns when all are listening. Neither protocol says so, so each must get an event.
func (l *load) subscribe(b *testing.B) (leave func()) {
	ctx, cancel := context.WithCancel(b.Context())
	var following sync.WaitGroup
	var token string
	for n := range subscribers {
		if n%subscriptionsPerCaller == 0 {
			token = l.trail.reader(b, liveOrganization, n)
		}
		s, token := &subscriber{got: map[string]int{}}, token
		if n >= followingAll {
			s.project = hexID("project", n%projects)
		}
		l.subscribers = append(l.subscribers, s)
		following.Go(func() { s.follow(ctx, l.gateway, token, n%2 == 0) })
	}
	isWaiting := func(s *subscriber) bool {
		begun, err := s.hasBegun()
		if err != nil {
			b.Fatal(err)
		}
		return !begun
	}
	for attempt := 0; slices.ContainsFunc(l.subscribers, isWaiting); attempt++ {
		var probes []event.Record
		for project := range projects {
			probes = append(probes, l.producer.record(time.Now(), 0, project))
		}
		if err := l.ingest(ctx, l.key, l.trail.bulkBody(probes)); err != nil || attempt == 30 {
			b.Fatalf("after %d rounds of events some subscribers have none: %v", attempt, err)
		}
		time.Sleep(2 * time.Second)
	}
	return func() { cancel(); following.Wait() }
}

func (l *load) run(ctx context.Context) time.Duration {
	began := time.Now()
	var running sync.WaitGroup
	repeat := func(pause time.Duration, step func()) {
		running.Go(func() {
			for tick := time.Tick(pause); time.Since(began) < *loadTime; <-tick {
				step()
			}
		})
	}
	for caller := range clients {
		repeat(clientPause, func() { l.askOnce(ctx, caller) })
	}
	// A write that was slow is followed by a larger one, as with an agent.
	repeat(ingestPause, func() { l.write(ctx, int(time.Since(began).Seconds()*ingestRate)+1-len(l.sent)) })
	running.Wait()
	return time.Since(began)
}

// askOnce asks for any of the pages, and one time in twenty for the histogram or the facet.
func (l *load) askOnce(ctx context.Context, caller int) {
	var took time.Duration
	var err error
	if n := rand.IntN(40); n < 2 {
		took, err = l.overview(ctx, caller, []string{histogramQuery, facetQuery}[n])
	} else {
		took, err = l.page(ctx, caller, questions[rand.IntN(len(questions))], rand.IntN(busy))
	}
	l.note(err)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.answers = append(l.answers, took)
}

func (l *load) write(ctx context.Context, events int) {
	var batch []event.Record
	for range events {
		record := l.producer.next(time.Now())
		batch, l.sent[record.ID()] = append(batch, record), record.Event.ProjectID
	}
	if len(batch) > 0 {
		l.note(l.ingest(ctx, l.key, l.trail.bulkBody(batch)))
	}
}

func (l *load) awaitDeliveries() (due, missed, wrong int) {
	for range 15 {
		time.Sleep(time.Second)
		due, missed, wrong = 0, 0, 0
		for _, s := range l.subscribers {
			d, m, w := s.audit(l.sent)
			due, missed, wrong = due+d, missed+m, wrong+w
		}
		if missed == 0 {
			break
		}
	}
	return due, missed, wrong
}
