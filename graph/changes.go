package graph

import (
	"bytes"
	"context"
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event/action"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// The earlier value of each attribute is looked up in rounds. Each round is one batch for a
// whole group of events:
//
//  1. the resource's nearest earlier events,
//  2. more earlier events, which have one of the keys that are still missing,
//  3. one search for each key that is missing even then,
//  4. a longer one where that found an event whose value does not count, which is rare.
const (
	nearestEvents = 3
	fartherEvents = 12
	lastEvents    = 50
	// keysPerSearch is the most keys that the second round filters by. With more, it takes any earlier event.
	keysPerSearch  = 32
	maxKeySearches = 2000
)

// lookup finds the earlier values of one event's attributes.
type lookup struct {
	// history matches the events that may hold them.
	history filter.Expr
	own     *state
	before  map[string]json.RawMessage
	// missing is the keys whose earlier value is not found yet.
	missing []string
	// reached is the oldest event that has been looked at. The next search begins after it.
	reached *store.Cursor
}

func (resourceResolver) Changes(ctx context.Context, resource *model.Resource) ([]model.AttributeChange, error) {
	e := resource.Of
	if resourceHistory(e) == (history{}) {
		return nil, nil
	}
	type changesKey struct{}
	byID, err := model.LoadOnce(e.Group, changesKey{}, func() (map[string][]model.AttributeChange, error) {
		return replyStateOf(ctx).loadChanges(ctx, e.Group)
	})
	return byID[e.Stored.ID], err
}

// loadChanges gives the changes of each event that has a resource, by its ID.
func (r *replyState) loadChanges(ctx context.Context, group *model.Group) (map[string][]model.AttributeChange, error) {
	lookups := map[string]*lookup{}
	var all []*lookup
	for _, e := range group.Events {
		h := resourceHistory(e)
		if h == (history{}) || lookups[e.Stored.ID] != nil {
			continue
		}
		own, err := r.stateOf(ctx, e)
		if err != nil {
			return nil, err
		}
		l := &lookup{
			history: filter.AllOf(h.where(), own.mayFollow(e.Stored)),
			own:     own,
			before:  map[string]json.RawMessage{},
			missing: own.replacedKeys(),
			reached: store.CursorOf(e.Stored),
		}
		lookups[e.Stored.ID] = l
		all = append(all, l)
	}

	if err := r.findLastValues(ctx, all); err != nil {
		return nil, err
	}

	changes := make(map[string][]model.AttributeChange, len(lookups))
	for id, l := range lookups {
		if err := r.compute(ctx, func() { changes[id] = l.changes() }); err != nil {
			return nil, err
		}
	}
	return changes, nil
}

func (r *replyState) findLastValues(ctx context.Context, all []*lookup) error {
	for _, limit := range []int{nearestEvents, fartherEvents} {
		if err := r.lookBack(ctx, all, limit); err != nil {
			return err
		}
	}

	// The last rounds split each lookup into one for each missing key.
	var single []*lookup
	for _, l := range all {
		if len(single)+len(l.missing) > maxKeySearches {
			return problem.New(problem.LimitExceeded, "changes: over %d attributes have no value "+
				"in the recent history of their resources: ask for fewer events", maxKeySearches)
		}
		for _, key := range l.missing {
			one := *l
			one.missing = []string{key}
			single = append(single, &one)
		}
	}
	if err := r.lookBack(ctx, single, 1); err != nil {
		return err
	}
	return r.lookBack(ctx, single, lastEvents)
}

// lookBack searches up to limit earlier events for each lookup that still misses a key.
func (r *replyState) lookBack(ctx context.Context, lookups []*lookup, limit int) error {
	unfinished := slices.DeleteFunc(slices.Clone(lookups), func(l *lookup) bool { return len(l.missing) == 0 })
	for some := range slices.Chunk(unfinished, searchesPerRequest) {
		if err := r.lookBackOnce(ctx, some, limit); err != nil {
			return err
		}
	}
	return nil
}

// lookBackOnce makes one request to the store. Of the earlier events it keeps only the values that it finds.
func (r *replyState) lookBackOnce(ctx context.Context, lookups []*lookup, limit int) error {
	memory := r.memory.Part()
	defer memory.Release()
	ctx = fair.WithMemory(ctx, memory)
	pages, err := r.search(ctx, mapSlice(lookups, func(l *lookup) store.Search { return l.search(limit) }))
	if err != nil {
		return err
	}
	shown, err := r.show(ctx, pages...)
	if err != nil {
		return err
	}

	states := map[string]*state{}
	for i, page := range shown {
		l := lookups[i]
		for _, earlier := range page {
			if len(l.missing) == 0 {
				break
			}
			id := earlier.Stored.ID
			if states[id] == nil {
				states[id], err = r.stateOf(ctx, &earlier)
				if err != nil {
					return err
				}
			}
			if err := r.keepMemory(l.take(states[id])); err != nil {
				return err
			}
			// Clone the ID, or it would keep its whole event in memory.
			l.reached = &store.Cursor{Time: earlier.Stored.Time, ID: strings.Clone(id)}
		}
		if len(pages[i]) < limit {
			// The resource has no earlier events, so the missing keys are new.
			l.missing = nil
		}
	}
	return nil
}

func (l *lookup) search(limit int) store.Search {
	where := l.history
	if limit != nearestEvents && len(l.missing) <= keysPerSearch {
		telling := mapSlice(l.missing, filter.Exists)
		if !l.own.whole {
			telling = append(telling, namesVerbOf(action.Deletes))
		}
		where = filter.AllOf(where, filter.AnyOf(telling...))
	}
	return store.Search{Where: where, After: l.reached, Limit: limit}
}

// take keeps the values of missing keys that an earlier event has, and gives their size.
func (l *lookup) take(earlier *state) (size int) {
	if !l.own.follows(earlier) {
		return 0
	}
	if !l.own.whole && earlier.action.Kind == action.Deletes {
		// What was set before a deletion is gone.
		l.missing = nil
		return 0
	}
	l.missing = slices.DeleteFunc(l.missing, func(key string) bool {
		value := earlier.attributes.Value(key)
		if value != nil {
			l.before[key] = value
			size += len(value)
		}
		return value != nil
	})
	return size
}

func (l *lookup) changes() []model.AttributeChange {
	changes := []model.AttributeChange{}
	for _, key := range l.own.keys {
		before := l.before[key]
		after := l.own.attributes.Value(key)
		if l.own.action.Kind == action.Removes {
			before, after = after, nil
		}
		if !sameJSON(before, after) {
			changes = append(changes, model.AttributeChange{Key: key, Before: before, After: after})
		}
	}
	return changes
}

// sameJSON ignores escapes and the order of keys. A missing value equals null.
func sameJSON(a, b json.RawMessage) bool {
	return bytes.Equal(a, b) || reflect.DeepEqual(decodeJSON(a), decodeJSON(b))
}

func decodeJSON(text json.RawMessage) (value any) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	if text != nil && decoder.Decode(&value) != nil {
		return text
	}
	return value
}
