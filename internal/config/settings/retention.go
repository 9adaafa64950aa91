package settings

import (
	"math"
	"time"

	"trailkeep/internal/event"
)

// retentionLeftOut is in RetentionDays during Load, until something sets it. Zero would not do,
// because a 0 in the file is a mistake that must be reported.
const retentionLeftOut = math.MinInt

// RetentionGiven reports whether a flag, a variable or the file named the retention.
func (s Settings) RetentionGiven() bool { return s.retentionGiven }

// CurrentRetentionDays asks RetentionSource, if there is one, and else gives RetentionDays.
func (s Settings) CurrentRetentionDays() int {
	if s.RetentionSource != nil {
		return s.RetentionSource()
	}
	return s.RetentionDays
}

// Retention is how long events stay searchable.
func (s Settings) Retention() time.Duration {
	if s.Opened {
		return time.Since(time.Unix(0, 0)) + event.Day
	}
	return time.Duration(s.CurrentRetentionDays()) * event.Day
}
