package unwrap

import (
	"regexp"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/format/envelope"
)

// timeOf gives the time that a wrapper's members state, or zero.
func (u *Unwrapper) timeOf(own members) time.Time {
	for _, key := range envelope.TimeKeys {
		if value := own.get(key); value != "" {
			if t := u.parseTime(value); !t.IsZero() {
				return t
			}
		}
	}
	return time.Time{}
}

const calendarTime = `\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?`

var (
	withoutZone  = regexp.MustCompile(`^"` + calendarTime + `"$`)
	calendarText = regexp.MustCompile(calendarTime + `(?:Z| ?[+-]\d\d:?\d\d)?`)
	syslogText   = regexp.MustCompile(`[A-Z][a-z]{2} [ \d]?\d \d\d:\d\d:\d\d`)
)

// parseTime reads a JSON value as an event's time is read.
func (u *Unwrapper) parseTime(value string) time.Time {
	t, readable := format.PlainTime(`{"time":` + value + `}`)
	// A checkpoint holds the time as RFC 3339, which ends with the year 9999.
	if !readable || t.Year() >= 9999 {
		return time.Time{}
	}
	if u.zone != time.UTC && withoutZone.MatchString(value) {
		t = time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), u.zone)
	}
	return t.UTC()
}

// timeOfPrefix gives the time in a line's prefix, or zero. Old syslog names no year, so the latest
// one is taken that does not put the time ahead of now. That is safe, since no ID has this time in it.
func (u *Unwrapper) timeOfPrefix(prefix string, now time.Time) time.Time {
	if text := calendarText.FindString(prefix); text != "" {
		return u.parseTime(quote(text))
	}
	text := strings.Join(strings.Fields(syslogText.FindString(prefix)), " ")
	t, err := time.Parse("Jan 2 15:04:05", text)
	if err != nil {
		return time.Time{}
	}
	for year := now.Year() + 1; ; year-- {
		dated := time.Date(year, t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, u.zone)
		if !event.TooFarAhead(dated, now) {
			return dated.UTC()
		}
	}
}
