package load

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"time"

	"trailkeep/internal/archive/failure"
	"trailkeep/internal/archive/manifest"
	"trailkeep/internal/archive/storage"
	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/jsonscan"
)

// Visitor takes what Plan.Read finds.
type Visitor struct {
	// Record gets each wanted record to keep, with its file's name.
	Record func(r event.Record, file string)
	// FileDone is told the size of each file that was read. Its error ends the reading.
	FileDone func(bytes int64) error
}

// Read visits the newest day first, and each event of a day once.
func (p *Plan) Read(ctx context.Context, visit Visitor) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var lines manifest.LineReader
	// A store would refuse the second copy too, but of two writes either may be the first.
	var day time.Time
	seen := map[recordKey]bool{}
	for next := range p.fetchAhead(ctx) {
		fetched := <-next
		if !fetched.day.Equal(day) {
			day = fetched.day
			clear(seen)
		}
		put := func(r event.Record) {
			key := sha256.Sum256([]byte(r.Key()))
			if !seen[recordKey(key[:])] {
				seen[recordKey(key[:])] = true
				visit.Record(r, fetched.Name)
			}
		}
		err := fetched.err
		if err == nil {
			err = lines.EachBlock(fetched.data, func(block []byte) error {
				return p.readBlock(block, fetched.Name, put)
			})
		}
		switch {
		case errors.Is(err, fs.ErrNotExist):
			p.Damage = append(p.Damage, fetched.Name+" is missing")
		case errors.Is(err, failure.Damaged):
			p.addDamage(err)
		case err != nil:
			return fmt.Errorf("%s: %w", fetched.Name, err)
		}
		if err := visit.FileDone(fetched.Bytes); err != nil {
			return err
		}
	}
	return ctx.Err()
}

type recordKey [12]byte

type fetchedFile struct {
	plannedFile
	data []byte
	err  error
}

// fetchAhead reads several files at once, and gives them in order.
func (p *Plan) fetchAhead(ctx context.Context) <-chan chan fetchedFile {
	inOrder := make(chan chan fetchedFile, storage.Transfers)
	go func() {
		defer close(inOrder)
		for _, file := range p.files {
			result := make(chan fetchedFile, 1)
			select {
			case inOrder <- result:
			case <-ctx.Done():
				return
			}
			go func() {
				fetched := fetchedFile{plannedFile: file, data: file.pending}
				if fetched.data == nil {
					fetched.data, fetched.err = manifest.ReadFile(ctx, p.storage, file.File)
				}
				result <- fetched
			}()
		}
	}()
	return inOrder
}

// anySize accepts whatever limits the records were stored under.
var anySize = event.Limits{MaxBytes: math.MaxInt, MaxDepth: jsonscan.AnyDepth}

func (p *Plan) readBlock(block []byte, file string, put func(event.Record)) error {
	for line := range bytes.Lines(block) {
		record, err := document.Decode(line)
		if errors.Is(err, event.ErrNewerFormat) {
			return err
		}
		if err == nil {
			err = record.Check(anySize, record.ReceivedAt())
		}
		if err != nil {
			// Only a program that wrote straight to Elasticsearch can have made such a record.
			p.Damage = append(p.Damage, fmt.Sprintf("%s has a record that is not valid: %.200s", file, err))
			continue
		}
		at := record.ReceivedAt()
		if record.Event != nil {
			at = record.Event.Time
		}
		switch {
		case !p.options.Span.Contains(at):
		case at.Before(p.oldest):
			p.TooOld++
		default:
			record.Late = false
			put(record)
		}
	}
	return nil
}
