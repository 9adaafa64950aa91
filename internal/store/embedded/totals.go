package embedded

import (
	"trailkeep/internal/event"
	"trailkeep/internal/event/packed"
	"trailkeep/internal/store/embedded/segment"
)

// partitionDelta is what one Write adds to one partition.
type partitionDelta struct {
	partition string
	// searchable is false for late events and rejected records.
	searchable bool
	// indexes are the places of its records in the batch, and lines those of them that are new.
	indexes []int
	lines   []packed.Line
	// listed are those that belong into arrival_keys.
	listed []listedRecord
	// segments index the records that are to be searchable.
	segments    []*segment.Builder
	sources     map[sourceKey]sourceTotals
	lastAddress address
	bytes       int
}

type listedRecord struct {
	event.Record
	at address
}

func newPartitionDelta(partition event.Partition) *partitionDelta {
	return &partitionDelta{
		partition:  partition.String(),
		searchable: partition.Kind == event.KindEvents,
		sources:    map[sourceKey]sourceTotals{},
	}
}

type sourceKey struct{ organization, source string }

type sourceTotals struct{ records, lastTime, lastReceived int64 }

func (d *partitionDelta) count(record event.Record, at address) {
	key := sourceKey{organization: record.Organization()}
	if record.Event == nil {
		key.source = record.Rejected.Source
	} else {
		key.source = record.Event.Source
	}

	totals := d.sources[key]
	totals.records++
	totals.lastReceived = max(totals.lastReceived, record.ReceivedAt().UnixNano())
	if record.Event != nil && !record.Late {
		totals.lastTime = max(totals.lastTime, record.Event.Time.UnixNano())
	}
	d.sources[key] = totals
	d.lastAddress = at
}

// saveTotals adds the delta to the tables of sources and partitions.
func (d *partitionDelta) saveTotals(tx *transaction) error {
	const addToSource = `INSERT INTO sources VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET
		records = records + excluded.records,
		last_time = max(last_time, excluded.last_time),
		last_received = max(last_received, excluded.last_received)`
	for key, totals := range d.sources {
		err := tx.exec(addToSource,
			d.partition, key.organization, key.source, totals.records, totals.lastTime, totals.lastReceived)
		if err != nil {
			return err
		}
	}

	// A day that begins anew has no part in the chunks that it had when it expired.
	const addToPartition = `INSERT INTO partitions SELECT ?1, ?2, ?3, expired, expired
		FROM (SELECT coalesce(max(last_chunk), 0) AS expired FROM expired_chunks WHERE partition = ?1) WHERE true
		ON CONFLICT DO UPDATE SET
		last_address = excluded.last_address,
		bytes = bytes + excluded.bytes`
	return tx.exec(addToPartition, d.partition, int64(d.lastAddress), d.bytes)
}
