package event

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"trailkeep/internal/event/jsonscan"
)

// MaxAhead is how far a producer's clock may run ahead and still be believed.
const MaxAhead = Day

// TooFarAhead reports whether a time is too far after now to be believed.
func TooFarAhead(t, now time.Time) bool { return t.After(now.Add(MaxAhead)) }

// MaxSourceBytes bounds the name of a source.
const MaxSourceBytes = 255

// The bounds on what an event says of its format.
const (
	MaxFormatNameBytes       = 64
	MaxFormatDefinitionBytes = 8 << 10
)

// ErrClockAhead is the one failure of Check that passes with time, so its record is not refused for good.
var ErrClockAhead = errors.New("received_at is more than a day ahead: the sender's clock or this one is wrong")

// ErrNewerFormat is wrapped by the error for stored data that only a later release can read.
var ErrNewerFormat = errors.New("written by a newer release of Trailkeep: upgrade this one")

var epoch = time.Unix(0, 0)

// Limits bound one event. Zero means the default.
type Limits struct {
	MaxBytes int
	MaxDepth int
}

// OrDefaults fills in what is zero.
func (l Limits) OrDefaults() Limits {
	return Limits{MaxBytes: cmp.Or(l.MaxBytes, DefaultMaxBytes), MaxDepth: cmp.Or(l.MaxDepth, DefaultMaxDepth)}
}

// CheckSource refuses a name that is unfit for a source.
func CheckSource(name string) error {
	if name == "" || len(name) > MaxSourceBytes || !utf8.ValidString(name) || KeyTerm(name) != name {
		return fmt.Errorf("a source's name is 1 to %d bytes of text without control characters", MaxSourceBytes)
	}
	return nil
}

// Check tests a decoded record as if a stranger wrote it. Any store can hold a record that passes.
func (r Record) Check(limits Limits, now time.Time) error { return r.CheckScanned(limits, now, 0) }

// CheckScanned is Check for an event whose Scan within the limits has succeeded, and has given so many
// leaves of its own. Zero stands for no such Scan.
func (r Record) CheckScanned(limits Limits, now time.Time, own int) error {
	if !isID(r.ID()) {
		return fmt.Errorf("the ID is not %d hexadecimal digits", idLength)
	}
	if r.takesGatewayID() {
		return errors.New("the ID is one of those that the gateway keeps for its alerts")
	}
	if err := CheckOrganization(cut(r.Organization(), MaxKeyBytes)); err != nil {
		return err
	}
	if r.ReceivedAt().Before(epoch) {
		return errors.New("received_at is missing or before 1970")
	}
	if TooFarAhead(r.ReceivedAt(), now) {
		return ErrClockAhead
	}
	if r.Event == nil {
		return CheckSource(r.Rejected.Source)
	}
	e := r.Event
	return errors.Join(CheckSource(e.Source), e.checkFields(), e.checkRaw(limits.OrDefaults(), own))
}

func (e *Event) checkFields() error {
	if e.Type == "" {
		return errors.New("type is missing")
	}
	for _, d := range Definitions {
		if d.Choices != nil && *d.Value(e) != "" && !slices.Contains(d.Choices, *d.Value(e)) {
			return fmt.Errorf("%s is none of %s", d.Field, strings.Join(d.Choices, ", "))
		}
	}
	switch stated, _ := TimeOfID(e.ID); {
	case e.Time.Before(epoch) || e.Time.After(e.ReceivedAt.Add(MaxAhead)):
		return errors.New("@timestamp is missing, before 1970, or more than a day after received_at")
	case !e.TimeEstimated && !stated.Equal(e.Time.Truncate(time.Millisecond)):
		return errors.New("the ID does not begin with the event's time")
	default:
		return nil
	}
}

func (e *Event) checkRaw(limits Limits, own int) error {
	size := len(e.Raw)
	if e.RawBytes != nil {
		// Each invalid byte may have become the three of U+FFFD.
		size = max(len(e.RawBytes), size/3)
	}
	if size > limits.MaxBytes {
		return TooLong(int64(size), limits.MaxBytes)
	}
	if len(e.Wrapper) > limits.MaxBytes {
		return fmt.Errorf("wrapper: %w", TooLong(int64(len(e.Wrapper)), limits.MaxBytes))
	}
	if len(e.Format) > MaxFormatNameBytes || len(e.FormatDefinition) > MaxFormatDefinitionBytes {
		return errors.New("format or format_definition is too long")
	}

	if own == 0 {
		s := jsonscan.Borrow()
		defer s.Return()
		var err error
		own, err = e.Scan(s, limits.MaxDepth)
		if err != nil {
			return fmt.Errorf("raw or wrapper: %w", err)
		}
	}
	previous := -1
	for _, ordinal := range e.Mapped {
		if ordinal <= previous || ordinal >= own {
			return errors.New("mapped does not list values of raw in ascending order")
		}
		previous = ordinal
	}
	return nil
}

// TooLong is the reason for which a text over the limit is rejected.
func TooLong(size int64, limit int) error {
	return fmt.Errorf("%d bytes long, over the limit of %d bytes an event", size, limit)
}
