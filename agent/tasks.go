package agent

import (
	"cmp"
	"time"

	"github.com/hashicorp/go-hclog"
)

const (
	// debounce is how long notifications collect, so that a busy file gives batches and not single lines.
	debounce = 25 * time.Millisecond
	// statusInterval is how often the lag is summed while anything happens.
	statusInterval = 200 * time.Millisecond
)

// runDueTasks does the periodic work that is due, and says when more will be.
func (s *shipper) runDueTasks() (next time.Time) {
	now := time.Now()
	next = now.Add(time.Hour)
	// Each task sets its own time of last running.
	every := func(interval time.Duration, last *time.Time, task func()) {
		if now.Sub(*last) >= interval {
			task()
		}
		if due := last.Add(interval); due.Before(next) {
			next = due
		}
	}

	// The intervals grow with the number of files, so that each task keeps to a small share of a core.
	files := time.Duration(s.scanCost)
	rescanInterval := max(debounce, files*50*time.Microsecond)
	pollInterval := cmp.Or(s.Config.PollInterval, max(time.Second, files*2*time.Millisecond))
	saveInterval := max(time.Second, files*500*time.Microsecond)

	if s.watcher != nil && (now.Sub(s.lastChanges) < debounce || len(s.watcher.Changed) > 0) {
		every(debounce, &s.lastChanges, s.takeChanges)
	}
	if s.needsScan() {
		every(rescanInterval, &s.lastScan, s.scan)
	} else if !s.finishing {
		every(pollInterval, &s.lastScan, s.scan)
	}
	if s.state.pins.Full() {
		s.save()
	} else if s.tracker.Unsaved {
		every(saveInterval, &s.lastSave, s.save)
	}
	if s.pipeline.busy() || s.tracker.Ready() || s.status.Load().LagBytes > 0 {
		every(statusInterval, &s.lastStatus, s.updateStatus)
	}
	return next
}

// takeChanges passes the system's notifications to the tracker.
func (s *shipper) takeChanges() {
	// Clear the signal first, so that a change which comes after this raises it again.
	select {
	case <-s.watcher.Changed:
	default:
	}
	written, needsScan := s.watcher.Changes()
	s.lastChanges = time.Now()
	if s.finishing {
		return
	}

	if needsScan {
		s.tracker.NeedsScan = true
	}
	for path := range written {
		s.tracker.Written(path)
	}
}

func (s *shipper) needsScan() bool {
	return s.tracker.NeedsScan && (!s.finishing || s.finalScansLeft > 0)
}

func (s *shipper) scan() {
	result := s.tracker.Scan()
	s.lastScan = time.Now()
	if s.finishing {
		s.finalScansLeft--
	} else if s.watcher != nil {
		s.reportWatchError(s.watcher.SetFolders(result.Folders))
	}
	s.updateStatus()

	// A folder costs about as much as four files, and a name that is only listed a fifth of one.
	files := s.status.Load().Files
	otherNames := max(result.Entries-files, 0)
	s.scanCost = files + 4*len(result.Folders) + otherNames/5
}

func (s *shipper) reportWatchError(err error) {
	if err != nil {
		s.notices.Raise(hclog.Warn, "watch",
			"the system gives no notice of changes, so they are found by polling", "error", err)
	}
}

func (s *shipper) save() {
	s.state.save(s.tracker)
	s.lastSave = time.Now()
}

func (s *shipper) updateStatus() {
	status := s.tracker.Status()
	s.status.Store(&status)
	s.lastStatus = time.Now()

	if s.Progress != nil {
		s.Progress(status.LagBytes)
	}
	if !s.Once && s.recordLog.SummaryDue(status.LagBytes == 0) {
		s.recordLog.Summarise(s.sender.Counts.Late.Load(), s.sender.RetentionDays())
	}
}
