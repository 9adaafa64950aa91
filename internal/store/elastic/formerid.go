package elastic

import (
	"context"
	"slices"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
)

// withFormerIDs gives the records that may be stored under another ID, each with that ID.
func withFormerIDs(batch []pending) []pending {
	var records []pending
	for _, p := range batch {
		if former, has := p.FormerID(format.PlainTime); has {
			p.former = former
			records = append(records, p)
		}
	}
	return records
}

// findByFormerID reports as a duplicate each record that is stored under its former ID.
func (b *Backend) findByFormerID(ctx context.Context, records []pending) error {
	search := formerSearch{earliest: time.Now()}
	for _, p := range records {
		search.add(p.Record, p.former)
	}
	copies, err := b.findFormerCopies(ctx, search)
	if err != nil {
		return err
	}
	for _, p := range records {
		candidates := copies[p.former.Start]
		covers := func(stored event.Record) bool { return p.IsReplayOf(stored) && p.IsCoveredBy(stored.Partition()) }
		if i := slices.IndexFunc(candidates, covers); i >= 0 {
			p.reportDuplicate(candidates[i].Partition())
		}
	}
	return nil
}

// formerSearch says which former IDs to look for, and where.
type formerSearch struct {
	// keys are for the IDs that are known whole, and starts are the beginnings of the others.
	keys, starts []string
	// organizations and sources are those of the records in starts.
	organizations, sources []string
	// earliest is the first time under which a copy can be filed.
	earliest time.Time
	// rejected says that some of the records are rejected ones.
	rejected bool
}

func (s *formerSearch) add(r event.Record, former event.FormerID) {
	if former.Whole() {
		s.keys = append(s.keys, former.Start+"."+r.Organization())
	} else {
		s.starts = append(s.starts, former.Start)
		s.organizations = appendUnique(s.organizations, r.Organization())
		s.sources = appendUnique(s.sources, r.Event.Source)
	}
	if r.Event == nil {
		s.rejected = true
	} else if former.Earliest.Before(s.earliest) {
		s.earliest = former.Earliest
	}
}

func appendUnique(list []string, value string) []string {
	if slices.Contains(list, value) {
		return list
	}
	return append(list, value)
}

// findFormerCopies gives the stored records by the FormerID.Start that found them.
func (b *Backend) findFormerCopies(ctx context.Context, s formerSearch) (map[string][]event.Record, error) {
	indices := b.indicesIn(filter.Between{From: s.earliest, To: time.Now().Add(clockAhead)})
	indices += "," + b.indicesOf(event.KindLate)
	if s.rejected {
		indices += "," + b.indicesOf(event.KindRejected)
	}
	requests, err := b.searchesByStart(ctx, indices, s)
	if err != nil {
		return nil, err
	}
	for keys := range slices.Chunk(s.keys, keysPerSearch) {
		requests = append(requests, copiesRequest(indices, keysQuery(keys), len(keys)))
	}
	replies, err := b.search(ctx, requests...)
	if err != nil {
		return nil, err
	}

	copies := map[string][]event.Record{}
	for _, r := range replies {
		for _, h := range r.Hits.Hits {
			record, err := h.record()
			partition, ours := event.ParseIndex(b.prefix, h.Index)
			// What some other program wrote is no copy.
			if err != nil || !ours {
				continue
			}
			record.Late = partition.Kind == event.KindLate
			copies[record.ID()] = append(copies[record.ID()], record)
			// All starts have the same length.
			if len(s.starts) > 0 && len(record.ID()) > len(s.starts[0]) {
				start := record.ID()[:len(s.starts[0])]
				copies[start] = append(copies[start], record)
			}
		}
	}
	return copies, nil
}

// searchesByStart gives the requests for the IDs of which only the beginning is known. A prefix costs
// far more than a key, so it first asks whether the sources have any undated event at all.
func (b *Backend) searchesByStart(ctx context.Context, indices string, s formerSearch) ([]request, error) {
	if len(s.starts) == 0 {
		return nil, nil
	}
	owned := allOf(
		object{"terms": object{string(event.FieldOrganization): s.organizations}},
		object{"terms": object{string(event.FieldSource): s.sources}},
	)
	undated := allOf(owned, object{"range": object{idField: object{"lt": firstDatedID}}})
	probe, err := b.searchOne(ctx, indices, object{"query": undated, "size": 0, "terminate_after": 1})
	if err != nil || probe.Hits.Total.Value == 0 {
		return nil, err
	}

	// A cluster allows at least 1,024 clauses.
	const startsPerSearch = 500
	var requests []request
	for starts := range slices.Chunk(s.starts, startsPerSearch) {
		var prefixes []object
		for _, start := range starts {
			// The ID has doc values alone, on which a range is far quicker than a prefix. It is hexadecimal.
			prefixes = append(prefixes, object{"range": object{idField: object{"gte": start, "lt": start + "g"}}})
		}
		query := allOf(undated, anyOf(prefixes...))
		requests = append(requests, copiesRequest(indices, query, len(starts)))
	}
	return requests, nil
}
