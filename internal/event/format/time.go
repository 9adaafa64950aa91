package format

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// timeReader is parseTime, but of a UTC time in the same minute as the last it reads the seconds alone.
type timeReader struct {
	minute  [len("2006-01-02T15:04:")]byte
	seconds int64
}

func (r *timeReader) read(text string, zone *time.Location) (time.Time, bool) {
	const start = len(r.minute)
	if len(text) < start+len("05Z") || text[len(text)-1] != 'Z' || text[start-1] != ':' {
		return parseTime(text, zone)
	}
	t := timeText{rest: text[start:]}
	second, nanos := t.number(2, 59), 0
	if !t.bad && t.rest[0] == '.' {
		t.rest = t.rest[1:]
		nanos = t.fraction()
	}
	if t.bad || t.rest != "Z" {
		return parseTime(text, zone)
	}
	if r.seconds == 0 || string(r.minute[:]) != text[:start] {
		parsed, ok := parseTime(text, zone)
		if !ok {
			return parsed, false
		}
		r.minute, r.seconds = [start]byte([]byte(text[:start])), parsed.Unix()-int64(second)
	}
	return time.Unix(r.seconds+int64(second), int64(nanos)).UTC(), true
}

// parseTime reads the spellings of a time that leave no doubt. zone serves one that names none.
func parseTime(text string, zone *time.Location) (time.Time, bool) {
	text = strings.TrimSpace(text)
	if text == "" {
		return time.Time{}, false
	}
	t, ok := parseCalendar(text, zone)
	if !ok {
		t, ok = parseDigits(text, zone)
	}
	if !ok {
		t, ok = parseEpoch(text)
	}
	if !ok {
		t, ok = parseWorded(text)
	}
	// Elasticsearch holds nothing before 1970, and an epoch of 0 is a producer's way of saying "unset".
	return t.UTC(), ok && t.Unix() > 0
}

// timeText reads a time from left to right, and remembers whether anything failed.
type timeText struct {
	rest string
	bad  bool
}

func (t *timeText) number(digits, limit int) (n int) {
	if len(t.rest) < digits {
		t.bad = true
		return 0
	}
	for i := range digits {
		t.bad = t.bad || !isDigit(t.rest[i])
		n = n*10 + int(t.rest[i]-'0')
	}
	t.rest = t.rest[digits:]
	t.bad = t.bad || n > limit
	return n
}

func (t *timeText) skip(choices string) bool {
	for i := range len(choices) {
		if t.rest != "" && t.rest[0] == choices[i] {
			t.rest = t.rest[1:]
			return true
		}
	}
	return false
}

func (t *timeText) atDigit() bool { return t.rest != "" && isDigit(t.rest[0]) }

// fraction reads the digits after a decimal point as billionths.
func (t *timeText) fraction() (n int) {
	i := 0
	for scale := int(1e8); i < len(t.rest) && isDigit(t.rest[i]); scale /= 10 {
		n += scale * int(t.rest[i]-'0')
		i++
	}
	t.rest = t.rest[i:]
	t.bad = t.bad || i == 0
	return n
}

// parseCalendar reads a time that begins with its year: RFC 3339, ISO 8601 and their near misses.
func parseCalendar(text string, zone *time.Location) (time.Time, bool) {
	t := timeText{rest: text}
	year := t.number(4, 9999)
	separated := t.skip("-/.")
	month := time.Month(t.number(2, 12))
	t.skip("-/.")
	day := t.number(2, 31)
	var hour, minute, second, nanos int
	if t.skip("Tt ") {
		hour = t.number(2, 23)
		t.skip(":")
		minute = t.number(2, 59)
		if t.skip(":") || t.atDigit() {
			second = t.number(2, 60)
			if t.skip(".,") {
				nanos = t.fraction()
			}
		}
	} else if !separated || t.rest != "" {
		return time.Time{}, false
	}
	offset, zoned := t.offset()
	if t.bad || month == 0 || day == 0 || day > 28 && time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Day() != day {
		return time.Time{}, false
	}
	if zoned {
		zone = time.UTC
	}
	return time.Date(year, month, day, hour, minute, second, nanos, zone).Add(-offset), true
}

