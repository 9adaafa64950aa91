package embedded

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded/segment"
)

// Write stores the records in one transaction. A key is unique in the whole store, so a replay is
// a duplicate also where it would be filed under another day or kind. Only a late event can be stored once more.
func (b *Backend) Write(ctx context.Context, records []event.Record) ([]store.WriteResult, error) {
	w := newBatch(records)
	if err := b.writing.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer b.writing.Release(1)
	// After a failure it may hold events that are not stored, so it is kept only after a success.
	w.growing, b.growing = b.growing, nil
	err := b.update(ctx, func(tx *transaction) error {
		catalog, err := b.currentCatalog(tx)
		if err != nil {
			return err
		}
		// The write goes on even if its sender has gone, so that its work is not lost.
		index := segment.NewReader(context.Background(), newSegmentSource(context.Background(), tx), catalog, &b.cache)
		defer index.Close()
		w.keyFinder, w.scratch = keyFinder{tx, index}, scratches.Get()
		defer w.release()
		return w.store()
	})
	if err != nil {
		return nil, err
	}
	b.growing = w.growing
	if b.recent.wanted.Load() {
		b.recent.add(w)
	}
	return w.results, nil
}

func (w *batch) store() (err error) {
	w.stored, err = w.partitionsOf(w.records, w.keys)
	if err != nil {
		return err
	}
	// Chunk IDs follow the clock. Otherwise a store that is restored from a backup would use addresses
	// again that the archive has passed already, and those records would never be archived.
	err = w.tx.oneRow(`SELECT last_chunk FROM state`, nil, &w.chunkBefore)
	if err != nil {
		return err
	}
	w.lastChunk = max(w.chunkBefore, time.Now().UnixMicro())
	var ended *growing
	w.growing, ended, err = chooseGrowing(w.tx, w.growing, w.partitions)
	if err != nil {
		return err
	}

	// Nothing changes until all is prepared, since the search for former copies reads the store as it was.
	w.lines.Reset()
	for _, added := range w.partitions {
		if err := w.prepare(added); err != nil {
			return err
		}
	}
	w.partitions = slices.DeleteFunc(w.partitions, func(added *partitionDelta) bool { return len(added.lines) == 0 })
	if err := w.save(ended); err != nil {
		return err
	}
	return w.tx.exec(`UPDATE state SET last_chunk = ?`, w.lastChunk)
}

// save compresses the chunks while it stores the index.
func (w *batch) save(ended *growing) error {
	for _, added := range w.partitions {
		lines, freed, err := withSmallChunks(w.tx, added.partition, added.lines)
		if err != nil {
			return err
		}
		added.lines, added.bytes = lines, -freed
	}
	ready := make([][]packedChunk, len(w.partitions))
	var packing sync.WaitGroup
	packing.Go(func() {
		for i, added := range w.partitions {
			ready[i] = pack(added.lines)
		}
	})
	err := w.saveIndexes(ended)
	packing.Wait()
	if err != nil {
		return err
	}

	for i, added := range w.partitions {
		taken, err := insertChunks(w.tx, added.partition, ready[i])
		if err != nil {
			return err
		}
		added.bytes += taken
		if err := added.saveTotals(w.tx); err != nil {
			return err
		}
	}
	return nil
}

func (w *batch) saveIndexes(ended *growing) error {
	if ended != nil {
		if err := ended.end(w.tx); err != nil {
			return err
		}
	}
	for _, added := range w.partitions {
		if err := errors.Join(w.saveSegments(added), w.saveListed(added)); err != nil {
			return err
		}
	}
	return nil
}

func (w *batch) saveSegments(added *partitionDelta) error {
	builders := added.segments
	if w.isGrowing(added) {
		builders = builders[1:]
		goesOn, err := w.growing.save(w.tx)
		if err != nil {
			return err
		}
		if !goesOn {
			w.growing = nil
		}
	}
	for _, built := range builders {
		if err := addSegment(w.tx, added.partition, built); err != nil {
			return err
		}
	}
	return nil
}

func (w *batch) saveListed(added *partitionDelta) error {
	for _, listed := range added.listed {
		key := listed.Key()
		added.bytes += len(key)
		err := insertKey(w.tx, key, added.partition, listed.at)
		if r := listed.Rejected; err == nil && listed.Event == nil {
			const list = `INSERT INTO rejected VALUES (?, ?, ?, ?)`
			err = w.tx.exec(list, r.Organization, r.ReceivedAt.UnixNano(), r.ID, int64(listed.at))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
