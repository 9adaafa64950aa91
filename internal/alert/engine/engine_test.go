package engine_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/alert/alerttest"
	"trailkeep/internal/alert/engine"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

const (
	minute    = time.Minute
	hour      = time.Hour
	anyRule   = `- {id: any, title: Any, severity: low, query: "name:Delete", group_by: user}` + "\n"
	burstRule = `- {id: burst, title: Burst, severity: low, query: "name:Login", group_by: user, count: 3, within: 10m}` + "\n"
)

// expect compares the alerts, each as its rule, its values and its time since the evening's start.
func (tr *trail) expect(want ...string) {
	tr.t.Helper()
	var got []string
	for _, a := range tr.alerts() {
		words := []string{a.Rule}
		for _, v := range a.Group {
			words = append(words, v.Value)
		}
		got = append(got, fmt.Sprint(strings.Join(words, " "), " ", a.Time.Sub(evening)))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		tr.t.Fatal(diff)
	}
}

func TestHistoryIsStoredButNotDelivered(t *testing.T) {
	tr := embedded(t, anyRule)
	tr.put(at(-minute, "Delete", "user_name", "before-the-start"))
	g := tr.gateway("a")
	loaded, late := at(0, "Delete", "user_name", "loaded"), at(-100*event.Day, "Delete")
	loaded.Loaded = true
	tr.put(at(-hour, "Delete", "user_name", "old"), at(0, "Delete", "user_name", "new"), late)
	tr.put(loaded)
	tr.settle(g)

	tr.setClock(30 * hour)
	tr.put(at(2*hour, "Delete", "user_name", "stale"), at(10*hour, "Delete", "user_name", "held"))
	tr.settle(g)
	tr.expect("any old -1h0m0s", "any new 0s", "any stale 2h0m0s", "any held 10h0m0s")
	if taken := tr.receiver.Taken(); len(taken) != 2 || !strings.Contains(taken[0].Body, "new") || !strings.Contains(taken[1].Body, "held") {
		t.Errorf("%+v", taken)
	}
}

func TestAGatewayWithoutItsStateNeitherFloodsNorDoubles(t *testing.T) {
	storetest.OnBoth(t, func(t *testing.T, s storetest.Subject) {
		tr := newTrail(t, s, anyRule+burstRule)
		g := tr.gateway("a")
		tr.put(at(0, "Delete"), at(minute, "Login"), at(2*minute, "Login"))
		tr.settle(g)
		g.stop()

		g = tr.gateway("b")
		tr.put(at(3*minute, "Delete"), at(4*minute, "Login"))
		tr.settle(g)
		tr.expect("any  0s", "burst  4m0s")
		if taken := tr.receiver.Taken(); len(taken) != 2 {
			t.Errorf("%+v", taken)
		}
	})
}

func TestNoRuleSeesAnAlert(t *testing.T) {
	tr := embedded(t, `
- {id: all, title: All, severity: low, query: "*", group_by: id}
- {id: two, title: Two, severity: low, query: "*", count: 2, within: 1h}`)
	g := tr.gateway("a", func(o *engine.Options) { o.CacheBytes = 1 })
	first := at(0, "Login")
	tr.put(first)
	tr.settle(g)
	second := at(hour+minute, "Login")
	tr.put(second)
	tr.settle(g)
	tr.expect("all "+first.ID()+" 0s", "all "+second.ID()+" 1h1m0s")
}

