package format

import (
	"slices"
	"strings"
	"sync"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// An event's provenance says which key each field was read from. The field policy needs it, because
// a reserved key stays reserved when it becomes a field. It is a searchable copy, made from the
// record: a list of folded terms, with one for the key and one for each path above it.
//
//	traced  format=application  name=message  user_login=user  user_login=user.email
const (
	// Traced is in every provenance.
	Traced = "traced"
	// LoginInUserID is in the provenance of an event whose user's ID tells the login.
	LoginInUserID = "login_in_user_id"

	formatTerm = "format="
)

// MaxReservedPathBytes bounds a path that can be reserved, and so the terms of a provenance.
const MaxReservedPathBytes = event.MaxKeyBytes / 2

var tracers = sync.Pool{New: func() any { return new(Tracer) }}

// Tracer works out provenances, in memory that it keeps between events.
type Tracer struct {
	// Terms is the last event's provenance.
	Terms []string
	// Plain promises that no term needs an escape in JSON.
	Plain bool

	// last has read the last event. It is own, or the Reader that made the event.
	last *Reader
	own  Reader
	// byFormat is that event as the formats alone would have filled it.
	byFormat event.Event
}

// Trace works out the provenance of a stored event. That may have been read with a fields: map, or
// by an earlier release. So where the formats do not explain a field, its key is found by its value.
func (t *Tracer) Trace(e *event.Event, leaves []jsonscan.Leaf) {
	t.last = &t.own
	t.own.Find(leaves)
	t.byFormat = event.Event{}
	t.own.fillFields(&t.byFormat)
	for _, s := range fieldSlots {
		value := s.definition().Value
		if *value(e) != *value(&t.byFormat) {
			t.own.found.winners[s] = t.own.found.withValue(*value(e), e.Mapped)
		}
	}
	t.write(e)
	if e.Outcome != "" && e.Outcome != t.byFormat.Outcome {
		t.addOutcomeKeys(e.Outcome)
	}
}

// TraceFilled is Trace for the event that a Reader has just filled.
func (t *Tracer) TraceFilled(e *event.Event, r *Reader) {
	if len(r.configured) > 0 {
		t.Trace(e, r.found.leaves)
		return
	}
	t.last = r
	t.write(e)
}

// withValue prefers a mapped leaf that no other field has. An array's elements are never mapped.
func (f *findings) withValue(value string, mapped []int) (shared winner) {
	for _, ordinal := range mapped {
		if ordinal < 0 || ordinal >= len(f.leaves) || f.leaves[ordinal].Text != value {
			continue
		}
		shared = winner{ordinal, configuredRank}
		if !slices.ContainsFunc(f.winners, func(w winner) bool { return w.rank > 0 && w.ordinal == ordinal }) {
			return shared
		}
	}
	for ordinal, l := range f.leaves {
		if l.InArray && l.Text == value {
			return winner{ordinal, configuredRank}
		}
	}
	return shared
}

func (t *Tracer) write(e *event.Event) {
	f, found := t.last.format, &t.last.found
	t.Terms, t.Plain = append(t.Terms[:0], Traced, f.term), true
	for _, s := range fieldSlots {
		if d := s.definition(); found.has(s) && *d.Value(e) != "" {
			t.add(d.Field, found.winners[s])
		}
	}
	for _, field := range derivedFields() {
		from, derived := f.derivedFrom[field]
		if derived && e.Value(field) != "" && !found.has(slotOf(field)) {
			t.add(field, found.winners[from])
		}
	}
	t.add(event.FieldOutcome, outcomeKey(e, found))
	if f.userIDTellsLogin(e) {
		t.Terms = append(t.Terms, LoginInUserID)
	}
}

// derivedFields are those that some format has in its derivedFrom.
var derivedFields = sync.OnceValue(func() []event.Field {
	return event.FieldsWith(func(d event.Definition) bool {
		return slices.ContainsFunc(formats, func(f *format) bool {
			_, derived := f.derivedFrom[d.Field]
			return derived
		})
	})
})

func outcomeKey(e *event.Event, found *findings) winner {
	switch {
	case e.Outcome == "":
		return winner{}
	case outcomeOf(found.text(outcome)) == e.Outcome:
		return found.winners[outcome]
	case e.Outcome == event.OutcomeSuccess:
		return winner{}
	case found.failed():
		return found.winners[errorCode]
	case namesFailure(e.Name):
		return found.winners[nameSlot]
	default:
		return winner{}
	}
}

func (f *format) userIDTellsLogin(e *event.Event) bool {
	if f.sessionMark != "" && strings.Contains(e.UserID, f.sessionMark) {
		return true
	}
	return e.UserID != "" && strings.EqualFold(e.UserID, e.UserLogin)
}

// maxTerms bounds what an event with very many words of outcome adds to the index.
const maxTerms = 1000

// addOutcomeKeys lists each key that a fields: map may have taken the outcome from.
func (t *Tracer) addOutcomeKeys(stored event.Outcome) {
	for ordinal, l := range t.last.found.leaves {
		if len(t.Terms) < maxTerms && outcomeOf(l.Text) == stored {
			t.add(event.FieldOutcome, winner{ordinal, configuredRank})
		}
	}
}

func (t *Tracer) add(field event.Field, from winner) {
	if from.rank == 0 {
		return
	}
	l, m := &t.last.found.leaves[from.ordinal], t.last.meanings[from.ordinal]
	t.Plain = t.Plain && l.PlainPath
	for _, known := range m.provenance {
		if known.field == field {
			t.Terms = append(t.Terms, known.terms...)
			return
		}
	}
	terms := termsFor(field, l.Path)
	t.Terms = append(t.Terms, terms...)
	if m != tooLong {
		m.provenance = append(m.provenance, fieldTerms{field, terms})
	}
}

type fieldTerms struct {
	field event.Field
	terms []string
}

func termsFor(field event.Field, path string) (terms []string) {
	key := event.Fold(event.KeyTerm(path))
	for end := 1; end <= min(len(key), MaxReservedPathBytes); end++ {
		if end == len(key) || key[end] == '.' {
			terms = append(terms, string(field)+"="+key[:end])
		}
	}
	return terms
}
