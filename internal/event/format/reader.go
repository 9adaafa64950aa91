package format

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// Options are what an input says of its format. The zero value recognises each event by its keys.
type Options struct {
	// Name, if set, is the built-in format of every event.
	Name string
	// Definition, if set, is the format of every event that has its marks.
	Definition *Definition
	// Fields gives a dotted path by native key, and wins over every format.
	Fields map[string]string
}

// Reader finds the fields among the leaves of one event after another. Its zero value is ready for use.
// It is not safe for concurrent use.
type Reader struct {
	// configured has the rules of the fields: map, by folded path.
	configured map[string][]*rule
	// named is the format of every event, and defined is tried before the built-in ones. Either may be nil.
	named, defined *format
	// version1 keeps to the formats that format version 1 had.
	version1 bool

	remembered map[string]*meaning
	shapes     *[1<<shapeBits + 1]*shape

	// wentByValue is set when recognise looks at a value.
	wentByValue bool
	// seen has for each format a bit for each of its lists of marks that the event has a key from.
	seen []uint64
	// uses counts the candidates of each rule.
	uses []int

	found        findings
	times        timeReader
	timeRejected bool
}

// NewReader checks the options.
func NewReader(o Options) (*Reader, error) {
	r := &Reader{configured: map[string][]*rule{}, named: builtIn().byName[o.Name]}
	if o.Name != "" && r.named == nil {
		return nil, fmt.Errorf("unknown format %q: define it under formats, or use one of %s",
			o.Name, strings.Join(Names(), ", "))
	}
	if o.Definition != nil {
		var problems []Problem
		r.defined, problems = define(o.Definition)
		if problems != nil {
			return nil, joinProblems(problems)
		}
	}
	return r, r.configure(o.Fields)
}

func (r *Reader) configure(fields map[string]string) error {
	settable := map[string]slot{"event_time": timeSlot, "event_type": statedType, "outcome": outcomeSlot}
	for _, s := range fieldSlots {
		settable[s.definition().Key] = s
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		s, known := settable[name]
		if !known {
			return fmt.Errorf("fields: %w", unknownField(name, settable))
		}
		if fields[name] == "" || len(fields[name]) > event.MaxKeyBytes {
			return fmt.Errorf("fields: %s needs a dotted path of 1 to %d bytes", name, event.MaxKeyBytes)
		}
		path := event.FoldKey(fields[name])
		r.configured[path] = append(r.configured[path], &rule{
			key: key{inArray: true}, slot: s, maps: s.takesKey(), takesStatus: true, maxLeaves: math.MaxInt,
		})
	}
	return nil
}

// Find recognises an event's format and its keys. The other methods speak of that event.
func (r *Reader) Find(leaves []jsonscan.Leaf) {
	found := &r.found
	found.leaves, r.timeRejected = leaves, false
	found.shape = r.shapeOf(leaves)
	r.settle(found.shape)

	found.reset()
	for _, c := range found.candidates {
		if c.condition == nil {
			found.offer(c)
		}
	}
	for _, c := range found.conditional {
		if found.allows(c.rule) {
			found.offer(c)
		}
	}
}

// HasTime reports whether the event has a key for its time.
func (r *Reader) HasTime() bool { return r.found.has(timeSlot) }

// Time reads the event's time. zone serves one that names none.
func (r *Reader) Time(zone *time.Location) (t time.Time, readable bool) {
	if r.found.format.utc && !r.found.isConfigured(timeSlot) {
		zone = time.UTC
	}
	t, readable = r.times.read(r.found.text(timeSlot), zone)
	if r.found.has(nanoseconds) && t.Nanosecond() == 0 && !r.found.isConfigured(timeSlot) {
		if nanos, err := strconv.Atoi(r.found.text(nanoseconds)); err == nil && 0 <= nanos && nanos < 1e9 {
			t = t.Add(time.Duration(nanos))
		}
	}
	return t, readable
}

// TimeIsAmbiguous reports whether the event names no zone, and the zone's clocks showed its time twice.
// t is what Time gave.
func (r *Reader) TimeIsAmbiguous(t time.Time, zone *time.Location) bool {
	if zone == time.UTC || !inRepeatedHour(t.In(zone)) {
		return false
	}
	elsewhere, _ := r.Time(noRealZone)
	return !elsewhere.Equal(t)
}

// RejectTime leaves what the event said of its time in sight, as an attribute. It goes before Fill.
func (r *Reader) RejectTime() { r.timeRejected = true }

// StatedType gives the two words in which the event may name its own type.
func (r *Reader) StatedType() (first, second string) {
	return r.found.text(statedType), r.found.text(category)
}

// Fill sets the event's fields, and its list of the leaves that they stand for. The fields last until
// the next Find.
func (r *Reader) Fill(e *event.Event) {
	r.found.fillFields(e)
	r.found.describe(e)
	e.Format, e.FormatDefinition = r.found.format.Name, r.found.format.text
	last := int32(-1)
	for _, c := range r.found.candidates {
		if c.maps && c.ordinal != last && r.isMapped(c) {
			e.Mapped = append(e.Mapped, int(c.ordinal))
			last = c.ordinal
		}
	}
}

// isMapped holds for the winner of a slot, and for a rival that is blank or says the same.
// An array keeps its elements, so that it is shown as it was.
func (r *Reader) isMapped(c candidate) bool {
	l, w := &r.found.leaves[c.ordinal], &r.found.winners[c.slot]
	switch {
	case l.InArray && !c.slot.isReservable():
		return false
	case c.slot == timeSlot && r.timeRejected:
		return c.accepts(l) && isBlank(l)
	case w.rank > 0 && w.ordinal == c.ordinal:
		return true
	default:
		return c.accepts(l) && r.found.allows(c.rule) && (isBlank(l) || l.Text == w.text)
	}
}
