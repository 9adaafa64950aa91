package embedded

import (
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"

	"trailkeep/internal/base/spare"
	"trailkeep/internal/event"
	"trailkeep/internal/event/packed"
	"trailkeep/internal/store/embedded/segment"
)

// A chunk is a row that holds one compressed block. Larger ones compress better, but a page of fifty
// records may have to read fifty of them.
const chunkBytes = 320 << 10

// address numbers a record. Addresses rise in order of arrival, and none is used twice.
type address = segment.Address

// A chunk's ID is the address of its last record, divided by addressesPerID. No two chunks have
// addresses of the same ID, so a record is in the first chunk of its partition from its own ID on.
const addressesPerID = 64

func firstAddressOf(id int64) address { return address(id * addressesPerID) }

func lastAddressOf(id int64) address { return firstAddressOf(id+1) - 1 }

func idOf(at address) int64 { return int64(at) / addressesPerID }

// The options are constant, so neither constructor can fail.
var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithWindowSize(1<<19),
			zstd.WithAllLitEntropyCompression(true))
		return encoder
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		decoder, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecoderMaxMemory(1<<30))
		return decoder
	})
)

var frames = spare.NewList[[]byte](2)

// compress works in spare memory, since the encoder would otherwise allocate room for all of the data.
func compress(data []byte) []byte {
	frame := frames.Get()
	defer func() { frames.Put(frame, cap(*frame)) }()
	*frame = compressor().EncodeAll(data, slices.Grow((*frame)[:0], chunkBytes))
	return slices.Clone(*frame)
}

// decompress appends the frame's data, and verifies its checksum.
func decompress(dst, frame []byte) ([]byte, error) {
	data, err := decompressor().DecodeAll(frame, dst)
	return data, asDamage(err)
}

// chunk is a decompressed one. Its memory is used again by the next load.
type chunk struct {
	id    int64
	lines []packed.Line
	// stored is the size of the row's data.
	stored int
	data   []byte
}

var chunks = spare.NewList[chunk](4)

func (c *chunk) release() { chunks.Put(c, cap(c.data)) }

// load reads the first chunk of a partition whose ID is at least from. It has no lines if there is none.
func (c *chunk) load(tx *transaction, partition string, from int64) error {
	c.lines = c.lines[:0]
	var frame sql.RawBytes
	const query = `SELECT id, data FROM chunks WHERE partition = ? AND id >= ? ORDER BY id LIMIT 1`
	return tx.eachRow(query, []any{partition, from}, []any{&c.id, &frame}, func() (err error) {
		c.stored = len(frame)
		c.data, err = decompress(c.data[:0], frame)
		if err != nil {
			return err
		}
		c.lines, err = packed.SplitBlock(c.lines, c.data, firstAddressOf(c.id))
		return asDamage(err)
	})
}

func recordOf(line packed.Line) (event.Record, error) {
	record, err := line.Record()
	return record, asDamage(err)
}

// asDamage is for an error in reading what the store itself has written.
func asDamage(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", segment.ErrDamaged, err)
}

// packedChunk is one that is ready to be stored.
type packedChunk struct {
	first, last address
	size        int
	frame       []byte
}

// pack shares lines out evenly to as few chunks as will hold them.
func pack(lines []packed.Line) (ready []packedChunk) {
	left := 0
	for _, l := range lines {
		left += l.Size()
	}
	c := chunks.Get()
	defer c.release()
	for len(lines) > 0 {
		share := left / ((left + chunkBytes - 1) / chunkBytes)
		n, size := 0, 0
		for n < len(lines) && (size < share || idOf(lines[n].Address) == idOf(lines[n-1].Address)) {
			size += lines[n].Size()
			n++
		}
		c.data = packed.AppendBlock(c.data[:0], lines[:n])
		ready = append(ready, packedChunk{lines[0].Address, lines[n-1].Address, size, compress(c.data)})
		lines, left = lines[n:], left-size
	}
	return ready
}

// insertChunks gives the bytes that the chunks take.
func insertChunks(tx *transaction, partition string, ready []packedChunk) (bytes int, err error) {
	for _, c := range ready {
		const insert = `INSERT INTO chunks (id, partition, data) VALUES (?, ?, ?)`
		const describe = `INSERT INTO chunk_spans VALUES (?, ?, ?, ?)`
		err := errors.Join(
			tx.exec(insert, idOf(c.last), partition, c.frame),
			tx.exec(describe, partition, idOf(c.last), int64(c.first), c.size))
		if err != nil {
			return 0, err
		}
		bytes += len(c.frame)
	}
	return bytes, nil
}

// deleteChunks deletes those of a partition with IDs from first to last.
func deleteChunks(tx *transaction, partition string, first, last int64) error {
	const where = ` WHERE partition = ? AND id BETWEEN ? AND ?`
	return errors.Join(
		tx.exec(`DELETE FROM chunks`+where, partition, first, last),
		tx.exec(`DELETE FROM chunk_spans`+where, partition, first, last))
}
