package verify

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/archive/manifest"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

const (
	// lookupEvents is how many events are looked up with one search.
	lookupEvents = 500
	// lookupLimit leaves room for other events that claim the same IDs.
	lookupLimit = 10_000
)

func (v *verification) retentionStart() time.Time {
	return v.Now().Add(-time.Duration(v.RetentionDays) * event.Day)
}

// compare looks up each searchable event of a sound file in the store.
func (v *verification) compare(ctx context.Context, file manifest.File, data []byte) (o outcome, err error) {
	partition, _ := event.ParsePartition(file.Partition)
	day := filter.Between{From: partition.Day, To: partition.Day.Add(event.Day)}
	from := v.retentionStart()
	if partition.Kind != event.KindEvents || !day.To.After(from) {
		return o, nil
	}
	var events []*event.Event
	err = new(manifest.LineReader).EachBlock(data, func(block []byte) error {
		for line := range bytes.Lines(block) {
			record, err := document.Decode(line)
			if err != nil {
				return err
			}
			if record.Event != nil && !record.Event.Time.Before(from) {
				events = append(events, record.Event)
			}
		}
		return nil
	})
	if err != nil {
		return o, fmt.Errorf("%s: %w", file.Name, err)
	}
	for some := range slices.Chunk(events, lookupEvents) {
		found, err := v.lookUp(ctx, some, day)
		if err != nil {
			return o, err
		}
		o.add(found)
	}
	for i := range o.findings {
		o.findings[i].Detail += "; archived in " + file.Name
	}
	for i := range o.suspects {
		o.suspects[i].Detail += "; archived in " + file.Name
	}
	return o, nil
}

// lookUp searches for the events within their own day. It then searches all days for those that were not there.
func (v *verification) lookUp(ctx context.Context, events []*event.Event, within filter.Expr) (o outcome, err error) {
	stored, err := v.fetch(ctx, events, within)
	if err != nil && len(events) == 1 {
		// Try again, so that a brief fault of the store is not blamed on the event.
		stored, err = v.fetch(ctx, events, within)
	}
	if err != nil {
		return v.bisect(ctx, events, within, err)
	}
	var absent []*event.Event
	for _, e := range events {
		copies := stored[event.Record{Event: e}.Key()]
		for _, other := range copies {
			v.judgeCopy(&o, e, other)
		}
		switch {
		case len(copies) > 0:
			o.compared++
		case e.Time.Before(v.retentionStart()):
			// The store goes on deleting during a long verification.
		case e.Time.Before(v.retainedFrom):
			o.expired++
		case within != nil:
			absent = append(absent, e)
		default:
			o.findings = append(o.findings, eventFinding(EventDeleted, e, "is not in the store"))
		}
	}
	if len(absent) == 0 {
		return o, nil
	}
	more, err := v.lookUp(ctx, absent, nil)
	o.add(more)
	return o, err
}

// judgeCopy compares an archived event with the store's. An event that was shipped again after its day was
// deleted has a new time of reading, and perhaps another source. A later file must then have that copy.
func (v *verification) judgeCopy(o *outcome, archived, stored *event.Event) {
	key := event.Record{Event: archived}.Key()
	keys := differences(archived, stored)
	_, wasSuspect := v.suspects[key]
	switch {
	case keys == "" && wasSuspect:
		o.cleared = append(o.cleared, key)
	case keys == "":
	case keys == "received_at" || keys == "received_at, source":
		o.suspects = append(o.suspects, suspect{key, eventFinding(EventChanged, archived, "differs in "+keys)})
	default:
		o.findings = append(o.findings, eventFinding(EventChanged, archived, "differs in "+keys))
	}
}

// fetch gives the store's events that have these IDs, by their key.
func (v *verification) fetch(
	ctx context.Context, events []*event.Event, within filter.Expr,
) (map[string][]*event.Event, error) {
	ids := make([]string, len(events))
	for i, e := range events {
		ids[i] = e.ID
	}
	where := filter.AllOf(within, filter.OneOf(event.FieldID, ids...))
	pages, err := v.Store.Search(ctx, access.Custodian(), store.Search{Where: where, Limit: lookupLimit})
	if err != nil {
		return nil, err
	}
	byKey := map[string][]*event.Event{}
	for _, e := range pages[0] {
		key := event.Record{Event: e}.Key()
		byKey[key] = append(byKey[key], e)
	}
	return byKey, nil
}

// bisect halves a lookup that failed, to name the events that a crude edit has made unreadable.
func (v *verification) bisect(
	ctx context.Context, events []*event.Event, within filter.Expr, cause error,
) (outcome, error) {
	// If a search for an ID that does not exist fails too, the store is at fault and no event is.
	unused := *events[0]
	unused.ID += "-"
	if _, err := v.fetch(ctx, []*event.Event{&unused}, within); err != nil {
		return outcome{}, fmt.Errorf("compare with the store: %w", err)
	}
	if len(events) == 1 {
		unreadable := eventFinding(EventChanged, events[0], fmt.Sprintf("cannot be read (%v)", cause))
		return outcomeOf(unreadable), nil
	}
	first, err := v.lookUp(ctx, events[:len(events)/2], within)
	if err != nil {
		return first, err
	}
	second, err := v.lookUp(ctx, events[len(events)/2:], within)
	first.add(second)
	return first, err
}

func eventFinding(verdict Verdict, e *event.Event, what string) Finding {
	return Finding{verdict, e.ID, fmt.Sprintf("%q of %s %s", event.Term(e.Name), e.Time.Format(time.RFC3339), what)}
}

// differences lists the keys of the archived form in which two events differ.
func differences(archived, stored *event.Event) string {
	archivedLine := document.AppendCompact(nil, event.Record{Event: archived})
	storedLine := document.AppendCompact(nil, event.Record{Event: stored})
	if bytes.Equal(archivedLine, storedLine) {
		return ""
	}
	var before, after map[string]json.RawMessage
	if json.Unmarshal(archivedLine, &before) != nil || json.Unmarshal(storedLine, &after) != nil {
		return "its text"
	}
	all := maps.Clone(before)
	maps.Copy(all, after)
	maps.DeleteFunc(all, func(key string, _ json.RawMessage) bool { return bytes.Equal(before[key], after[key]) })
	return strings.Join(slices.Sorted(maps.Keys(all)), ", ")
}
