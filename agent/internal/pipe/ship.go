package pipe

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/agent/internal/send"
	"trailkeep/internal/input"
	"trailkeep/internal/input/content"
	"trailkeep/internal/input/read"
)

// Options are the settings of one pipe. None has a default.
type Options struct {
	Path string
	// Follow says that a named pipe is read on after its writer has closed it.
	Follow bool
	Input  *read.Input
	Sender *send.Sender
	// Batches bounds those in memory.
	Batches int
	// DrainTimeout bounds the work after the context has ended.
	DrainTimeout time.Duration
	// GiveUp is asked now and then. Its error ends the wait for the store.
	GiveUp func() error
	Logger hclog.Logger
}

const checkInterval = 200 * time.Millisecond

// Ship returns nil once the pipe or ctx has ended, and all that was taken from the pipe is stored.
func Ship(ctx context.Context, o Options) error {
	sending, abandon := context.WithCancelCause(context.WithoutCancel(ctx))
	defer abandon(nil)
	stopping, stop := context.WithCancel(ctx)
	defer stop()
	reading, cutOff := context.WithCancel(sending)
	defer cutOff()
	context.AfterFunc(sending, stop)
	context.AfterFunc(stopping, func() {
		// Half of the time is for a writer's last events, and the rest for storing them.
		time.AfterFunc(o.DrainTimeout/2, cutOff)
		time.AfterFunc(o.DrainTimeout, func() { abandon(errors.New("the agent was stopped")) })
	})

	from := &source{chunks: make(chan chunk), stopping: stopping, cutOff: reading}
	go runPump(sending, o.Path, o.Follow, from.chunks)
	out := newQueue(sending, o.Sender, o.Batches)
	log := input.NewRecordLog(o.Logger)
	go o.watch(sending, abandon, log)

	err := o.readTexts(from, log.Wrap(out))
	lost := out.wait()
	log.Summarise(o.Sender.Counts.Late.Load(), o.Sender.RetentionDays())
	if lost > 0 {
		return fmt.Errorf("%s: records that were read from it are not stored, and must be sent again: %d; %w",
			nameOf(o.Path), lost, context.Cause(sending))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", nameOf(o.Path), err)
	}
	return nil
}

func (o Options) watch(ctx context.Context, abandon context.CancelCauseFunc, log *input.RecordLog) {
	ticks := time.Tick(checkInterval)
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		if err := o.GiveUp(); err != nil {
			abandon(err)
		}
		if log.SummaryDue(true) {
			log.Summarise(o.Sender.Counts.Late.Load(), o.Sender.RetentionDays())
		}
	}
}

func nameOf(path string) string {
	if path == input.StandardInput {
		return "standard input"
	}
	return path
}

// readTexts reads one writer's text after another.
func (o Options) readTexts(from *source, out read.Output) error {
	var opener content.Opener
	var reader read.Reader
	// Text that is piped in again gets the IDs that it had. Only an event without a time or an ID is new each time.
	request := read.Request{Input: o.Input, Name: nameOf(o.Path), Output: out, Salt: rand.Text()}
	for !from.ended {
		from.beginText()
		file, err := opener.OpenPipe(from)
		if err == nil {
			request.File = file
			// The chain goes on, so that two writers' equal lines are two events, as in a file.
			request.Seed, err = reader.ReadAll(request, func() error { return nil })
			file.Release()
		}
		if err != nil && !o.Follow {
			return cmp.Or(from.failure, err)
		}
		if err != nil {
			o.Logger.Error("cannot read, and the rest of this writer's text is lost", "file", o.Path, "error", err)
		}
		_, _ = io.Copy(io.Discard, from) // A source gives no error.
	}
	return from.failure
}
