package send

import (
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/input/read"
)

// leftovers are the records that one pass over a batch leaves to be sent.
type leftovers struct {
	// retry has the items that are sent again as they are.
	retry []item
	// replacements are sent in place of items that the store will not take as they are.
	replacements []replacement
	// err is the latest reason to try again after a pause.
	err error
}

type replacement struct {
	record event.Record
	from   read.Origin
}

func (l *leftovers) retryLater(it item, why error) {
	l.retry = append(l.retry, it)
	l.err = why
}

func (l *leftovers) replace(it item, with event.Record) {
	l.replacements = append(l.replacements, replacement{record: with, from: it.from})
}

func (l *leftovers) addReplacements(b *Batch) {
	for _, r := range l.replacements {
		b.Add(nil, r.record, r.from)
	}
}

// fileAsLate is for an event whose day became read-only while it waited. An index that is blocked
// within the retention has another cause, such as a full disk, and is waited for.
func (l *leftovers) fileAsLate(b *Batch, it item, why bulkStatus, retention time.Duration) {
	record, err := b.decode(it)
	if err != nil || it.kind != event.KindEvents {
		l.retryLater(it, why)
		return
	}
	endOfDay := record.Partition().Day.Add(event.Day)
	if time.Since(endOfDay) < retention {
		l.retryLater(it, why)
		return
	}
	record.Late = true
	l.replace(it, record)
}

// An event is given up as too large only if that is plausible, and the store has said so several
// times: a passing fault must not turn a good event into a rejected record.
const (
	minTooLargeBytes = 8 << 10
	minTimesTooLarge = 4
)

// tooLarge is for a record that the store refused although the request held nothing else.
func (l *leftovers) tooLarge(b *Batch, it item, why bulkStatus) {
	it.timesTooLarge++
	plausible := it.end-it.start >= minTooLargeBytes
	confirmed := it.timesTooLarge >= minTimesTooLarge || it.kind == event.KindRejected
	if plausible && confirmed {
		l.reject(b, it, why)
	} else {
		l.retryLater(it, why)
	}
}

// reject turns an event that the store will never take into a rejected record. If the store refuses
// a rejected record too, that is shortened.
func (l *leftovers) reject(b *Batch, it item, why bulkStatus) {
	record, err := b.decode(it)
	switch {
	case err == nil && record.Event != nil:
		rejected := b.rejectedFor(record.Event, it.from, why)
		l.replace(it, event.Record{Rejected: rejected})
	case err == nil && record.Rejected.Shorten():
		l.replace(it, record)
	default:
		l.retryLater(it, why)
	}
}

// rejectedFor gives the record that stands for a refused event. On a replay it keeps the time of its first reading.
func (b *Batch) rejectedFor(e *event.Event, from read.Origin, why bulkStatus) *event.Rejected {
	rejected := e.Refused(from.File, from.Position, why.Error())
	if b.unpinned {
		return rejected
	}
	if first, pinned := b.sender.options.Pins.FirstRead(rejected.ID); pinned {
		rejected.ReceivedAt = first.UTC()
	}
	return rejected
}
