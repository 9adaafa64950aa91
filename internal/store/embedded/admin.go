package embedded

import (
	"context"
	"math"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded/segment"
)

// Rejected lists an organization's rejected records, newest first.
func (b *Backend) Rejected(
	ctx context.Context, organization string, after *store.Cursor, limit int,
) (page []*event.Rejected, err error) {
	received, id := int64(math.MaxInt64), ""
	if after != nil {
		received, id = segment.Nanos(after.Time), after.ID
	}
	err = b.view(ctx, func(tx *transaction) error {
		var wanted []location
		var at address
		var nanos int64
		const query = `SELECT address, received FROM rejected WHERE organization = ? AND (received, id) < (?, ?)
			ORDER BY received DESC, id DESC LIMIT ?`
		err := tx.eachRow(query, []any{organization, received, id, max(limit, 0)}, []any{&at, &nanos}, func() error {
			day := event.DayOf(time.Unix(0, nanos))
			wanted = append(wanted, location{event.Partition{Kind: event.KindRejected, Day: day}, at})
			return nil
		})
		if err != nil {
			return err
		}
		// Store.Limited counts the memory of rejected records itself, so the request's context stays out.
		records, err := fetch(context.Background(), tx, wanted)
		for _, record := range records {
			page = append(page, record.Rejected)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return page, nil
}

// Sources lists the agents whose records are held.
func (b *Backend) Sources(ctx context.Context, organization string) (sources []store.Source, err error) {
	const query = `SELECT organization, source,
		sum(records * (partition LIKE 'events-%')),
		sum(records * (partition LIKE 'late-%')),
		sum(records * (partition LIKE 'rejected-%')),
		max(last_time), max(last_received)
		FROM sources WHERE ? IN ('', organization) GROUP BY 1, 2 ORDER BY 1, 2`
	var s store.Source
	var lastTime, lastReceived int64
	into := []any{&s.Organization, &s.Name, &s.Events, &s.Late, &s.Rejected, &lastTime, &lastReceived}
	err = b.view(ctx, func(tx *transaction) error {
		return tx.eachRow(query, []any{organization}, into, func() error {
			s.LastReceived = toMillisecond(lastReceived)
			s.LastEvent = time.Time{}
			if s.Events > 0 {
				s.LastEvent = toMillisecond(lastTime)
			}
			sources = append(sources, s)
			return nil
		})
	})
	return sources, err
}

func toMillisecond(nanos int64) time.Time {
	return time.Unix(0, nanos).UTC().Truncate(time.Millisecond)
}

// Partitions counts the bytes of a partition's chunks, keys and segments, but not SQLite's overhead.
func (b *Backend) Partitions(ctx context.Context, organization string) (sizes []store.PartitionSize, err error) {
	const query = `SELECT name, sum(records),
		(?1 = '') * (bytes + (SELECT coalesce(sum(segments.bytes), 0) FROM segments WHERE segments.partition = name))
		FROM partitions JOIN sources ON partition = name WHERE ?1 IN ('', organization) GROUP BY name ORDER BY name`
	var size store.PartitionSize
	var name string
	err = b.view(ctx, func(tx *transaction) error {
		return tx.eachRow(query, []any{organization}, []any{&name, &size.Records, &size.Bytes}, func() error {
			size.Partition, _ = event.ParsePartition(name)
			sizes = append(sizes, size)
			return nil
		})
	})
	return sizes, err
}
