package graph

import (
	"bytes"
	"context"
	"encoding/json"
	"reflect"
	"slices"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/filter"
	"trailkeep/internal/problem"
	"trailkeep/internal/store"
)

// A key's last value is sought in three rounds, each of them one batch for the whole cohort: in the
// nearest events, in more of those that hold a key still missing, and then key by key.
const (
	nearestEvents = 3
	fartherEvents = 12
	// keysPerSearch is the most keys that the second round names. With more it takes any event.
	keysPerSearch  = 32
	maxKeySearches = 2000
)

// inquiry seeks the last values of one event's attributes.
type inquiry struct {
	resource filter.Expr
	own      attributes
	before   map[string]json.RawMessage
	// missing is the keys still sought, in the events before the place reached.
	missing []string
	reached *store.Cursor
}

func (resourceResolver) Changes(ctx context.Context, resource *model.Resource) ([]model.AttributeChange, error) {
	e := resource.Of
	if resourceThread(e) == (thread{}) {
		return nil, nil
	}
	type changesKey struct{}
	inquiries, err := model.Share(e.Cohort, changesKey{}, func() (map[string]*inquiry, error) { return readingOf(ctx).inquire(ctx, e.Cohort) })
	if err != nil {
		return nil, err
	}
	q, changes := inquiries[e.Stored.ID], []model.AttributeChange{}
	for _, key := range q.own.keys {
		if before, after := q.before[key], q.own.value(key); !sameJSON(before, after) {
			changes = append(changes, model.AttributeChange{Key: key, Before: before, After: after})
		}
	}
	return changes, nil
}

func (r *reading) inquire(ctx context.Context, cohort *model.Cohort) (map[string]*inquiry, error) {
	byID := map[string]*inquiry{}
	var all []*inquiry
	for _, e := range cohort.Events {
		if t := resourceThread(e); t != (thread{}) && byID[e.Stored.ID] == nil {
			q := &inquiry{resource: t.where(), own: attributesOf(e.Stored, e.Hidden), before: map[string]json.RawMessage{}, reached: store.CursorOf(e.Stored)}
			q.missing = slices.Clone(q.own.keys)
			byID[e.Stored.ID], all = q, append(all, q)
		}
	}
	for _, limit := range []int{nearestEvents, fartherEvents} {
		if err := r.lookBack(ctx, all, limit); err != nil {
			return nil, err
		}
	}
	var single []*inquiry
	for _, q := range all {
		for _, key := range q.missing {
			single = append(single, &inquiry{resource: q.resource, before: q.before, missing: []string{key}, reached: q.reached})
		}
	}
	if len(single) > maxKeySearches {
		return nil, problem.New(problem.LimitExceeded, "changes: over %d attributes have no value in the recent history of their resources: ask for fewer events", maxKeySearches)
	}
	return byID, r.lookBack(ctx, single, 1)
}

func (r *reading) lookBack(ctx context.Context, inquiries []*inquiry, limit int) error {
	open := slices.DeleteFunc(slices.Clone(inquiries), func(q *inquiry) bool { return len(q.missing) == 0 })
	pages, err := r.search(ctx, each(open, func(q *inquiry) store.Search {
		where := q.resource
		if limit != nearestEvents && len(q.missing) <= keysPerSearch {
			where = filter.AllOf(where, filter.AnyOf(each(q.missing, filter.Exists)...))
		}
		return store.Search{Where: where, After: q.reached, Limit: limit}
	}))
	if err != nil {
		return err
	}
	parsed := map[string]attributes{}
	for i, page := range r.show(pages...) {
		q := open[i]
		for _, earlier := range page {
			if len(q.missing) == 0 {
				break
			}
			if _, ok := parsed[earlier.Stored.ID]; !ok {
				parsed[earlier.Stored.ID] = attributesOf(earlier.Stored, earlier.Hidden)
			}
			q.take(parsed[earlier.Stored.ID])
			q.reached = store.CursorOf(earlier.Stored)
		}
		if len(pages[i]) < limit {
			q.missing = nil
		}
	}
	return nil
}

func (q *inquiry) take(earlier attributes) {
	q.missing = slices.DeleteFunc(q.missing, func(key string) bool {
		value := earlier.value(key)
		if value != nil {
			q.before[key] = value
		}
		return value != nil
	})
}

// sameJSON looks past escapes and the order of keys, and takes no value for null.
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