func (t *timeText) offset() (offset time.Duration, zoned bool) {
	t.skip(" ")
	switch t.rest {
	case "":
		return 0, false
	case "Z", "z", "UTC", "GMT":
		return 0, true
	}
	west := t.rest[0] == '-'
	t.bad = !t.skip("+-") || t.bad
	offset = time.Duration(t.number(2, 23)) * time.Hour
	if t.skip(":") || t.atDigit() {
		offset += time.Duration(t.number(2, 59)) * time.Minute
	}
	// Go and Java put the zone's name after its offset.
	t.bad = t.bad || t.rest != "" && !t.skip(" [")
	if west {
		offset = -offset
	}
	return offset, true
}

// parseDigits reads a date of this century with its minutes, seconds or milliseconds, such as 202612181000.
// As a number since 1970 it would lie in the seventies.
func parseDigits(text string, zone *time.Location) (time.Time, bool) {
	const minutes, seconds, milliseconds = len("200601021504"), len("20060102150405"), len("20060102150405000")
	fits := len(text) == minutes || len(text) == seconds || len(text) == milliseconds
	if !fits || !strings.HasPrefix(text, "20") || strings.Trim(text, "0123456789") != "" {
		return time.Time{}, false
	}
	var buffer [milliseconds + len("T.")]byte
	spelled := append(buffer[:0], text[:8]...)
	spelled = append(spelled, 'T')
	spelled = append(spelled, text[8:min(len(text), seconds)]...)
	if len(text) == milliseconds {
		spelled = append(spelled, '.')
		spelled = append(spelled, text[seconds:]...)
	}
	return parseCalendar(string(spelled), zone)
}

// noRealZone gives another moment than any real zone does, for a time that names none.
var noRealZone = time.FixedZone("", 1)

// inRepeatedHour reports whether the clocks of t's zone show its time twice, because they are put back.
func inRepeatedHour(t time.Time) bool {
	start, end := t.ZoneBounds()
	offset := func(t time.Time) time.Duration {
		_, seconds := t.Zone()
		return time.Duration(seconds) * time.Second
	}
	return !start.IsZero() && t.Sub(start) < offset(start.Add(-time.Second))-offset(t) ||
		!end.IsZero() && end.After(t) && end.Sub(t) <= offset(t)-offset(end)
}

// parseEpoch tells seconds, milliseconds, microseconds and nanoseconds apart by their size.
func parseEpoch(text string) (time.Time, bool) {
	if strings.ContainsAny(text, "eE") {
		f, err := strconv.ParseFloat(text, 64)
		if err != nil || f > math.MaxInt64 {
			return time.Time{}, false
		}
		text = strconv.FormatFloat(f, 'f', -1, 64)
	}
	digits, decimals, split := strings.Cut(text, ".")
	whole, err := strconv.ParseInt(digits, 10, 64)
	t, billionths := timeText{rest: decimals}, 0
	if split {
		billionths = t.fraction()
	}
	// A smaller number is more likely a duration or a date than a moment before March 1973.
	const smallest = 1e8
	if err != nil || t.bad || t.rest != "" || whole < smallest {
		return time.Time{}, false
	}
	perSecond := int64(1)
	for whole/perSecond >= smallest*1000 && perSecond < 1e9 {
		perSecond *= 1000
	}
	return time.Unix(whole/perSecond, whole%perSecond*(1e9/perSecond)+int64(billionths)/perSecond), true
}

// wordedLayouts are those of HTTP, mail and web servers' logs.
var wordedLayouts = []string{
	"Mon, 2 Jan 2006 15:04:05 GMT", "Mon, 2 Jan 2006 15:04:05 -0700", "02/Jan/2006:15:04:05 -0700",
}

func parseWorded(text string) (time.Time, bool) {
	for _, layout := range wordedLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
