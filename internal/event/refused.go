package event

import (
	"crypto/sha256"
	"strings"
	"time"
)

// Refused gives the record that stands for an event which a store will never take. Its ID follows
// from the event's, so that it is the same on every replay.
func (e *Event) Refused(file string, position int64, reason string) *Rejected {
	hash := sha256.Sum256([]byte("refused\x00" + e.ID))
	return &Rejected{
		ID:           statedID(time.Time{}, hash[:]).String(),
		Organization: e.Organization,
		Source:       e.Source,
		ReceivedAt:   e.ReceivedAt,
		File:         strings.ToValidUTF8(file, "\uFFFD"),
		Position:     position,
		Reason:       reason,
		Text:         e.Raw,
		TextBytes:    e.RawBytes,
		Size:         int64(len(e.Raw)),
	}
}

// Shorten halves the text of a record that a store refuses. It reports false if that is short already.
func (r *Rejected) Shorten() bool {
	const shortest = 256
	if len(r.Text) <= shortest {
		return false
	}
	half := len(r.Text) / 2
	r.Text = strings.ToValidUTF8(r.Text[:half], "")
	if r.TextBytes != nil {
		r.TextBytes = r.TextBytes[:min(half, len(r.TextBytes))]
	}
	return true
}
