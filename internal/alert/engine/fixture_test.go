package engine_test

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/alerttest"
	"trailkeep/internal/alert/delivery"
	"trailkeep/internal/alert/engine"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

var eventually = alerttest.Eventually

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// hooked calls a hook before each search and poll, and after each write.
type hooked struct {
	storetest.Subject
	hook atomic.Pointer[func(ctx context.Context, method string, where filter.Expr) error]
}

func (h *hooked) setHook(hook func(context.Context, string, filter.Expr) error) { h.hook.Store(&hook) }

func (h *hooked) call(ctx context.Context, method string, where filter.Expr) error {
	if hook := h.hook.Load(); hook != nil {
		return (*hook)(ctx, method, where)
	}
	return nil
}

func (h *hooked) Search(ctx context.Context, searches []store.Search) ([][]*event.Event, error) {
	if err := h.call(ctx, "Search", searches[0].Where); err != nil {
		return nil, err
	}
	return h.Subject.Search(ctx, searches)
}

func (h *hooked) Arrivals(ctx context.Context, after store.Position, limit int) ([]event.Record, store.Position, error) {
	if err := h.call(ctx, "Arrivals", nil); err != nil {
		return nil, nil, err
	}
	return h.Subject.Arrivals(ctx, after, limit)
}

func (h *hooked) Write(ctx context.Context, records []event.Record) ([]store.WriteResult, error) {
	if err := h.call(ctx, "Write", nil); err != nil {
		return nil, err
	}
	results, err := h.Subject.Write(ctx, records)
	if err == nil {
		err = h.call(ctx, "Written", nil)
	}
	return results, err
}

// trail is a store, a clock that the test moves, a file of rules and a webhook.
type trail struct {
	*hooked
	t        *testing.T
	rules    string
	receiver *alerttest.Receiver
	clock    atomic.Int64
}

// evening is so that the tests' hours cross midnight.
var evening = event.DayOf(time.Now()).Add(-event.Day - 2*time.Hour)

func newTrail(t *testing.T, s storetest.Subject, rules string) *trail {
	tr := &trail{hooked: &hooked{Subject: s}, t: t, rules: alerttest.RuleFile(t, rules), receiver: alerttest.NewReceiver(t)}
	tr.setClock(0)
	return tr
}

func embedded(t *testing.T, rules string) *trail {
	return newTrail(t, storetest.Embedded(t, t.TempDir()), rules)
}

func (tr *trail) setClock(since time.Duration) { tr.clock.Store(evening.Add(since).UnixNano()) }

func (tr *trail) put(records ...event.Record) {
	tr.t.Helper()
	tr.MustWrite(tr.t, store.Stored, records...)
}

// at gives an event of acme, some time after the evening's start.
func at(since time.Duration, name string, more ...any) event.Record {
	return alerttest.Event("acme", name, evening.Add(since), more...)
}

func (tr *trail) alerts() (all []alert.Alert) {
	tr.t.Helper()
	tr.Settle()
	pages, err := tr.Subject.Search(tr.t.Context(), []store.Search{{Where: access.Alerts, Order: store.OldestFirst, Limit: 10_000}})
	must(tr.t, err)
	for _, e := range pages[0] {
		a, _ := alert.FromEvent(e)
		all = append(all, a)
	}
	return all
}

// gateway is an engine that can be stopped and started.
type gateway struct {
	*engine.Engine
	tr      *trail
	options engine.Options
	stop    func()
}

func (tr *trail) gateway(name string, changes ...func(*engine.Options)) *gateway {
	hook := &delivery.Webhook{URL: tr.receiver.URL + "/" + name, SecretFile: tr.receiver.SecretFile}
	g := &gateway{tr: tr, options: engine.Options{
		Store:        store.New(tr.hooked),
		Rules:        []string{tr.rules},
		DataDir:      tr.t.TempDir(),
		Destinations: []delivery.Destination{{Name: "hook", Organization: "*", Webhook: hook}},
		Poll:         10 * time.Millisecond,
		FirstPause:   time.Millisecond,
		Now:          func() time.Time { return time.Unix(0, tr.clock.Load()) },
	}}
	for _, change := range changes {
		change(&g.options)
	}
	g.start()
	return g
}

func (g *gateway) start() {
	e, err := engine.Open(g.tr.t.Context(), g.options)
	must(g.tr.t, err)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { e.Run(ctx) })
	g.Engine = e
	g.stop = sync.OnceFunc(func() {
		cancel()
		running.Wait()
		must(g.tr.t, e.Close())
	})
	g.tr.t.Cleanup(g.stop)
}

// kill leaves the state as it is on disk now, whatever the engine does until it has stopped.
func (g *gateway) kill() {
	path := filepath.Join(engine.Folder(g.options.DataDir), "state.json")
	saved, err := os.ReadFile(path)
	must(g.tr.t, err)
	g.stop()
	must(g.tr.t, os.WriteFile(path, saved, 0o600))
}

func (g *gateway) state() engine.State {
	s, err := engine.ReadState(g.options.DataDir)
	must(g.tr.t, err)
	return s
}

// settle waits until the gateways have judged all that is stored, and have nothing left to send.
func (tr *trail) settle(gateways ...*gateway) {
	tr.t.Helper()
	eventually(tr.t, "the gateways have caught up", func() bool {
		var positions []store.Position
		for _, g := range gateways {
			s := g.state()
			if len(s.Behind) > 0 || len(s.Queues["hook"].Waiting) > 0 {
				return false
			}
			positions = append(positions, maps.Clone(s.Position))
		}
		for _, position := range positions {
			tr.Settle()
			if rest, _ := tr.Drain(tr.t, position, 100); len(rest) > 0 {
				return false
			}
		}
		return true
	})
}
