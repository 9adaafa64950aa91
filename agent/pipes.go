package agent

import (
	"context"
	"fmt"
	"slices"
	"time"

	"trailkeep/agent/internal/pipe"
	"trailkeep/agent/internal/send"
	"trailkeep/internal/input"
)

// pipeInput is standard input or a named pipe, with the input that names it.
type pipeInput struct {
	path  string
	input Input
}

// withoutPipes takes the pipes out of the inputs. A pipe belongs to the first input that names it.
func (c Config) withoutPipes() (Config, []pipeInput) {
	var pipes []pipeInput
	var files []Input
	for _, in := range c.Inputs {
		var globs []string
		for _, path := range in.Paths {
			known := slices.ContainsFunc(pipes, func(p pipeInput) bool { return p.path == path })
			if !pipe.Is(path) {
				globs = append(globs, path)
			} else if !known {
				pipes = append(pipes, pipeInput{path: path, input: in})
			}
		}
		if len(globs) > 0 {
			in.Paths = globs
			files = append(files, in)
		}
	}
	c.Inputs = files
	return c, pipes
}

func (o Options) shipPipe(ctx context.Context, p pipeInput, source string, sender *send.Sender) error {
	compiled, err := o.Config.compileInput(p.input, source)
	if err != nil {
		return err
	}
	return pipe.Ship(ctx, pipe.Options{
		Path:         p.path,
		Follow:       !o.Once && p.path != input.StandardInput,
		Input:        compiled,
		Sender:       sender,
		Batches:      o.Config.Concurrency,
		DrainTimeout: o.Config.DrainTimeout,
		GiveUp:       func() error { return o.giveUpOnPipe(sender) },
		Logger:       o.Logger,
	})
}

// giveUpOnPipe waits for a store for as long as it takes, since what was read from a pipe is nowhere else.
// The exceptions are a single pass, and a key or an address that has never worked.
func (o Options) giveUpOnPipe(sender *send.Sender) error {
	failure := sender.OldestFailure()
	neverWorked := failure.Denied && !sender.WasAnswered()
	timeout := giveUpAfter(o.Config, failure)
	if failure.Err == nil || !o.Once && !neverWorked || time.Since(failure.Since) < timeout {
		return nil
	}
	return fmt.Errorf("gave up after %v: %w", timeout, failure.Err)
}
