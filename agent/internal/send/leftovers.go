package send

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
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

// shortestText is the length at which a rejected record's text is shortened no further.
const shortestText = 256

// reject turns an event that the store will never take into a rejected record. If the store refuses
// a rejected record too, that is shortened.
func (l *leftovers) reject(b *Batch, it item, why bulkStatus) {
	record, err := b.decode(it)
	switch {
	case err == nil && record.Event != nil:
		rejected := b.sender.rejectedFor(record.Event, it.from, why)
		l.replace(it, event.Record{Rejected: rejected})
	case err == nil && len(record.Rejected.Text) > shortestText:
		halveText(record.Rejected)
		l.replace(it, record)
	default:
		l.retryLater(it, why)
	}
}

// rejectedFor gives the record that stands for a refused event. It must be the same on every replay,
// so its ID follows from the event's, and it keeps the time of its first reading.
func (s *Sender) rejectedFor(e *event.Event, from read.Origin, why bulkStatus) *event.Rejected {
	const hashBytes = 16
	hash := sha256.Sum256([]byte("refused\x00" + e.ID))
	id := strings.Repeat("0", len(e.ID)-2*hashBytes) + hex.EncodeToString(hash[:hashBytes])

	receivedAt := e.ReceivedAt
	if first, pinned := s.options.Pins.FirstRead(id); pinned {
		receivedAt = first.UTC()
	}
	return &event.Rejected{
		ID:           id,
		Organization: e.Organization,
		Source:       e.Source,
		ReceivedAt:   receivedAt,
		File:         strings.ToValidUTF8(from.File, "\uFFFD"),
		Position:     from.Position,
		Reason:       why.Error(),
		Text:         e.Raw,
		TextBytes:    e.RawBytes,
		Size:         int64(len(e.Raw)),
	}
}

func halveText(r *event.Rejected) {
	half := len(r.Text) / 2
	r.Text = strings.ToValidUTF8(r.Text[:half], "")
	if r.TextBytes != nil {
		r.TextBytes = r.TextBytes[:min(half, len(r.TextBytes))]
	}
}
