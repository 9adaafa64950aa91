package agent

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"trailkeep/agent/internal/discover"
	"trailkeep/agent/internal/follow"
	"trailkeep/agent/internal/send"
	"trailkeep/internal/base/notice"
	"trailkeep/internal/input"
)

const (
	// deniedTimeout is how long a single pass waits for a wrong key or address to be mended.
	deniedTimeout = 3 * time.Second
	// maxFinalScans bounds the scans while finishing, since files may never stop moving.
	maxFinalScans = 10
)

// shipper is the agent's main loop. It alone touches the files; only deliveries run beside it.
type shipper struct {
	Options
	state   *savedState
	tracker *follow.Tracker
	sender  *send.Sender
	// watcher is nil where changes are found by polling alone.
	watcher   *discover.Watcher
	pipeline  *pipeline
	recordLog *input.RecordLog
	notices   *notice.Log
	// status is also read by /metrics and /healthz.
	status atomic.Pointer[follow.Status]

	// These say when each periodic task last ran.
	lastScan, lastSave, lastStatus, lastChanges time.Time
	// scanCost is the work of the last scan, counted in files.
	scanCost int

	// finishing says that the files are read to their ends, and no longer followed.
	finishing      bool
	finalScansLeft int
}

func newShipper(o Options, state *savedState, tracker *follow.Tracker, sender *send.Sender) *shipper {
	s := &shipper{
		Options:        o,
		state:          state,
		tracker:        tracker,
		sender:         sender,
		pipeline:       newPipeline(sender, tracker, o.Config.Concurrency),
		recordLog:      input.NewRecordLog(o.Logger),
		notices:        notice.NewLog(o.Logger),
		finalScansLeft: maxFinalScans,
	}
	s.status.Store(new(follow.Status))
	return s
}

func (s *shipper) run(ctx context.Context) error {
	if s.Once {
		s.startFinishing()
	} else if !s.Config.PollOnly {
		watcher, err := discover.Watch()
		s.reportWatchError(err)
		if watcher != nil {
			s.watcher = watcher
			defer watcher.Close()
		}
	}
	s.scan()
	s.save()
	if !s.Once {
		s.Logger.Info("following", "files", s.status.Load().Files, "source", s.state.identity.Source)
	}

	err := s.loop(ctx)
	if ctx.Err() != nil {
		err = s.drain()
	}

	// Save after the pipeline has stopped, so that the checkpoints cover its last deliveries.
	s.pipeline.stop()
	s.save()
	s.updateStatus()
	if s.Once && err == nil {
		s.tracker.ReportUnread()
		err = singlePassError(*s.status.Load())
	}
	s.recordLog.Summarise(s.sender.Counts.Late.Load(), s.sender.RetentionDays())
	return err
}

func (s *shipper) startFinishing() {
	s.finishing = true
	s.tracker.Finishing = true
}

// drain sends what the files hold now, since they may not outlive the agent. A single pass only
// waits for what it has read already.
func (s *shipper) drain() error {
	ctx, cancel := context.WithTimeout(context.Background(), s.Config.DrainTimeout)
	defer cancel()
	if s.Once {
		s.pipeline.wait(ctx)
		return errors.New("stopped before everything was stored: run it again to go on")
	}

	s.startFinishing()
	s.scan()
	if err := s.loop(ctx); err != nil {
		s.updateStatus()
		s.Logger.Warn("stopping before everything is stored; the next start goes on from here",
			"waiting_bytes", s.status.Load().LagBytes)
	}
	return nil
}

// loop reads and sends until ctx ends. While finishing, it also returns when all is stored or the
// store has failed for too long.
func (s *shipper) loop(ctx context.Context) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for ctx.Err() == nil {
		s.pipeline.finishStored()
		nextTask := s.runDueTasks()

		batch := s.pipeline.currentBatch()
		if batch != nil && s.tracker.Ready() {
			commit := s.tracker.ReadNext(s.recordLog.Wrap(batch))
			s.pipeline.add(commit)
			continue
		}

		// Nothing can be read now, so send what there is and wait.
		s.pipeline.flush()
		if s.finishing {
			if !s.pipeline.busy() && !s.tracker.Ready() && !s.needsScan() {
				return nil
			}
			if err := s.checkGiveUp(); err != nil {
				return err
			}
		}
		timer.Reset(time.Until(nextTask))
		s.sleep(ctx, timer)
	}
	return ctx.Err()
}

// sleep waits for the timer, a change to a file, or a stored batch.
func (s *shipper) sleep(ctx context.Context, timer *time.Timer) {
	// Soon after the last changes the channel stays nil, so that further ones collect.
	var changed chan struct{}
	if s.watcher != nil && time.Since(s.lastChanges) >= debounce {
		changed = s.watcher.Changed
	}
	select {
	case <-ctx.Done():
	case <-timer.C:
	case <-changed:
		s.takeChanges()
	case d := <-s.pipeline.stored:
		s.pipeline.finish(d)
	}
}

// checkGiveUp gives an error once the store has taken nothing for too long.
func (s *shipper) checkGiveUp() error {
	failure := s.sender.OldestFailure()
	timeout := giveUpAfter(s.Config, failure)
	if failure.Err == nil || time.Since(failure.Since) < timeout {
		return nil
	}
	return fmt.Errorf("not all events are stored, and none is lost; gave up after %v: %w", timeout, failure.Err)
}

func giveUpAfter(c Config, failure send.Failure) time.Duration {
	if failure.Denied {
		return min(c.GiveUpAfter, deniedTimeout)
	}
	return c.GiveUpAfter
}
