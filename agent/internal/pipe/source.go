// Package pipe ships what standard input or a named pipe gives. There is no checkpoint: a pipe's text
// comes once, so the only queue is the writer, which waits while the store takes nothing.
package pipe

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"time"

	"trailkeep/internal/input"
)

// Is reports whether a path names standard input or a pipe.
func Is(path string) bool {
	info, err := os.Stat(path)
	return path == input.StandardInput || err == nil && info.Mode()&os.ModeNamedPipe != 0
}

// quietTime is how long a stopping agent waits for more from a writer, which may be stopping too.
const quietTime = 500 * time.Millisecond

var errCutOff = errors.New("the agent was stopped while its writer went on, and the rest is not read")

// chunk is the result of one read.
type chunk struct {
	text []byte
	err  error
	// last says that nothing follows. After any other io.EOF a named pipe may get a new writer.
	last bool
}

// source reads a pipe in a goroutine of its own, because a read of standard input cannot be interrupted.
// It gives io.EOF at the end of each writer's text.
type source struct {
	chunks  chan chunk
	current chunk
	// After stopping ends, the text ends with the first pause. After cutOff it ends at once.
	stopping, cutOff context.Context
	// textEnded says that io.EOF was given, and ended that there will be no further text.
	textEnded, ended bool
	// failure is set if the pipe could not be read. What came before it is still made records of.
	failure error
}

// beginText lets Read go on after the end of a text.
func (s *source) beginText() { s.textEnded = false }

func (s *source) Read(p []byte) (int, error) {
	if len(s.current.text) == 0 && !s.textEnded {
		s.current = s.next()
		s.ended = s.current.last
		s.textEnded = s.ended || s.current.err != nil
		if !errors.Is(s.current.err, io.EOF) {
			s.failure = s.current.err
		}
	}
	if len(s.current.text) == 0 {
		return 0, io.EOF
	}
	n := copy(p, s.current.text)
	s.current.text = s.current.text[n:]
	return n, nil
}

func (s *source) next() (c chunk) {
	select {
	case c = <-s.chunks:
	case <-s.stopping.Done():
		select {
		case c = <-s.chunks:
		case <-time.After(quietTime):
			c = chunk{err: io.EOF, last: true}
		}
	}
	if !c.last && s.cutOff.Err() != nil {
		c.last = true
		c.err = cmp.Or(c.err, errCutOff)
	}
	return c
}
