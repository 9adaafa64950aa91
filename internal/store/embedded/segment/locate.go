package segment

import (
	"math"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

// Locate finds an organization's events by their IDs, among those whose ID begins with their time. It
// passes over segments of version 1.
func (r *Reader) Locate(organization string, ids []string) (map[string]Ref, error) {
	found := map[string]Ref{}
	first, last := int64(math.MaxInt64), int64(-1)
	times := make([]int64, len(ids))
	for i, id := range ids {
		stated, _ := event.TimeOfID(id)
		times[i] = Nanos(stated)
		first, last = min(first, times[i]), max(last, times[i])
	}
	// An ID has the time to the millisecond.
	const precision = int64(time.Millisecond)

	owned := &question{ofField(event.FieldOrganization), oneOf(organization)}
	for _, s := range r.catalog.sorted[store.OldestFirst] {
		if s.Version != Version || s.Last < first || s.First-precision >= last {
			continue
		}
		var candidates []string
		for i, id := range ids {
			if s.First-precision < times[i] && times[i] <= s.Last {
				candidates = append(candidates, id)
			}
		}
		if candidates == nil {
			continue
		}
		hasID := &question{ofField(event.FieldID), oneOf(candidates...)}
		rows := r.match(s, hasID)
		if rows != nil {
			rows = rows.intersect(r.match(s, owned))
		}
		if rows == nil {
			continue
		}
		refs := r.order(s)
		r.index(s).eachColumn(s, &hasID.columns, func(c *column) {
			for _, e := range c.entries {
				if rows.has(e.row()) {
					found[strings.Clone(c.value(int(e.value())))] = refs[e.row()]
				}
			}
		})
	}
	return found, r.err
}
