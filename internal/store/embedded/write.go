package embedded

import (
	"context"
	"time"

	"trailkeep/internal/base/spare"
	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/packed"
	"trailkeep/internal/event/searchable"
	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded/segment"
)

// Write stores the records in one transaction. A key is unique in the whole store, so a replay is
// a duplicate also where it would be filed under another day or kind.
func (b *Backend) Write(ctx context.Context, records []event.Record) ([]store.WriteResult, error) {
	w := batch{records: records, results: make([]store.WriteResult, len(records)), keys: make([]string, len(records))}

	// Group the records by partition, because a chunk holds those of only one.
	var partitions []event.Partition
	indexes := map[event.Partition][]int{}
	for i, record := range records {
		partition := record.Partition()
		w.keys[i] = record.Key()
		w.results[i].Partition = partition
		if !timesFit(record) {
			w.results[i].Status = store.Refused
			w.results[i].Reason = "its time lies outside the years 1970 to 2262"
			continue
		}
		if indexes[partition] == nil {
			partitions = append(partitions, partition)
		}
		indexes[partition] = append(indexes[partition], i)
	}

	err := b.update(ctx, func(tx *transaction) error {
		catalog, err := b.currentCatalog(tx)
		if err != nil {
			return err
		}
		// The write goes on even if its sender has gone, so that its work is not lost.
		index := segment.NewReader(context.Background(), newSegmentSource(context.Background(), tx), catalog, &b.cache)
		defer index.Close()
		w.scratch = scratches.Get()
		defer w.release()
		return w.store(keyFinder{tx, index}, partitions, indexes)
	})
	if err != nil {
		return nil, err
	}
	return w.results, nil
}

func timesFit(record event.Record) bool {
	return segment.FitsNanos(record.ReceivedAt()) && (record.Event == nil || segment.FitsNanos(record.Event.Time))
}

// batch is one Write under way.
type batch struct {
	records []event.Record
	keys    []string
	results []store.WriteResult

	keyFinder
	*scratch
	// stored has the partition of each key that was stored before, or by this batch so far.
	stored map[string]event.Partition
	// lastChunk is the highest ID that a chunk has had.
	lastChunk int64
}

// scratch is the memory for making lines and indexing them.
type scratch struct {
	copied searchable.Copy
	lines  packed.Writer
}

var scratches = spare.NewList[scratch](1)

func (s *scratch) release() {
	const valueBytes = 128
	scratches.Put(s, s.lines.Memory()+valueBytes*cap(s.copied.Leaves()))
}

func (w *batch) store(finder keyFinder, partitions []event.Partition, indexes map[event.Partition][]int) (err error) {
	w.keyFinder = finder
	w.stored, err = w.partitionsOf(w.records, w.keys)
	if err != nil {
		return err
	}
	// Chunk IDs follow the clock. Otherwise a store that is restored from a backup would use addresses
	// again that the archive has passed already, and those records would never be archived.
	err = w.tx.oneRow(`SELECT max(last_chunk, ?) FROM state`, []any{time.Now().UnixMicro()}, &w.lastChunk)
	if err != nil {
		return err
	}

	deltas := make([]*partitionDelta, len(partitions))
	for i, partition := range partitions {
		deltas[i], err = w.writePartition(partition, indexes[partition])
		if err != nil {
			return err
		}
	}
	// The index changes last, since the search for former copies reads it as it was.
	for _, added := range deltas {
		for _, built := range added.segments {
			if err := addSegment(w.tx, added.partition, built); err != nil {
				return err
			}
		}
	}
	return w.tx.exec(`UPDATE state SET last_chunk = ?`, w.lastChunk)
}

// writePartition stores the batch's records at the indexes, which all belong to the partition.
func (w *batch) writePartition(partition event.Partition, indexes []int) (*partitionDelta, error) {
	added := &partitionDelta{partition: partition.String(), sources: map[sourceKey]sourceTotals{}}
	w.lines.Reset()
	lines := make([]packed.Line, 0, len(indexes))
	for _, i := range indexes {
		first, duplicate, err := w.findCopy(i)
		if err != nil {
			return nil, err
		}
		if duplicate {
			w.results[i] = store.WriteResult{Status: store.Duplicate, Partition: first}
			continue
		}
		line, err := w.addRecord(added, i, firstAddressOf(w.lastChunk+1)+address(len(lines)))
		if err != nil {
			return nil, err
		}
		lines = append(lines, line)
	}
	if len(lines) == 0 {
		return added, nil
	}

	w.lastChunk = idOf(added.lastAddress)
	lines, freed, err := withSmallChunks(w.tx, added.partition, lines)
	if err != nil {
		return nil, err
	}
	taken, err := insertChunks(w.tx, added.partition, pack(lines))
	if err != nil {
		return nil, err
	}
	added.bytes += taken - freed
	return added, added.saveTotals(w.tx)
}

// findCopy says where a record is stored already, if it is. It leaves a new event's searchable copy in w.copied.
func (w *batch) findCopy(i int) (in event.Partition, found bool, err error) {
	if in, found := w.stored[w.keys[i]]; found {
		return in, true, nil
	}
	record := w.records[i]
	if record.Event != nil {
		w.copied.Fill(record.Event)
	}
	former, has := record.FormerID(func(string) (time.Time, bool) { return w.copied.Tracer.PlainTime(record.Event) })
	if !has {
		return in, false, nil
	}
	return w.findFormerCopy(record, former)
}

// addRecord follows findCopy.
func (w *batch) addRecord(added *partitionDelta, i int, at address) (packed.Line, error) {
	record := w.records[i]
	w.results[i].Status = store.Stored
	w.stored[w.keys[i]] = w.results[i].Partition
	added.count(record, at)

	var leaves []jsonscan.Leaf
	if record.Event != nil {
		leaves = w.copied.Leaves()
		if !record.Late {
			added.segments = indexEvent(added.segments, record.Event, &w.copied, at)
		}
	}
	line := w.lines.Line(record, leaves, at)

	if r := record.Rejected; record.Event == nil {
		const list = `INSERT INTO rejected VALUES (?, ?, ?, ?)`
		if err := w.tx.exec(list, r.Organization, r.ReceivedAt.UnixNano(), r.ID, int64(at)); err != nil {
			return line, err
		}
	}
	if !needsKey(record) {
		return line, nil
	}
	added.bytes += len(w.keys[i])
	return line, insertKey(w.tx, w.keys[i], added.partition, at)
}
