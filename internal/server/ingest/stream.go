package ingest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"unicode/utf8"

	"github.com/klauspost/compress/s2"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/spare"
	"trailkeep/internal/event"
	"trailkeep/internal/event/packed"
)

// streamBuffers hold a body before and after it is decompressed.
type streamBuffers struct {
	body   bytes.Buffer
	stream []byte
}

var buffers = spare.NewList[streamBuffers](2)

func (b *streamBuffers) release() { buffers.Put(b, b.body.Cap()+cap(b.stream)) }

// ReadStream is Read for an agent's packed records. The stream may be maxBytes long once it is
// decompressed. reserve is asked for so many bytes before they are used, and may refuse.
func ReadStream(
	ctx context.Context, body io.Reader, maxBytes int, reserve func(bytes int) error, rules Rules,
) (*Batch, error) {
	b := buffers.Get()
	defer b.release()
	if err := b.read(body, maxBytes, reserve); err != nil {
		return nil, err
	}

	batch := &Batch{prefix: rules.IndexPrefix}
	memory := fair.Memory(ctx)
	turn := rules.CPU.Lease(memory.Caller())
	defer turn.Release()
	inTurn := turnBytes
	for line, err := range packed.StreamLines(b.stream) {
		if err != nil {
			return nil, fmt.Errorf("record %d is cut short", len(batch.items)+1)
		}
		if len(batch.items) == maxDocuments {
			return nil, ErrTooMany
		}
		if inTurn >= turnBytes {
			turn.Release()
			inTurn = 0
			if err := turn.Wait(ctx, 1); err != nil {
				return nil, err
			}
		}
		inTurn += itemBytes + line.Size()
		if err := memory.Take(batch.addLine(rules, line)); err != nil {
			return nil, err
		}
	}
	if len(batch.items) == 0 {
		return nil, errors.New("the request holds no record")
	}
	return batch, nil
}

func (b *streamBuffers) read(body io.Reader, maxBytes int, reserve func(bytes int) error) error {
	b.body.Reset()
	if _, err := b.body.ReadFrom(body); err != nil {
		return err
	}
	size, err := s2.DecodedLen(b.body.Bytes())
	if err != nil {
		return err
	}
	if size > maxBytes {
		return &http.MaxBytesError{Limit: int64(maxBytes)}
	}
	if err := reserve(size); err != nil {
		return err
	}
	b.stream, err = s2.Decode(slices.Grow(b.stream[:0], size)[:size], b.body.Bytes())
	return err
}

// turnBytes is how much of a stream is checked in one turn at the processor.
const turnBytes = 64 << 10

// addLine is Batch.addDocument for a packed record. It gives the memory that the stream's lease does not cover.
func (b *Batch) addLine(rules Rules, line packed.Line) (unreserved int) {
	record, own, err := line.RecordWithin(rules.Limits.OrDefaults().MaxDepth)
	unreserved = itemBytes
	if e := record.Event; err == nil && e != nil {
		err = checkUTF8(e)
		// Each field may stand for one long value of the text.
		unreserved += max(e.Size()-2*line.Size(), 0)
	}
	if err == nil {
		err = record.CheckScanned(rules.Limits, rules.Now, own)
	}
	b.add(rules.judge("", record, err))
	return unreserved
}

// checkUTF8 does for a packed event what decoding does for a document.
func checkUTF8(e *event.Event) error {
	valid := utf8.ValidString(e.Raw) && utf8.ValidString(e.Wrapper) &&
		utf8.ValidString(e.Format) && utf8.ValidString(e.FormatDefinition)
	for i := range event.Definitions {
		if d := &event.Definitions[i]; d.Value != nil {
			valid = valid && utf8.ValidString(*d.Value(e))
		}
	}
	if !valid {
		return errors.New("invalid UTF-8")
	}
	return nil
}
