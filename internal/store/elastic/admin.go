package elastic

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// Rejected lists an organization's rejected records, newest first.
func (b *Backend) Rejected(
	ctx context.Context, organization string, after *store.Cursor, limit int,
) ([]*event.Rejected, error) {
	where := filter.OneOf(event.FieldOrganization, organization)
	if after != nil {
		where = filter.AllOf(where, filter.Before(*after))
	}
	r, err := b.searchOne(ctx, b.indicesOf(event.KindRejected), object{
		"query":            compiler{}.query(where),
		"sort":             sortBy(store.NewestFirst),
		"size":             limit,
		"track_total_hits": false,
	})
	if err != nil {
		return nil, err
	}
	page := make([]*event.Rejected, len(r.Hits.Hits))
	for i, h := range r.Hits.Hits {
		record, err := h.record()
		if err != nil {
			return nil, err
		}
		if record.Rejected == nil {
			return nil, unavailablef("the document %q in %s is not a rejected record", h.Key, h.Index)
		}
		page[i] = record.Rejected
	}
	return page, nil
}

func ownedBy(organization string) filter.Expr {
	if organization == "" {
		return filter.Everything()
	}
	return filter.OneOf(event.FieldOrganization, organization)
}

// Sources lists the agents whose records are held.
func (b *Backend) Sources(ctx context.Context, organization string) ([]store.Source, error) {
	type sourceKey struct{ organization, name string }
	sources := map[sourceKey]store.Source{}
	for _, kind := range allKinds {
		buckets, err := b.sourceBuckets(ctx, kind, organization)
		if err != nil {
			return nil, err
		}
		for _, found := range buckets {
			key, _ := found.Key.(object)
			owner, _ := key["organization"].(string)
			name, _ := key["source"].(string)
			s := sources[sourceKey{owner, name}]
			s.Organization = owner
			s.Name = name
			if received := found.LastReceived.time(); received.After(s.LastReceived) {
				s.LastReceived = received
			}
			switch kind {
			case event.KindEvents:
				s.Events = found.Count
				s.LastEvent = found.LastEvent.time()
			case event.KindLate:
				s.Late = found.Count
			case event.KindRejected:
				s.Rejected = found.Count
			}
			sources[sourceKey{owner, name}] = s
		}
	}
	return slices.SortedFunc(maps.Values(sources), func(a, b store.Source) int {
		return cmp.Or(strings.Compare(a.Organization, b.Organization), strings.Compare(a.Name, b.Name))
	}), nil
}

// sourceBuckets gives a bucket for each organization and source that has records of the kind.
func (b *Backend) sourceBuckets(ctx context.Context, kind event.Kind, organization string) ([]bucket, error) {
	const pageSize = 2000
	composite := object{"size": pageSize, "sources": []object{
		{"organization": object{"terms": object{"field": event.FieldOrganization}}},
		{"source": object{"terms": object{"field": event.FieldSource}}},
	}}
	bySource := object{"composite": composite, "aggs": object{
		"lastEvent":    object{"max": object{"field": timeField}},
		"lastReceived": object{"max": object{"field": "received_at"}},
	}}

	var all []bucket
	for {
		found, err := b.aggregate(ctx, b.indicesOf(kind), ownedBy(organization), bySource)
		if err != nil {
			return nil, err
		}
		all = append(all, found.Buckets...)
		if len(found.Buckets) < pageSize {
			return all, nil
		}
		composite["after"] = found.AfterKey
	}
}

// Partitions counts the bytes of an index's primary shards.
func (b *Backend) Partitions(ctx context.Context, organization string) ([]store.PartitionSize, error) {
	const maxIndices = 60_000
	indices := b.indicesOf(allKinds...)
	byIndex := object{"terms": object{"field": "_index", "size": maxIndices}}
	found, err := b.aggregate(ctx, indices, ownedBy(organization), byIndex)
	if err != nil {
		return nil, err
	}

	// An index holds all organizations, so its size says nothing of one.
	var stats struct {
		Indices map[string]struct {
			Primaries struct {
				Store struct {
					Bytes int64 `json:"size_in_bytes"`
				}
			}
		}
	}
	if organization == "" {
		const path = "/_stats/store?ignore_unavailable=true&filter_path=indices.*.primaries.store.size_in_bytes"
		if err := b.do(ctx, http.MethodGet, "/"+indices+path, &stats); err != nil {
			return nil, err
		}
	}

	var sizes []store.PartitionSize
	counts := found.counts()
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		if partition, ours := event.ParseIndex(b.prefix, name); ours {
			bytes := stats.Indices[name].Primaries.Store.Bytes
			sizes = append(sizes, store.PartitionSize{Partition: partition, Records: counts[name], Bytes: bytes})
		}
	}
	return sizes, nil
}
