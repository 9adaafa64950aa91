package event

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// DefaultIndexPrefix begins the name of every index of a trail.
const DefaultIndexPrefix = "trail"

var indexPrefix = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,63}$`)

// CheckIndexPrefix refuses what could not begin an index's name.
func CheckIndexPrefix(prefix string) error {
	if !indexPrefix.MatchString(prefix) {
		return fmt.Errorf("%q: use up to 64 lower-case letters, digits, '_' or '-'", prefix)
	}
	return nil
}

const dayLayout = "2006.01.02"

// Kind tells the three families of partitions apart.
type Kind string

// The kinds of record.
const (
	// KindEvents is searchable, and filed by the event's time.
	KindEvents Kind = "events"
	// KindLate was older than the retention when it arrived, and is filed by arrival.
	KindLate Kind = "late"
	// KindRejected could not be read as an event, and is filed by arrival.
	KindRejected Kind = "rejected"
)

// Partition is one UTC day of one kind of record. Partitions can be compared with ==.
type Partition struct {
	Kind Kind
	// Day is midnight, UTC.
	Day time.Time
}

// DayOf gives midnight of the UTC day that t lies in.
func DayOf(t time.Time) time.Time { return t.UTC().Truncate(Day) }

// String gives a name such as events-2026.12.18.
func (p Partition) String() string { return string(p.Kind) + "-" + p.Day.Format(dayLayout) }

// Index gives the partition's index name, such as trail-events-2026.12.18.
func (p Partition) Index(prefix string) string { return prefix + "-" + p.String() }

// ParsePartition is the reverse of Partition.String.
func ParsePartition(name string) (Partition, bool) {
	kind, date, _ := strings.Cut(name, "-")
	day, err := time.Parse(dayLayout, date)
	known := Kind(kind) == KindEvents || Kind(kind) == KindLate || Kind(kind) == KindRejected
	if err != nil || !known {
		return Partition{}, false
	}
	return Partition{Kind: Kind(kind), Day: day}, true
}

// ParseIndex is the reverse of Partition.Index.
func ParseIndex(prefix, index string) (Partition, bool) {
	name, ours := strings.CutPrefix(index, prefix+"-")
	if !ours {
		return Partition{}, false
	}
	return ParsePartition(name)
}

// Record is what a store holds: either an event or a rejected text.
type Record struct {
	Event    *Event
	Rejected *Rejected
	// Late marks an event that is kept for the archive alone.
	Late bool
	// Rewritten marks an arrival that was written over a record of the same key, as a rebuild does.
	// Whoever follows the arrivals may have had the record before.
	Rewritten bool
	// Loaded marks a record that was copied from an archive. A store keeps the mark, and gives it with the arrival.
	Loaded bool
}

// IsRepeat reports whether an arrival is of a record that this trail or an earlier one has had before.
func (r Record) IsRepeat() bool { return r.Rewritten || r.Loaded }

// ID gives the ID of the event or the rejected text.
func (r Record) ID() string {
	if r.Event != nil {
		return r.Event.ID
	}
	return r.Rejected.ID
}

// Organization gives the record's owner.
func (r Record) Organization() string {
	if r.Event != nil {
		return r.Event.Organization
	}
	return r.Rejected.Organization
}

// ReceivedAt gives the time at which the agent read the record.
func (r Record) ReceivedAt() time.Time {
	if r.Event != nil {
		return r.Event.ReceivedAt
	}
	return r.Rejected.ReceivedAt
}

// Key is unique within a partition, and is the record's _id in Elasticsearch. It holds the
// organization so that no writer can displace another organization's event by taking its ID.
func (r Record) Key() string { return r.ID() + "." + r.Organization() }

// Partition says where the record is filed.
func (r Record) Partition() Partition {
	switch {
	case r.Event == nil:
		return Partition{Kind: KindRejected, Day: DayOf(r.Rejected.ReceivedAt)}
	case r.Late:
		return Partition{Kind: KindLate, Day: DayOf(r.Event.ReceivedAt)}
	default:
		return Partition{Kind: KindEvents, Day: DayOf(r.Event.Time)}
	}
}

// IsCoveredBy reports whether a copy in this partition makes the record a duplicate. A late copy does not
// keep an event from becoming searchable, as it does after the retention was raised.
func (r Record) IsCoveredBy(stored Partition) bool { return stored.Kind != KindLate || r.Late }

// FiledByArrival reports whether reading the same text on another day could file it elsewhere.
func (r Record) FiledByArrival() bool {
	return r.Event == nil || r.Late || r.Event.TimeEstimated
}

// ArrivedLate reports whether the event was already older than the retention when it was read.
func (e *Event) ArrivedLate(retention time.Duration) bool {
	return e.Time.Before(e.ReceivedAt.Add(-retention))
}

// Clone gives a record that shares no memory with this one.
func (r Record) Clone() Record {
	if r.Event == nil {
		c := *r.Rejected
		c.ID, c.File = strings.Clone(c.ID), strings.Clone(c.File)
		c.Text, c.TextBytes = strings.Clone(c.Text), slices.Clone(c.TextBytes)
		r.Rejected = &c
		return r
	}
	c := *r.Event
	texts := append(make([]*string, 0, 32), &c.Raw, &c.Wrapper)
	for i := range Definitions {
		if d := &Definitions[i]; d.Value != nil {
			texts = append(texts, d.Value(&c))
		}
	}
	joinTexts(texts)
	c.RawBytes = slices.Clone(c.RawBytes)
	c.Mapped = append([]int(nil), c.Mapped...)
	r.Event = &c
	return r
}

// joinTexts moves the texts into one new allocation.
func joinTexts(texts []*string) {
	size := 0
	for _, text := range texts {
		size += len(*text)
	}
	var all strings.Builder
	all.Grow(size)
	for _, text := range texts {
		start := all.Len()
		all.WriteString(*text)
		*text = all.String()[start:]
	}
}
