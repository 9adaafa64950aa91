// Package normalise turns a piece of a log into a record.
package normalise

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/redact"
)

// Options are the settings of one input.
type Options struct {
	Organization string
	// Source names the agent.
	Source string
	// Type, if set, is the type of every event.
	Type event.Type
	// TimeZone is for times that name none. Nil means UTC.
	TimeZone *time.Location
	// Retention decides which events are late. Zero means the default.
	Retention time.Duration
	// Format, if set, is the built-in format of every event.
	Format string
	// Definition, if set, is the format of every event that has its marks.
	Definition *format.Definition
	// Fields gives the dotted path of a field by its native key, and wins over every format.
	Fields map[string]string
	// Redact lists the dotted paths to remove, in any letter case. * is one key, and ** any depth.
	Redact []string
	// OrganizationEvents adds to the names that only organizations have.
	OrganizationEvents []string
	Limits             event.Limits
}

// Input is one piece of a file that should be an event.
type Input struct {
	// Text should be UTF-8. Of a piece that is over the limit, the beginning is enough.
	Text []byte
	// Original, if set, is what the producer wrote, where Text is a repair of it.
	Original []byte
	// Wrapper, if set, is a valid JSON object in UTF-8 that becomes Event.Wrapper. The caller has redacted it.
	Wrapper string
	// Size is the whole piece's length, where Text is only its beginning.
	Size     int64
	File     string
	Position int64
	// ReadAt becomes ReceivedAt. The same text read at the same time is filed in the same place.
	ReadAt time.Time
	// WrapperTime, if set, is a container runtime's stamp: the estimate for an event without a time.
	WrapperTime time.Time
	// Unstamped leaves WrapperTime out of the ID, as format version 1 did.
	Unstamped bool
	// Problem, if set, rejects the text for this reason.
	Problem string
}

// stamp gives the time that belongs into the ID, or zero.
func (in *Input) stamp() time.Time {
	if in.Unstamped {
		return time.Time{}
	}
	return in.WrapperTime
}

// Normaliser turns text into records. It reuses its memory, so it is not safe for concurrent use.
type Normaliser struct {
	options    Options
	scanner    jsonscan.Scanner
	redactor   *redact.Redactor
	reader     *format.Reader
	classifier *event.Classifier
	identifier event.Identifier
	encoder    document.Encoder
	// event is the last one.
	event    event.Event
	warnings []Warning
	// warnedOfBounds is set once an event was searchable only in part.
	warnedOfBounds bool
}

// New checks the options.
func New(o Options) (*Normaliser, error) {
	var typeErr error
	if o.Type != "" {
		o.Type, typeErr = event.ParseType(string(o.Type))
	}
	reader, fieldsErr := format.NewReader(format.Options{Name: o.Format, Definition: o.Definition, Fields: o.Fields})
	redactor, redactErr := redact.New(o.Redact)
	err := cmp.Or(event.CheckOrganization(o.Organization), event.CheckSource(o.Source), fieldsErr, typeErr, redactErr)
	if err != nil {
		return nil, err
	}
	o.TimeZone = cmp.Or(o.TimeZone, time.UTC)
	o.Retention = cmp.Or(o.Retention, event.DefaultRetentionDays*event.Day)
	o.Limits = o.Limits.OrDefaults()
	classifier := event.NewClassifier(o.Type, slices.Concat(format.OrganizationEvents, o.OrganizationEvents))
	return &Normaliser{options: o, redactor: redactor, reader: reader, classifier: classifier}, nil
}

// Read makes a record of any input, and moves the file's chain past it. To spare the agent all
// allocation, the record points into in.Text and into the Normaliser: it lasts until either
// changes. Record.Clone makes one to keep.
func (n *Normaliser) Read(in Input, chain *event.Chain) event.Record {
	n.warnings = n.warnings[:0]
	in.ReadAt = in.ReadAt.UTC()
	text, err := n.scan(&in)
	if err != nil {
		return n.reject(in, err, chain)
	}
	n.identifier.Advance(chain, n.options.Organization, text, n.scanner.Spaced)

	e := &n.event
	*e = event.Event{
		Organization: n.options.Organization, Source: n.options.Source,
		ReceivedAt: in.ReadAt, Raw: text, RawBytes: in.Original, Wrapper: in.Wrapper, Mapped: e.Mapped[:0],
	}
	if n.scanner.Wide && !utf8.ValidString(text) {
		e.Raw, e.RawBytes = asUTF8(text)
		if in.Original != nil {
			e.RawBytes = in.Original
		}
		// Only the insides of strings have changed, but long keys may now pass their bound.
		if err := n.scanner.Scan(e.Raw, n.options.Limits.MaxDepth); err != nil {
			return n.reject(in, err, chain)
		}
		n.warnings = append(n.warnings, WarnNotUTF8)
	}

	n.reader.Find(n.scanner.Leaves)
	stated := n.fillTime(e, &in)
	n.reader.Fill(e)
	statedType, category := n.reader.StatedType()
	e.Type = n.classifier.TypeOf(e, in.File, statedType, category)
	e.ID = n.identifier.EventID(e, stated, in.stamp())
	n.warnOfContent(e)
	return event.Record{Event: e, Late: e.ArrivedLate(n.options.Retention)}
}

