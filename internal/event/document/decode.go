package document

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/jsonscan"
)

// documentDepth is the nesting of a document: its attributes' lists of values are the deepest.
const documentDepth = 3

// Decode reads what Append or AppendCompact wrote. The record shares no memory
// with doc. Searchable copies are passed over, so nothing depends on what a sender put there.
func Decode(doc []byte) (event.Record, error) {
	s := jsonscan.Borrow()
	defer s.Return()
	err := s.Scan(jsonscan.View(doc), documentDepth)
	if err == nil && s.Wide && !utf8.Valid(doc) {
		err = errors.New("invalid UTF-8")
	}
	if err == nil {
		err = checkVersion(s.Leaves)
	}
	d := decoder{event: new(event.Event)}
	d.texts.Grow(decodedSize(s.Leaves))
	for i := 0; err == nil && i < len(s.Leaves); i++ {
		err = d.take(&s.Leaves[i])
		if err != nil {
			err = fmt.Errorf("%s: %w", s.Leaves[i].Path, err)
		}
	}
	if err != nil {
		return event.Record{}, fmt.Errorf("not a Trailkeep document: %w", err)
	}
	return d.record(), nil
}

func checkVersion(leaves []jsonscan.Leaf) error {
	for _, l := range leaves {
		if l.Path == "format_version" {
			switch version, _ := strconv.Atoi(l.Text); {
			case 1 <= version && version <= Version:
				return nil
			case version > Version:
				return fmt.Errorf("format version %d is %w", version, event.ErrNewerFormat)
			}
		}
	}
	return errors.New("it has no format_version")
}

func isSearchCopy(path string) bool {
	return strings.HasPrefix(path, "attribute") || strings.HasPrefix(path, "search_")
}

func decodedSize(leaves []jsonscan.Leaf) (size int) {
	for i := range leaves {
		if !isSearchCopy(leaves[i].Path) {
			size += len(leaves[i].Text)
		}
	}
	return size
}

type decoder struct {
	event    *event.Event
	rejected *event.Rejected
	late     bool
	loaded   bool
	whole    map[event.Field]string
	// texts holds all of the record's strings in one allocation.
	texts strings.Builder
}

func (d *decoder) own(text string) string {
	start := d.texts.Len()
	d.texts.WriteString(text)
	return d.texts.String()[start:]
}

func (d *decoder) take(l *jsonscan.Leaf) (err error) {
	e := d.event
	if l.Kind == jsonscan.Empty || l.Kind == jsonscan.Null || isSearchCopy(l.Path) {
		return nil
	}
	switch l.Path {
	case "@timestamp":
		e.Time, err = parseStoredTime(l.Text)
	case "received_at":
		e.ReceivedAt, err = parseStoredTime(l.Text)
	case "time_estimated":
		e.TimeEstimated = l.Text == "true"
	case "late":
		d.late = l.Text == "true"
	case "loaded":
		d.loaded = l.Text == "true"
	case "raw":
		e.Raw = d.own(l.Text)
	case "wrapper":
		e.Wrapper = d.own(l.Text)
	case "format":
		e.Format = d.own(l.Text)
	case "format_definition":
		e.FormatDefinition = d.own(l.Text)
	case "raw_base64":
		e.RawBytes, err = base64.StdEncoding.DecodeString(l.Text)
	case "mapped":
		if e.Mapped == nil {
			e.Mapped = make([]int, 0, len(event.Definitions))
		}
		var ordinal int
		ordinal, err = strconv.Atoi(l.Text)
		e.Mapped = append(e.Mapped, ordinal)
	default:
		return d.takeNamed(l)
	}
	return err
}

func parseStoredTime(text string) (time.Time, error) {
	t, err := time.Parse(time.RFC3339Nano, text)
	if err != nil {
		return t, errors.New("not an RFC 3339 time")
	}
	return t.UTC(), nil
}

func (d *decoder) takeNamed(l *jsonscan.Leaf) error {
	if name, ok := strings.CutPrefix(l.Path, "rejected."); ok {
		return d.takeRejected(name, l.Text)
	}
	name, isWhole := strings.CutPrefix(l.Path, "whole.")
	field := event.Field(name).Definition()
	switch {
	case field == nil || field.Value == nil:
	case !isWhole:
		*field.Value(d.event) = d.own(l.Text)
	case d.whole == nil:
		d.whole = map[event.Field]string{field.Field: d.own(l.Text)}
	default:
		d.whole[field.Field] = d.own(l.Text)
	}
	return nil
}

func (d *decoder) takeRejected(name, text string) (err error) {
	if d.rejected == nil {
		d.rejected = new(event.Rejected)
	}
	switch r := d.rejected; name {
	case "file":
		r.File = d.own(text)
	case "reason":
		r.Reason = d.own(text)
	case "text":
		r.Text = d.own(text)
	case "text_base64":
		r.TextBytes, err = base64.StdEncoding.DecodeString(text)
	case "position":
		r.Position, err = strconv.ParseInt(text, 10, 64)
	case "size":
		r.Size, err = strconv.ParseInt(text, 10, 64)
	}
	return err
}

func (d *decoder) record() event.Record {
	e := d.event
	for field, text := range d.whole {
		*field.Definition().Value(e) = text
	}
	if r := d.rejected; r != nil {
		r.ID, r.Organization, r.Source, r.ReceivedAt = e.ID, e.Organization, e.Source, e.ReceivedAt
		return event.Record{Rejected: r, Loaded: d.loaded}
	}
	if e.Format == "" {
		format.Complete(e)
	}
	return event.Record{Event: e, Late: d.late, Loaded: d.loaded}
}
