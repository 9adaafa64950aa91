package archive

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/klauspost/compress/gzip"

	"trailkeep/internal/archive/failure"
	"trailkeep/internal/archive/layout"
	"trailkeep/internal/archive/manifest"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/store"
)

// A run is cut into batches, each with a manifest of its own, which bounds its memory.
const (
	pageRecords       = 256
	defaultBatchBytes = 16 << 20
	batchFiles        = 1000
)

// batch is the records that one manifest will commit.
type batch struct {
	files    map[fileKey]*fileLines
	position store.Position
	caughtUp bool
	// archived tells what earlier batches hold, and keys what this one does.
	archived *archivedKeys
	keys     map[string]bool
	bytes    int
	records  int64
}

// fileKey says which records go into the same file.
type fileKey struct {
	folder    string
	partition event.Partition
}

// fileLines is one data file before it is compressed.
type fileLines struct {
	lines   []byte
	records int64
}

// newBatch begins where a manifest ends. After the zero manifest it begins with the store's first record.
func (r *run) newBatch(after manifest.Manifest) *batch {
	return &batch{
		files:    map[fileKey]*fileLines{},
		position: after.Positions[r.storeInfo.Name],
		archived: newArchivedKeys(&r.chain, after),
		keys:     map[string]bool{},
	}
}

func (b *batch) fill(ctx context.Context, from *store.Store, maxBytes int) error {
	for !b.caughtUp && b.bytes < maxBytes && len(b.files) < batchFiles {
		if err := b.readPage(ctx, from, pageRecords); err != nil {
			return err
		}
	}
	return nil
}

func (b *batch) readPage(ctx context.Context, from *store.Store, limit int) error {
	records, next, err := from.Arrivals(ctx, access.Custodian(), b.position, limit)
	if err != nil {
		return failure.Store.Detailf("%v", err)
	}
	for _, record := range records {
		archived, err := b.archived.holds(ctx, record)
		if err != nil {
			return err
		}
		// A rebuild can make a record arrive twice within one batch.
		inBatch := record.IsRepeat() && b.keys[record.Key()]
		if !archived && !inBatch {
			b.add(record)
		}
	}
	b.position = next
	b.caughtUp = len(records) < limit
	return nil
}

func (b *batch) add(record event.Record) {
	key := fileKey{folder: layout.FolderOf(record), partition: record.Partition()}
	file := b.files[key]
	if file == nil {
		file = new(fileLines)
		b.files[key] = file
	}
	before := len(file.lines)
	file.lines = append(document.AppendCompact(file.lines, record), '\n')
	file.records++
	b.bytes += len(file.lines) - before
	b.records++
	b.keys[record.Key()] = true
}

// pack compresses the files. It gives the manifest's entry and the bytes of each.
func (b *batch) pack(sequence int64) ([]manifest.File, [][]byte, error) {
	keys := slices.SortedFunc(maps.Keys(b.files), func(x, y fileKey) int {
		return cmp.Or(cmp.Compare(x.folder, y.folder), cmp.Compare(x.partition.String(), y.partition.String()))
	})
	files := []manifest.File{}
	var contents [][]byte
	compressor := gzip.NewWriter(nil)
	for _, key := range keys {
		var packed bytes.Buffer
		compressor.Reset(&packed)
		if _, err := compressor.Write(b.files[key].lines); err != nil {
			return nil, nil, err
		}
		if err := compressor.Close(); err != nil {
			return nil, nil, err
		}
		sum := manifest.Checksum(packed.Bytes())
		contents = append(contents, packed.Bytes())
		files = append(files, manifest.File{
			Name:      layout.DataName(key.folder, sequence, sum),
			SHA256:    sum,
			Bytes:     int64(packed.Len()),
			Records:   b.files[key].records,
			Partition: key.partition.String(),
		})
	}
	return files, contents, nil
}

// reread makes a committed batch again from the store. It gives nil unless each file comes out as
// the manifest lists it, which takes the same records in the same order, and the same compressor.
func (r *run) reread(ctx context.Context, m manifest.Manifest) [][]byte {
	b := r.newBatch(manifest.Manifest{})
	if m.Sequence > 1 && !m.Recopy {
		previous, err := r.chain.readManifest(ctx, m.Sequence-1)
		if err != nil {
			return nil
		}
		b = r.newBatch(previous)
	}
	var wanted int64
	for _, file := range m.Files {
		wanted += file.Records
	}
	for b.records < wanted && !b.caughtUp {
		limit := int(min(wanted-b.records, pageRecords))
		if err := b.readPage(ctx, r.Store, limit); err != nil {
			return nil
		}
	}
	files, contents, err := b.pack(m.Sequence)
	if err != nil || !slices.Equal(files, m.Files) {
		return nil
	}
	return contents
}
