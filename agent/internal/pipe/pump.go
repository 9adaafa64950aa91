package pipe

import (
	"context"
	"errors"
	"io"
	"os"
	"time"

	"trailkeep/internal/input"
)

const (
	chunkBytes = 64 << 10
	// writerPoll is how often a named pipe without a writer is tried again.
	writerPoll = 100 * time.Millisecond
)

// pump does the reads of a source.
type pump struct {
	ctx    context.Context
	chunks chan<- chunk
	// The source is done with one buffer by the time that it takes the other.
	buffer, other []byte
}

// runPump passes a pipe's text on until ctx ends. With follow it outlasts the writers of a named pipe.
func runPump(ctx context.Context, path string, follow bool, chunks chan<- chunk) {
	p := pump{ctx: ctx, chunks: chunks, buffer: make([]byte, chunkBytes), other: make([]byte, chunkBytes)}
	var err error
	if path == input.StandardInput {
		_, err = p.copyText(os.Stdin)
	}
	for err == nil {
		err = p.copyNamed(path, follow)
	}
	_ = p.give(chunk{err: err, last: true}) // Nobody may be left to take it.
}

func (p *pump) give(c chunk) error {
	select {
	case p.chunks <- c:
		return nil
	case <-p.ctx.Done():
		return p.ctx.Err()
	}
}

// copyText passes on one text. Its error is io.EOF when all is well.
func (p *pump) copyText(from io.Reader) (gaveAny bool, err error) {
	for err == nil {
		var n int
		n, err = from.Read(p.buffer)
		if n > 0 {
			gaveAny = true
			err = errors.Join(err, p.give(chunk{text: p.buffer[:n]}))
			p.buffer, p.other = p.other, p.buffer
		}
	}
	return gaveAny, err
}

// copyNamed returns nil when another pipe has taken the name.
func (p *pump) copyNamed(path string, follow bool) error {
	// This waits for the first writer.
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	// The pipe stays open between writers. Otherwise one could write to it just as its content is dropped.
	defer file.Close()
	stop := context.AfterFunc(p.ctx, func() { _ = file.Close() })
	defer stop()
	for {
		gaveAny, err := p.copyText(file)
		if !follow || !errors.Is(err, io.EOF) {
			return err
		}
		if gaveAny {
			_ = p.give(chunk{err: io.EOF}) // After a failure the next read fails too.
		}
		if wasReplaced(file, path) {
			return nil
		}
		time.Sleep(writerPoll)
	}
}

func wasReplaced(file *os.File, path string) bool {
	opened, err := file.Stat()
	named, namedErr := os.Stat(path)
	return err == nil && namedErr == nil && named.Mode()&os.ModeNamedPipe != 0 && !os.SameFile(opened, named)
}
