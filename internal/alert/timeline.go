package alert

import (
	"cmp"
	"hash/maphash"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/alert/rule"
	"trailkeep/internal/search/filter"
)

// Timeline keeps as many of a series' hits as decide its alerts, whatever their order and however often
// each is added.
//
// It cuts each period into slots that are no longer than a window. A window then holds only a slot's beginning
// or its end, so a slot needs only its first and its last N different values.
type Timeline struct {
	series Series
	// slots are in order of time.
	slots []slot
}

type slot struct {
	start  int64
	points []point
}

type point struct {
	time int64
	// value is a hash of what the rule counts.
	value   uint64
	eventID string
}

var seed = maphash.MakeSeed()

// NewTimeline gives one without hits.
func NewTimeline(s Series) *Timeline { return &Timeline{series: s} }

// Series gives the timeline's own.
func (t *Timeline) Series() Series { return t.series }

// Slot gives the slot that holds a time.
func (t *Timeline) Slot(at time.Time) filter.Between {
	r := t.series.Rule
	return partOf(Period(r, at), cmp.Or(r.Window, r.Fold), at)
}

// Open makes the slot that holds a time, and reports whether it is new.
func (t *Timeline) Open(at time.Time) bool {
	_, isNew := t.open(at)
	return isNew
}

func (t *Timeline) open(at time.Time) (s *slot, isNew bool) {
	i, found := t.find(at)
	if !found {
		t.slots = slices.Insert(t.slots, i, slot{start: t.Slot(at).From.UnixNano()})
	}
	return &t.slots[i], !found
}

func (t *Timeline) find(at time.Time) (index int, found bool) {
	compare := func(s slot, start int64) int { return cmp.Compare(s.start, start) }
	return slices.BinarySearchFunc(t.slots, t.Slot(at).From.UnixNano(), compare)
}

// Add takes a hit of the series, and says by how many hits the timeline has grown.
func (t *Timeline) Add(h Hit) (growth int) {
	r := t.series.Rule
	p := point{time: h.Time.UnixNano(), eventID: h.EventID}
	if r.Kind == rule.KindCount && r.Value != nil {
		p.value = maphash.String(seed, rule.Identity(h.Value))
	} else if r.Kind == rule.KindCount {
		p.value = maphash.String(seed, h.EventID)
	}

	s, _ := t.open(h.Time)
	before := len(s.points)
	s.points = append(s.points, p)
	// Thinning leaves at most half of this, so it is rare.
	if len(s.points) > 4*t.needed() {
		s.thin(t.needed())
	}
	return len(s.points) - before
}

// needed is how many different values make a window fire.
func (t *Timeline) needed() int { return max(t.series.Rule.Count, 1) }

func (s *slot) sort() {
	slices.SortFunc(s.points, func(a, b point) int {
		return cmp.Or(cmp.Compare(a.time, b.time), strings.Compare(a.eventID, b.eventID))
	})
}

// thin keeps the first point of each of the first n values, and the last of each of the last n.
func (s *slot) thin(n int) {
	s.sort()
	keep := make([]bool, len(s.points))
	first, last := map[uint64]bool{}, map[uint64]bool{}
	mark := func(seen map[uint64]bool, i int) {
		if len(seen) < n && !seen[s.points[i].value] {
			seen[s.points[i].value] = true
			keep[i] = true
		}
	}
	for i := range s.points {
		mark(first, i)
		mark(last, len(s.points)-1-i)
	}

	kept := s.points[:0]
	for i, p := range s.points {
		if keep[i] {
			kept = append(kept, p)
		}
	}
	s.points = kept
}

// between gives in order the points of the slots that reach from one time to another.
func (t *Timeline) between(from, to time.Time) (points []point) {
	first, _ := t.find(from)
	for _, s := range t.slots[first:] {
		if s.start > to.UnixNano() {
			break
		}
		s.sort()
		points = append(points, s.points...)
	}
	return points
}

func (t *Timeline) hit(p point) Hit {
	return Hit{Series: t.series, Time: time.Unix(0, p.time).UTC(), EventID: p.eventID}
}

// Windows gives the hit that ends the first full window of each period, among the windows that end from one
// time to another. For a match rule, one event fills a window.
func (t *Timeline) Windows(from, to time.Time) (full []Hit) {
	window := t.series.Rule.Window
	points := t.between(from.Add(-window), to)
	if len(points) < t.needed() {
		return nil
	}

	inWindow := map[uint64]int{}
	oldest := 0
	quietUntil := from.UnixNano()
	for i, p := range points {
		inWindow[p.value]++
		for oldest < i && points[oldest].time <= p.time-int64(window) {
			left := points[oldest].value
			inWindow[left]--
			if inWindow[left] == 0 {
				delete(inWindow, left)
			}
			oldest++
		}
		if len(inWindow) >= t.needed() && quietUntil <= p.time && p.time <= to.UnixNano() {
			hit := t.hit(p)
			full = append(full, hit)
			quietUntil = Period(hit.Rule, hit.Time).To.UnixNano()
		}
	}
	return full
}

// silences gives an alert for each gap that is longer than the rule's window by the end.
func (t *Timeline) silences(end time.Time) (alerts []Alert) {
	points := t.between(time.Unix(0, 0), end)
	for i, p := range points {
		next := end.UnixNano()
		if i+1 < len(points) {
			next = min(next, points[i+1].time)
		}
		if next-p.time > int64(t.series.Rule.Window) {
			alerts = append(alerts, t.hit(p).Alert())
		}
	}
	return slices.CompactFunc(alerts, func(a, b Alert) bool { return a.ID == b.ID })
}
