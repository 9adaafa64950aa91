package input

import (
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/read"
)

const (
	// maxLinesPerMinute bounds the rejected records and warnings that are logged one by one.
	maxLinesPerMinute = 20
	// maxWarned bounds the warnings that are remembered as logged.
	maxWarned = 10_000
)

type fileWarning struct {
	file    string
	warning normalise.Warning
}

// RecordLog is a read.Output that logs rejected records and warnings, and passes every record on.
type RecordLog struct {
	read.Output
	logger hclog.Logger

	mutex sync.Mutex

	// warned lets each file have each warning once.
	warned          map[fileWarning]bool
	minuteStart     time.Time
	linesThisMinute int

	// unloggedRejected counts the rejected records that wait for the next summary.
	unloggedRejected int64
	// loggedLate counts the late events that summaries have told of.
	loggedLate  int64
	lastSummary time.Time
}

// NewRecordLog gives one without an output.
func NewRecordLog(logger hclog.Logger) *RecordLog {
	return &RecordLog{logger: logger, warned: map[fileWarning]bool{}}
}

// Wrap makes out the output that gets the records from now on.
func (l *RecordLog) Wrap(out read.Output) read.Output {
	l.Output = out
	return l
}

// Add is safe for concurrent use if the output's is.
func (l *RecordLog) Add(n *normalise.Normaliser, r event.Record, from read.Origin) {
	if r.Rejected != nil {
		l.logRejected(r.Rejected, from)
	}
	for _, warning := range n.Warnings() {
		l.logWarning(warning, from)
	}
	l.Output.Add(n, r, from)
}

func (l *RecordLog) logRejected(rejected *event.Rejected, from read.Origin) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if !l.allowLine() {
		l.unloggedRejected++
		return
	}
	message := "not an event; kept as a rejected record"
	if rejected.TextBytes != nil {
		message += "; it is not UTF-8 either, so check the input's encoding. " +
			"With encoding set, a file that is read again from its start is stored twice"
	}
	l.logger.Warn(message, "file", from.File, "position", from.Position, "reason", rejected.Reason)
}

func (l *RecordLog) logWarning(warning normalise.Warning, from read.Origin) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	key := fileWarning{file: from.File, warning: warning}
	if l.warned[key] {
		return
	}
	if !l.allowLine() {
		return
	}
	if len(l.warned) == maxWarned {
		clear(l.warned)
	}
	l.warned[key] = true
	l.logger.Warn(string(warning), "file", from.File, "position", from.Position)
}

// allowLine counts a line, and reports whether it is within this minute's limit.
func (l *RecordLog) allowLine() bool {
	if time.Since(l.minuteStart) >= time.Minute {
		l.minuteStart = time.Now()
		l.linesThisMinute = 0
	}
	l.linesThisMinute++
	return l.linesThisMinute <= maxLinesPerMinute
}

// SummaryDue is true when the agent has caught up. After a first summary it is also true now and
// then, for an agent that stays behind.
func (l *RecordLog) SummaryDue(caughtUp bool) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	since := time.Since(l.lastSummary)
	if caughtUp && since >= 10*time.Second {
		return true
	}
	return !l.lastSummary.IsZero() && since >= 5*time.Minute
}

// Summarise logs how many late events and rejected records the log has not told of yet.
func (l *RecordLog) Summarise(totalLate, retentionDays int64) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if late := totalLate - l.loggedLate; late > 0 {
		verb := "are"
		if late == 1 {
			verb = "is"
		}
		l.logger.Warn(fmt.Sprintf("%s %s older than %s: kept for the archive, not searchable. "+
			"trail open shows logs of any age", Plural(late, "event"), verb,
			Plural(retentionDays, "day")))
		l.loggedLate = totalLate
		l.lastSummary = time.Now()
	}
	if l.unloggedRejected > 0 {
		l.logger.Warn("more text was no event, and is kept as rejected records", "records", l.unloggedRejected)
		l.unloggedRejected = 0
		l.lastSummary = time.Now()
	}
}

// Plural gives a number with its noun.
func Plural(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
