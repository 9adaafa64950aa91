package elastic

import (
	"context"
	"errors"
	"slices"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

const (
	keysPerSearch = 2000
	// copiesPerKey allows for agents that write directly, and may have left a key in several indices.
	copiesPerKey = 5
	// firstDatedID sorts after the IDs of events that state no time, which begin with twelve zeros.
	firstDatedID = "000000000001"
)

// withoutReplays gives the records that are still to be sent. Elasticsearch itself notices a replay
// only under the same ID in the same index, so copies under another index or ID are looked up here.
func (b *Backend) withoutReplays(ctx context.Context, batch []pending) []pending {
	lookUp(ctx, b.mayBeInOtherIndex(ctx, batch), b.findByKey)
	batch = slices.DeleteFunc(batch, pending.decided)

	lookUp(ctx, withFormerIDs(batch), b.findByFormerID)
	return slices.DeleteFunc(batch, pending.decided)
}

// lookUp calls find, which reports the duplicates among the records or fails. If its search is too long
// for the cluster or a proxy, each half of the records is looked up by itself. After any other failure
// the records are left for their sender to retry, because sending them could store them twice.
func lookUp(ctx context.Context, records []pending, find func(context.Context, []pending) error) {
	if len(records) == 0 {
		return
	}
	err := find(ctx, records)
	if err == nil {
		return
	}

	// A proxy that refuses a look-up of so few would refuse the documents too.
	const fewest = 16
	if errors.Is(err, errSearchTooLong) && len(records) > fewest {
		half := len(records) / 2
		lookUp(ctx, records[:half], find)
		lookUp(ctx, records[half:], find)
		return
	}
	for _, p := range records {
		p.result.Status = store.Retry
		p.result.Reason = err.Error()
	}
}

// mayBeInOtherIndex gives the records that an earlier reading may have filed under another day.
func (b *Backend) mayBeInOtherIndex(ctx context.Context, batch []pending) []pending {
	var misdated idRange
	if slices.ContainsFunc(batch, func(p pending) bool { return !p.FiledByArrival() }) {
		misdated = b.misdatedIDs(ctx)
	}
	var records []pending
	for _, p := range batch {
		if p.FiledByArrival() || misdated.contains(p.ID()) {
			records = append(records, p)
		}
	}
	return records
}

// findByKey reports as a duplicate each record whose key is in any index.
func (b *Backend) findByKey(ctx context.Context, records []pending) error {
	keys := make([]string, len(records))
	for i, p := range records {
		keys[i] = p.Key()
	}
	var requests []request
	for some := range slices.Chunk(keys, keysPerSearch) {
		r := copiesRequest(b.indicesOf(allKinds...), keysQuery(some), len(some))
		r.body["_source"] = false
		requests = append(requests, r)
	}
	replies, err := b.search(ctx, requests...)
	if err != nil {
		return err
	}

	stored := map[string]event.Partition{}
	for _, r := range replies {
		for _, h := range r.Hits.Hits {
			if partition, ours := event.ParseIndex(b.prefix, h.Index); ours && stored[h.Key].Kind != event.KindEvents {
				stored[h.Key] = partition
			}
		}
	}
	for i, p := range records {
		if partition, found := stored[keys[i]]; found && p.IsCoveredBy(partition) {
			p.reportDuplicate(partition)
		}
	}
	return nil
}

func keysQuery(keys []string) object { return object{"ids": object{"values": keys}} }

// copiesRequest asks for the stored copies of so many records.
func copiesRequest(indices string, query object, records int) request {
	body := object{"query": query, "size": copiesPerKey * records, "track_total_hits": false}
	return request{indices: indices, body: body}
}

// idRange is the lowest and the highest ID that a search found. The zero value contains no ID.
type idRange struct {
	lowest, highest string
	asOf            time.Time
}

func (r idRange) contains(id string) bool { return r.lowest <= id && id <= r.highest }

// misdatedIDs gives the range of the events whose stated time was too far ahead to be believed. A replay
// on a later day believes it, and would file them again. If the search fails the last answer stands,
// so that one old index that cannot be read does not stop all writes.
func (b *Backend) misdatedIDs(ctx context.Context) idRange {
	var known idRange
	if last := b.misdated.Load(); last != nil {
		known = *last
	}
	if time.Since(known.asOf) < stateMaxAge {
		return known
	}

	misdated := allOf(
		object{"term": object{"time_estimated": true}},
		object{"range": object{idField: object{"gte": firstDatedID}}},
	)
	first := func(direction string) request {
		return request{indices: b.indicesOf(event.KindEvents), body: object{
			"query":            misdated,
			"sort":             object{idField: direction},
			"size":             1,
			"_source":          false,
			"track_total_hits": false,
		}}
	}
	known.asOf = time.Now()
	replies, err := b.search(ctx, first("asc"), first("desc"))
	if err == nil {
		known = idRange{asOf: known.asOf}
		low, high := replies[0].Hits.Hits, replies[1].Hits.Hits
		if len(low) > 0 && len(high) > 0 {
			known.lowest = low[0].id()
			known.highest = high[0].id()
		}
	}
	b.misdated.Store(&known)
	return known
}
