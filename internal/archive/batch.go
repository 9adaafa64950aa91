package archive

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/klauspost/compress/gzip"

	"trailkeep/internal/access"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

// A run is cut into batches, each with a manifest of its own, which bounds its memory.
const (
	pageRecords       = 256
	defaultBatchBytes = 16 << 20
	batchFiles        = 1000
)

type batch struct {
	shares   map[shareKey]*share
	position store.Position
	caughtUp bool
}

type shareKey struct {
	folder    string
	partition event.Partition
}

// share is the lines of one file.
type share struct {
	lines   []byte
	records int64
}

func readBatch(ctx context.Context, from *store.Store, after store.Position, maxBytes int) (batch, error) {
	b := batch{shares: map[shareKey]*share{}, position: after}
	for size := 0; !b.caughtUp && size < maxBytes && len(b.shares) < batchFiles; {
		records, next, err := from.Arrivals(ctx, access.Custodian(), b.position, pageRecords)
		if err != nil {
			return b, errStore.with("%v", err)
		}
		for _, record := range records {
			size += b.add(record)
		}
		b.position, b.caughtUp = next, len(records) < pageRecords
	}
	return b, nil
}

func (b *batch) add(record event.Record) (size int) {
	key := shareKey{folderOf(record), record.Partition()}
	s := b.shares[key]
	if s == nil {
		s = new(share)
		b.shares[key] = s
	}
	before := len(s.lines)
	s.lines = append(record.AppendCompact(s.lines), '\n')
	s.records++
	return len(s.lines) - before
}

// pack compresses each share, and gives the files and their bytes end to end.
func (b *batch) pack(sequence int64) ([]dataFile, []byte, error) {
	keys := slices.SortedFunc(maps.Keys(b.shares), func(x, y shareKey) int {
		return cmp.Or(cmp.Compare(x.folder, y.folder), cmp.Compare(x.partition.String(), y.partition.String()))
	})
	files := []dataFile{}
	var packed bytes.Buffer
	compressor := gzip.NewWriter(nil)
	for _, key := range keys {
		start := packed.Len()
		compressor.Reset(&packed)
		_, err := compressor.Write(b.shares[key].lines)
		if err := cmp.Or(err, compressor.Close()); err != nil {
			return nil, nil, err
		}
		sum := checksum(packed.Bytes()[start:])
		files = append(files, dataFile{
			Name: dataName(key.folder, sequence, sum), SHA256: sum, Bytes: int64(packed.Len() - start),
			Records: b.shares[key].records, Partition: key.partition.String(),
		})
	}
	return files, packed.Bytes(), nil
}
