package segment

import (
	"cmp"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// exportPageSize is the size from which a page after the first is taken to be part of an export.
const exportPageSize = 500

// Search gives one page of events.
func (r *Reader) Search(search store.Search) ([]*event.Event, error) {
	if search.Limit <= 0 {
		return nil, r.err
	}
	r.readOnce = search.Limit >= exportPageSize && search.After != nil
	defer func() { r.readOnce = false }()

	where := filter.AllOf(search.Where, afterCursor(search.After, search.Order))
	page := r.page(where, search)
	if r.err != nil {
		return nil, r.err
	}
	return page, nil
}

// afterCursor matches the events that follow a cursor.
func afterCursor(cursor *store.Cursor, direction store.Order) filter.Expr {
	if cursor == nil {
		return nil
	}
	if direction == store.NewestFirst {
		return filter.Before{Time: cursor.Time, ID: cursor.ID}
	}
	// No ID lies between the cursor's and this one.
	upToCursor := filter.Before{Time: cursor.Time, ID: cursor.ID + "\x00"}
	return filter.And{filter.Between{From: cursor.Time}, filter.Not{Expr: upToCursor}}
}

// page reads segments in the search's order, until no other can hold an event of the page.
func (r *Reader) page(where filter.Expr, search store.Search) []*event.Event {
	selectRows := r.compile(where)
	newestFirst := search.Order == store.NewestFirst
	// Multiplied by the sign, a comparison of times follows the search's order.
	sign := 1
	if newestFirst {
		sign = -1
	}

	var candidates []Ref
	for s := range r.segments(where, search.Order) {
		if len(candidates) >= search.Limit {
			pageEnd := candidates[search.Limit-1].Time
			if newestFirst && s.Last < pageEnd || !newestFirst && s.First > pageEnd {
				break
			}
		}
		rows := selectRows(r, s, allRows(s))
		if rows == nil {
			continue
		}
		inOrder := rows.rising()
		if newestFirst {
			inOrder = rows.falling()
		}
		// One segment can give no more than a page.
		refs, full := r.order(s), len(candidates)+search.Limit
		for row := range inOrder {
			candidates = append(candidates, refs[row])
			if len(candidates) == full {
				break
			}
		}
		candidates = firstWithTies(candidates, search.Limit, sign)
	}

	events := r.events(candidates...)
	slices.SortFunc(events, func(a, b *event.Event) int {
		return sign * cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.ID, b.ID))
	})
	return events[:min(len(events), search.Limit)]
}

// firstWithTies keeps the first refs by time, up to the limit. It also keeps all that have the time
// of the last one, because only their IDs can decide among those.
func firstWithTies(refs []Ref, limit, sign int) []Ref {
	if len(refs) < limit {
		return refs
	}
	slices.SortFunc(refs, func(a, b Ref) int { return sign * cmp.Compare(a.Time, b.Time) })
	end := limit
	for end < len(refs) && refs[end].Time == refs[limit-1].Time {
		end++
	}
	return refs[:end]
}
