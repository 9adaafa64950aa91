package gateway_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestWhatOneResourceAndOneUserAre(t *testing.T) {
	onBoth(t, func(t *testing.T, tr *trail) {
		tr.put(
			line("a", 9*time.Hour, "project_id", "p", "resource_type", "VM", "resource_id", "1", "resource_name", "web", "user_id", "u1", "user_name", "kim@example.com"),
			line("renamed", 8*time.Hour, "project_id", "p", "resource_type", "VM", "resource_id", "1", "resource_name", "www", "user_id", "u1"),
			line("other type", 7*time.Hour, "project_id", "p", "resource_type", "Disk", "resource_id", "1", "user_id", "u2", "user_name", "lee@example.com"),
			line("other project", 6*time.Hour, "project_id", "q", "resource_type", "VM", "resource_id", "1", "user_name", "lee@example.com"),
			line("name alone", 5*time.Hour, "project_id", "p", "resource_type", "VM", "resource_name", "web", "user_id", "u3"))
		counts := func(history, events int) string {
			return fmt.Sprintf(`{"resource":{"history":{"totalCount":%d}},"user":{"events":{"totalCount":%d}}}`, history, events)
		}
		tr.ask(everyProject, `{ events(order: OLDEST_FIRST) { nodes { resource { history { totalCount } } user { events { totalCount } } } } }`).
			is(t, `{"events":{"nodes":[`+counts(2, 2)+","+counts(2, 2)+","+counts(1, 1)+","+counts(1, 2)+","+counts(1, 1)+`]}}`)
		tr.ask(everyProject, `{ events(filter: {names: "a"}) { nodes { resource { history(first: 1) { nodes { name } pageInfo { hasNextPage } } }
			user { one: events(filter: {resourceNames: "web"}) { nodes { name } } other: events(filter: {resourceNames: "www"}) { nodes { name } } } } } }`).
			is(t, `{"events":{"nodes":[{"resource":{"history":{"nodes":[{"name":"renamed"}],"pageInfo":{"hasNextPage":true}}},
			"user":{"one":{"nodes":[{"name":"a"}]},"other":{"nodes":[{"name":"renamed"}]}}}]}}`)
	})
}

func TestChangesCompareValuesNotTheirSpelling(t *testing.T) {
	tr := embedded(t)
	with := func(age time.Duration, attributes string) string {
		return "{" + attributes + "," + line("x", age, "project_id", "p", "resource_id", "1")[1:]
	}
	tr.put(with(2*time.Hour, `"same":[{"a":"é","b":1}],"big":9223372036854775808,"shape":{"x":1},"list":[{"n":1}],"gone":1,"unset":5`),
		with(time.Hour, `"same":[{"b":1,"a":"\u00e9"}],"big":9223372036854775809,"shape":2,"list":{"n":2},"new":true,"unset":null,"nothing":null`))
	tr.ask(everyProject, `{ events(first: 1) { nodes { resource { changes { key before after } } } } }`).is(t, `{"events":{"nodes":[{"resource":{"changes":[
		{"key":"big","before":9223372036854775808,"after":9223372036854775809},{"key":"shape","before":{"x":1},"after":2},
		{"key":"list.n","before":[1],"after":2},{"key":"new","before":null,"after":true},{"key":"unset","before":5,"after":null}]}}]}}`)
}

// Some keys are in nearly every event and some in few, so that each round of the search is needed.
func TestChangesAgreeWithAModelInAFixedFewRequests(t *testing.T) {
	type change struct {
		Key           string
		Before, After *int
	}
	random := rand.New(rand.NewPCG(1, 2))
	var lines []string
	var want [][]change
	last := map[string]*int{}
	for i := range 400 {
		resource := fmt.Sprint("r", random.IntN(3))
		fields, changes := []any{"project_id", "p", "resource_id", resource, "user_id", fmt.Sprint(i % 40)}, []change{}
		for k, oneIn := range []int{1, 2, 5, 5, 5, 20, 60, 60} {
			if random.IntN(oneIn) > 0 {
				continue
			}
			key, value := fmt.Sprint("k", k), random.IntN(2)
			if before := last[resource+key]; before == nil || *before != value {
				changes = append(changes, change{key, before, &value})
			}
			fields, last[resource+key] = append(fields, key, value), &value
		}
		lines, want = append(lines, line("x", time.Duration(400-i)*10*time.Minute, fields...)), append(want, changes)
	}
	onBoth(t, func(t *testing.T, tr *trail) {
		tr.put(lines...)
		var got struct {
			Events struct {
				Nodes []struct{ Resource struct{ Changes []change } }
			}
		}
		tr.ask(everyProject, `{ events(first: 400, order: OLDEST_FIRST) { nodes { resource { changes { key before after } } } } }`).into(t, &got)
		for i := range want {
			if diff := cmp.Diff(want[i], got.Events.Nodes[i].Resource.Changes); diff != "" {
				t.Fatalf("event %d: %s", i, diff)
			}
		}
		for fields, most := range map[string]int64{
			`resource { changes { key } }`: 4,
			`resource { history { totalCount nodes { id } } } user { events { totalCount edges { cursor } } }`: 5,
			`resource { history(first: 5) { nodes { resource { changes { key } } } } }`:                        5,
		} {
			tr.backend.searches.Store(0)
			tr.ask(everyProject, `{ events(first: 50) { nodes { `+fields+` } } }`).into(t, &got)
			if made := tr.backend.searches.Load(); made > most {
				t.Errorf("%s: %d requests to the store, want at most %d", fields, made, most)
			}
		}
	})
}
