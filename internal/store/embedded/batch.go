package embedded

import (
	"time"

	"trailkeep/internal/base/spare"
	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/packed"
	"trailkeep/internal/event/searchable"
	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded/segment"
)

// batch is one Write under way.
type batch struct {
	records []event.Record
	keys    []string
	results []store.WriteResult
	// partitions group the records, because a chunk holds those of only one.
	partitions []*partitionDelta
	growing    *growing

	keyFinder
	*scratch
	// stored has the partition of each key that was stored before, or by this batch so far.
	stored map[string]event.Partition
	// lastChunk is the highest ID that a chunk has had, and chunkBefore that before this write.
	lastChunk, chunkBefore int64
	// added has the new records in order of address.
	added []listedRecord
}

func newBatch(records []event.Record) *batch {
	w := &batch{records: records, results: make([]store.WriteResult, len(records)), keys: make([]string, len(records))}
	known := map[event.Partition]*partitionDelta{}
	for i, record := range records {
		partition := record.Partition()
		w.keys[i] = record.Key()
		w.results[i].Partition = partition
		if !timesFit(record) {
			w.results[i].Status = store.Refused
			w.results[i].Reason = "its time lies outside the years 1970 to 2262"
			continue
		}
		added := known[partition]
		if added == nil {
			added = newPartitionDelta(partition)
			known[partition] = added
			w.partitions = append(w.partitions, added)
		}
		added.indexes = append(added.indexes, i)
	}
	return w
}

func timesFit(record event.Record) bool {
	return segment.FitsNanos(record.ReceivedAt()) && (record.Event == nil || segment.FitsNanos(record.Event.Time))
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

// prepare makes the lines and the index of a partition's new records. It changes nothing in the store.
func (w *batch) prepare(added *partitionDelta) error {
	if w.isGrowing(added) {
		added.segments = []*segment.Builder{w.growing.builder}
	}
	added.lines = make([]packed.Line, 0, len(added.indexes))
	for _, i := range added.indexes {
		first, duplicate, err := w.findCopy(i)
		if err != nil {
			return err
		}
		if duplicate {
			w.results[i] = store.WriteResult{Status: store.Duplicate, Partition: first}
		} else {
			w.addRecord(added, i, firstAddressOf(w.lastChunk+1)+address(len(added.lines)))
		}
	}
	if len(added.lines) > 0 {
		w.lastChunk = idOf(added.lastAddress)
	}
	return nil
}

func (w *batch) isGrowing(added *partitionDelta) bool {
	return w.growing != nil && w.growing.partition == added.partition
}

// findCopy says where a record is stored already, if it is. It leaves a new event's searchable copy in w.copied.
func (w *batch) findCopy(i int) (in event.Partition, found bool, err error) {
	record := w.records[i]
	if in, found := w.stored[w.keys[i]]; found && record.IsCoveredBy(in) {
		return in, true, nil
	}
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
func (w *batch) addRecord(added *partitionDelta, i int, at address) {
	record := w.records[i]
	w.results[i].Status = store.Stored
	w.stored[w.keys[i]] = w.results[i].Partition
	added.count(record, at)
	w.added = append(w.added, listedRecord{record, at})

	var leaves []jsonscan.Leaf
	if record.Event != nil {
		leaves = w.copied.Leaves()
		if !record.Late {
			added.segments = indexEvent(added.segments, record.Event, &w.copied, at)
		}
	}
	added.lines = append(added.lines, w.lines.Line(record, leaves, at))
	if needsKey(record) {
		added.listed = append(added.listed, listedRecord{record, at})
	}
}