func TestOddValuesMakeGroupsLikeAnyOther(t *testing.T) {
	storetest.OnBoth(t, func(t *testing.T, s storetest.Subject) {
		tr := newTrail(t, s, `{id: odd, title: Odd, severity: low, query: "*", group_by: [user, ip, note], count: 2, within: 1h}`)
		g := tr.gateway("a", func(o *engine.Options) { o.CacheBytes = 1 })
		values := []string{"", "*", `"\`, "a\x00b", "ΟΔΟΣ", "10.0.0.0/8", "[::1]:80", strings.Repeat("İß.", 900), strings.Repeat("x", 5000)}
		for round := range 2 {
			for _, value := range values {
				tr.put(at(time.Duration(round)*minute, "Login", "user_name", value, "source_ip_address", value, "note", value))
			}
			tr.settle(g)
		}
		if alerts := tr.alerts(); len(alerts) != len(values) {
			t.Errorf("%d alerts for %d groups", len(alerts), len(values))
		}
	})
}

func TestAValueIsFirstSeenOnce(t *testing.T) {
	storetest.OnBoth(t, func(t *testing.T, s storetest.Subject) {
		tr := newTrail(t, s, `{id: new, title: New, severity: low, query: "*", group_by: user, first_seen: region, learn: 1d}`)
		login := func(since time.Duration, user, region string) event.Record {
			return at(since, "Login", "user_name", user, "region", region)
		}
		tr.put(login(-72*hour, "kim", "north"))
		g := tr.gateway("a")
		tr.put(login(0, "kim", "NORTH"), login(2*minute, "kim", "south"), login(minute, "kim", "south"), login(0, "kim", ""),
			login(0, "lee", "north"), login(hour, "lee", "east"))
		tr.settle(g)
		tr.expect("new kim south 1m0s")

		g.kill()
		g.start()
		tr.put(login(5*hour, "kim", "south"), login(-5*hour, "kim", "south"), login(24*hour, "lee", "west"))
		tr.settle(g)
		tr.expect("new kim south 1m0s", "new lee west 24h0m0s")
	})
}

func TestSilence(t *testing.T) {
	storetest.OnBoth(t, func(t *testing.T, s storetest.Subject) {
		tr := newTrail(t, s, `{id: quiet, title: Quiet, severity: low, query: "name:Beat", group_by: user, silence: 1h}`)
		beat := func(since time.Duration, user string) event.Record { return at(since, "Beat", "user_name", user) }
		tr.put(beat(-5*hour, "long-gone"), beat(-10*minute, "stops"), beat(-5*minute, "goes-on"))
		tr.Settle()
		a, b := tr.gateway("a"), tr.gateway("b")
		checkedUpTo := func(since time.Duration, gateways ...*gateway) {
			t.Helper()
			for _, g := range gateways {
				eventually(t, "the check is made", func() bool { return g.state().Silence["acme"]["quiet"].Equal(evening.Add(since - hour)) })
			}
		}
		checkedUpTo(0, a, b)

		// More events than a page holds lie above the last one of the series that stops.
		var many []event.Record
		for i := range 450 {
			many = append(many, beat(-9*minute+time.Duration(i)*time.Millisecond, "goes-on"))
		}
		tr.put(append(many, beat(40*minute, "goes-on"), beat(41*minute, "stops-later"))...)
		tr.settle(a, b)
		tr.setClock(59 * minute)
		checkedUpTo(59*minute, a, b)
		tr.settle(a, b)
		tr.expect("quiet stops 50m0s")

		// While the gateways are down, agents hold their events. They come a little after the start.
		a.stop()
		b.stop()
		tr.setClock(5 * hour)
		a.start()
		tr.put(at(5*hour, "Other"))
		tr.settle(a)
		tr.expect("quiet stops 50m0s")
		tr.put(beat(5*hour, "goes-on"))
		tr.settle(a)
		tr.setClock(5*hour + 6*minute)
		checkedUpTo(5*hour+6*minute, a)
		tr.settle(a)
		tr.expect("quiet stops 50m0s", "quiet stops-later 1h41m0s")
		if taken := tr.receiver.Taken(); len(taken) != 2 {
			t.Errorf("%+v", taken)
		}
	})
}

func TestOneOrganizationHoldsUpNoOther(t *testing.T) {
	for _, trouble := range []string{"slow", "failing"} {
		t.Run(trouble, func(t *testing.T) {
			tr := embedded(t, burstRule)
			// With an event from before the start, its windows need a search.
			tr.put(alerttest.Event("heavy", "Read", evening))
			var over atomic.Bool
			tr.setHook(func(ctx context.Context, _ string, where filter.Expr) error {
				for strings.Contains(fmt.Sprint(where), "heavy") && !over.Load() && ctx.Err() == nil {
					if trouble == "failing" {
						return store.ErrTooLarge
					}
					time.Sleep(time.Millisecond)
				}
				return ctx.Err()
			})
			g := tr.gateway("a")
			for _, organization := range []string{"heavy", "light"} {
				for range 3 {
					tr.put(alerttest.Event(organization, "Login", evening, "user_name", organization))
				}
			}
			eventually(t, "the other organization's alert is sent", func() bool { return len(tr.receiver.Taken()) == 1 })
			eventually(t, "the state tells", func() bool {
				s := g.state()
				return s.Behind["heavy"] != nil && (trouble == "slow" || s.Failures["heavy"] != "")
			})
			tr.expect("burst light 0s")

			g.stop()
			over.Store(true)
			g.start()
			tr.settle(g)
			if taken := tr.receiver.Taken(); len(taken) != 2 || taken[1].Data.Organization != "heavy" {
				t.Errorf("%+v", taken)
			}
		})
	}
}

func TestNewGroupsNeedNoSearchThoughTheCacheIsFull(t *testing.T) {
	tr := embedded(t, burstRule)
	var searches atomic.Int64
	tr.setHook(func(_ context.Context, method string, _ filter.Expr) error {
		if method == "Search" {
			searches.Add(1)
		}
		return nil
	})
	g := tr.gateway("a", func(o *engine.Options) { o.CacheBytes = 100_000; o.Poll = 100 * time.Millisecond })
	tr.put(at(-2*hour, "Login"))
	tr.settle(g)
	tr.put(at(0, "Login", "user_name", "kim"), at(0, "Login", "user_name", "kim"))
	var spray []event.Record
	for i := range 1500 {
		spray = append(spray, at(minute, "Login", "user_name", fmt.Sprint(i)))
	}
	tr.put(spray...)
	tr.settle(g)
	before := searches.Load()
	tr.put(at(2*minute, "Login", "user_name", "kim"))
	tr.settle(g)
	tr.expect("burst kim 2m0s")
	if before > 5 || searches.Load() == before {
		t.Errorf("%d searches for the new groups, and %d for the one that was dropped", before, searches.Load()-before)
	}
}

func TestManyGroupsAreReadInOneSearch(t *testing.T) {
	tr := embedded(t, burstRule)
	logins := func(after time.Duration, every int) (records []event.Record) {
		for i := 0; i < 600; i += every {
			records = append(records, at(time.Duration(i%2)*5*hour+after, "Login", "user_name", fmt.Sprint(i)))
		}
		return records
	}
	tr.put(slices.Concat(logins(0, 1), logins(minute, 75))...)
	var searches atomic.Int64
	tr.setHook(func(_ context.Context, method string, _ filter.Expr) error {
		if method == "Search" {
			searches.Add(1)
		}
		return nil
	})
	g := tr.gateway("a", func(o *engine.Options) { o.Poll = 100 * time.Millisecond })
	tr.put(logins(2*minute, 1)...)
	tr.settle(g)
	if alerts := tr.alerts(); len(alerts) != 8 || searches.Load() > 10 {
		t.Errorf("%d alerts after %d searches", len(alerts), searches.Load())
	}
}

func TestABadFileKeepsTheOldRules(t *testing.T) {
	tr := embedded(t, anyRule)
	g := tr.gateway("a")
	for _, bad := range []string{"- {id: any, titel: x}", strings.Replace(anyRule, "}", ", destinations: [nowhere]}", 1)} {
		before := g.state().RulesError
		must(t, os.WriteFile(tr.rules, []byte(bad), 0o600))
		eventually(t, "the mistake is told", func() bool {
			told := g.state().RulesError
			return told != before && strings.Contains(told, "rules.yaml:1")
		})
	}
	tr.put(at(0, "Delete"), at(0, "Login"), at(0, "Login"), at(0, "Login"))
	tr.settle(g)

	// The new rule makes nothing of what is stored, but counts it in the windows of new events.
	must(t, os.WriteFile(tr.rules, []byte(burstRule), 0o600))
	eventually(t, "the new rules are in force", func() bool { return g.state().RulesError == "" && g.Rule("burst") != nil })
	tr.expect("any  0s")
	tr.put(at(minute, "Login"), at(3*hour, "Delete"))
	tr.settle(g)
	tr.expect("any  0s", "burst  1m0s")
}

func TestAProblemBecomesOneEventADay(t *testing.T) {
	tr := embedded(t, `{id: health, title: Health, severity: high, query: 'source:"trail serve" name:"Health Problem"', group_by: code}`)
	tr.put(at(0, "Login"))
	var looks atomic.Int64
	withProblems := func(o *engine.Options) {
		o.Poll = time.Millisecond
		o.Problems = func(context.Context) []engine.Problem {
			return []engine.Problem{{Code: "archive-denied"}, {Code: fmt.Sprint("passing-", looks.Add(1))}}
		}
	}
	a, b := tr.gateway("a", withProblems), tr.gateway("b", withProblems)
	eventually(t, "both have looked three times", func() bool { return looks.Load() >= 6 && len(tr.receiver.Taken()) > 0 })
	tr.settle(a, b)
	tr.expect("health archive-denied 0s")
	counts, err := tr.Count(t.Context(), []filter.Expr{filter.OneOf(event.FieldName, engine.ProblemEventName)})
	if err != nil || counts[0] != 1 {
		t.Errorf("%v, %v", counts, err)
	}
}

func TestAStateThatCannotBeUsedIsNamed(t *testing.T) {
	g := embedded(t, anyRule).gateway("a")
	if _, err := engine.Open(t.Context(), g.options); err == nil || !strings.Contains(err.Error(), "another trail serve") {
		t.Errorf("a second engine on the folder: %v", err)
	}
	g.stop()
	for content, want := range map[string]string{`{"gatew`: "damaged", `{"format_version":3}`: "newer release"} {
		must(t, os.WriteFile(filepath.Join(engine.Folder(g.options.DataDir), "state.json"), []byte(content), 0o600))
		if _, err := engine.Open(t.Context(), g.options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", content, err)
		}
	}
}

func TestReviewFindsTheAlertsOfAllThatIsStored(t *testing.T) {
	const text = alerttest.OrderFreeRules + `- {id: quiet, title: Quiet, severity: low, query: "name:Login", silence: 20m}`
	tr, rules := embedded(t, text), alerttest.Rules(t, text)
	records := alerttest.RandomEvents(rand.New(rand.NewPCG(1, 1)), 1200, evening, 40)
	tr.put(records...)
	end := slices.MaxFunc(records, func(a, b event.Record) int { return a.Event.Time.Compare(b.Event.Time) }).Event.Time
	want := alerttest.Expected(rules, records, end)
	for range 2 {
		count, err := engine.Review(t.Context(), store.New(tr.hooked), rules, access.Policy{})
		if diff := cmp.Diff(want, alerttest.Labels(rules, tr.alerts())); err != nil || count != len(want) || diff != "" {
			t.Fatalf("%d alerts, %v: %s", count, err, diff)
		}
	}
}