// Warnings lists what was doubtful in the last Read.
func (n *Normaliser) Warnings() []Warning { return n.warnings }

// AppendDocument is document.Append, but does not parse the record of the last Read again.
func (n *Normaliser) AppendDocument(dst []byte, r event.Record) []byte {
	if r.Event != &n.event {
		return document.Append(dst, r)
	}
	return n.encoder.AppendRead(dst, r.Event, &n.scanner, n.reader)
}

// scan checks the text and redacts it. The scanner is left on the text that it gives.
func (n *Normaliser) scan(in *Input) (string, error) {
	limits := n.options.Limits
	if in.Problem != "" {
		return "", errors.New(in.Problem)
	}
	if size := max(in.Size, int64(len(in.Text))); size > int64(limits.MaxBytes) {
		return "", event.TooLong(size, limits.MaxBytes)
	}
	text := strings.TrimSpace(jsonscan.View(in.Text))
	err := n.scanner.Scan(text, limits.MaxDepth)
	if err != nil || !n.redactor.MayTouch(n.scanner.Leaves) {
		return text, err
	}
	text, changed := n.redactor.Redact(text)
	if !changed {
		return text, nil
	}
	// The original would still hold what was removed.
	in.Original = nil
	return text, n.scanner.Scan(text, limits.MaxDepth)
}

// fillTime gives the time that the event states, or zero, even where that time is not believed.
func (n *Normaliser) fillTime(e *event.Event, in *Input) time.Time {
	stated, readable := n.reader.Time(n.options.TimeZone)
	if readable && !event.TooFarAhead(stated, in.ReadAt) {
		e.Time = stated
		// The order of the lines could tell which hour is meant, but an ID must not depend on where reading began.
		if n.reader.TimeIsAmbiguous(stated, n.options.TimeZone) {
			e.TimeEstimated = true
			n.warnings = append(n.warnings, WarnRepeatedHour)
			n.reader.RejectTime()
		}
		return stated
	}
	warning := WarnFutureTime
	if !readable {
		stated, warning = time.Time{}, WarnUnreadableTime
	}
	if !n.reader.HasTime() {
		warning = WarnNoTime
	}
	n.warnings = append(n.warnings, warning)
	n.reader.RejectTime()

	e.Time, e.TimeEstimated = in.ReadAt, true
	if in.WrapperTime.After(time.Unix(0, 0)) && in.WrapperTime.Before(in.ReadAt.Add(event.MaxAhead)) {
		e.Time = in.WrapperTime.UTC()
	}
	return stated
}

func (n *Normaliser) reject(in Input, reason error, chain *event.Chain) event.Record {
	text := jsonscan.View(in.Text[:min(len(in.Text), n.options.Limits.MaxBytes)])
	text = n.redactor.BrokenText(text)
	n.identifier.Advance(chain, n.options.Organization, text, false)
	r := &event.Rejected{
		ID: n.identifier.RejectedID(in.stamp()), Organization: n.options.Organization, Source: n.options.Source,
		ReceivedAt: in.ReadAt, Position: in.Position, Size: max(in.Size, int64(len(in.Text))),
	}
	r.File, _ = asUTF8(in.File)
	r.Reason, _ = asUTF8(reason.Error())
	r.Text, r.TextBytes = asUTF8(text)
	return event.Record{Rejected: r}
}

// asUTF8 gives valid text and, only where that had to differ, the original bytes.
func asUTF8(text string) (valid string, original []byte) {
	if utf8.ValidString(text) {
		return text, nil
	}
	return strings.ToValidUTF8(text, "\uFFFD"), []byte(text)
}
