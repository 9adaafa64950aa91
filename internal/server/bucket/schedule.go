package bucket

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/search/filter"
)

// The most ranges of each kind that one poll lists. The others have their turn at a later poll.
const (
	// seriesEnds are where new objects are expected.
	seriesEnds = 20
	// busyRanges have gained an object within busyTime, and late ones tend to come there too.
	busyRanges = 20
	busyTime   = 3 * time.Hour
	// Of the rest, one in quietShare is listed, within these bounds.
	quietShare             = 100
	fewestQuiet, mostQuiet = 1, 20
)

// due chooses the ranges for one poll. Each range comes up again and again, so no object is ever missed.
func (r *ranges) due(now time.Time) []*keyRange {
	var ends, busy, quiet []*keyRange
	for i, k := range r.all {
		switch {
		case k.EndsSeries || i == len(r.all)-1:
			ends = append(ends, k)
		case now.Sub(k.Gained) < busyTime || k.retry.pause > 0 && now.After(k.retry.at):
			busy = append(busy, k)
		default:
			quiet = append(quiet, k)
		}
	}
	someQuiet := min(max(len(quiet)/quietShare, fewestQuiet), mostQuiet)
	return slices.Concat(
		longestWaiting(ends, seriesEnds),
		longestWaiting(busy, busyRanges),
		longestWaiting(quiet, someQuiet),
	)
}

func longestWaiting(some []*keyRange, most int) []*keyRange {
	slices.SortFunc(some, func(a, b *keyRange) int { return cmp.Compare(a.turn, b.turn) })
	return some[:min(most, len(some))]
}

// dateInKey matches a date as delivery services write it: 2026/12/20, 2026-12-20, 20261220 or year=2026.
var dateInKey = regexp.MustCompile(`(?:^|[^0-9])20[0-9]{2}(?:[-/_.]?[01][0-9][-/_.]?[0-3][0-9]|/month=)`)

// seriesOf gives what stands before a key's date, or else its folder. The objects of one account and
// region share it, and new ones come after the last of them.
func seriesOf(key string) string {
	// An account's number may look like a date, so a folder of digits alone is passed over.
	for _, at := range dateInKey.FindAllStringIndex(key, -1) {
		const accountDigits = 12
		folder, _, isFolder := strings.Cut(strings.TrimPrefix(key[at[0]:], "/"), "/")
		if !isFolder || len(folder) != accountDigits {
			return key[:at[0]]
		}
	}
	return key[:strings.LastIndexByte(key, '/')+1]
}

// endsSeries reports whether the key after the last of some series would lie in a range with these objects.
func endsSeries(after string, objects []Object) bool {
	series := seriesOf(after)
	for i, o := range objects {
		next := seriesOf(o.Key)
		if next != series && (i > 0 || after != "") {
			return true
		}
		series = next
	}
	return false
}

// folderDay matches the folders in which CloudTrail and KakaoCloud put one day's objects.
var folderDay = regexp.MustCompile(`(?:^|/)(20[0-9]{2}/[01][0-9]/[0-3][0-9])/`)

// MayHold reports whether an object can have events within a span.
func (o Object) MayHold(span filter.Between) bool {
	// This allows for a folder's time zone, a late delivery, and a clock that is ahead.
	const margin = 48 * time.Hour
	if o.Modified.Add(margin).Before(span.From) && !o.Modified.IsZero() {
		return false
	}
	match := folderDay.FindStringSubmatch(o.Key)
	if match == nil {
		return true
	}
	day, err := time.Parse("2006/01/02", match[1])
	return err != nil || span.Overlaps(day.Add(-margin), day.Add(margin))
}
