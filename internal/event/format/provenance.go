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
	// byFormat is that event as its format alone would have filled it.
	byFormat event.Event
	// unknown says that this release cannot read the event's format.
	unknown bool
	// loginInUserID and wins, which has one for each leaf, are for Guard.
	loginInUserID bool
	wins          []win
}

// Trace works out the provenance of a stored event. That may have been read with a fields: map, or
// by another release. So where its format does not explain a field, the key is found by its value.
func (t *Tracer) Trace(e *event.Event, leaves []jsonscan.Leaf) {
	t.last = &t.own
	t.unknown = !t.own.findStored(e, leaves)
	found, read := &t.own.found, &t.byFormat
	found.fillFields(read)
	for _, s := range fieldSlots {
		value := s.definition().Value
		if *value(e) != *value(read) {
			found.replace(s, found.withValue(*value(e), e.Mapped))
			*value(read) = *value(e)
		}
	}
	found.describe(read)
	t.write(e)

	if e.Outcome != "" && e.Outcome != read.Outcome {
		t.addEach(outcomeSlot, func(text string) bool {
			return outcomeOf(text, true) == e.Outcome || text == e.Name && namesFailure(text)
		})
	}
	if e.Effect != "" && e.Effect != read.Effect {
		t.addEach(effectSlot, func(text string) bool { return effectOf(text) == e.Effect })
	}
	for _, s := range textSlots {
		value := s.definition().Value
		if *value(e) != "" && (t.unknown || *value(e) != *value(read)) {
			t.addOverlapping(s, event.Term(*value(e)))
		}
	}
}

// textSlots are those of the fields that hold text from the event.
var textSlots = append([]slot{titleSlot, aliasSlot}, fieldSlots...)

// TraceFilled is Trace for the event that a Reader has just filled.
func (t *Tracer) TraceFilled(e *event.Event, r *Reader) {
	if len(r.configured) > 0 {
		t.Trace(e, r.found.leaves)
		return
	}
	t.last, t.unknown = r, false
	t.write(e)
}

func (f *findings) replace(s slot, w winner) {
	f.winners[s] = w
	f.sources = slices.DeleteFunc(f.sources, func(from source) bool { return from.slot == s })
}

// withValue prefers a mapped leaf that no other field has. An array's elements are never mapped.
func (f *findings) withValue(value string, mapped []int) (shared winner) {
	if value == "" {
		return shared
	}
	for _, ordinal := range mapped {
		if ordinal < 0 || ordinal >= len(f.leaves) || f.leaves[ordinal].Text != value {
			continue
		}
		shared = winner{text: value, ordinal: int32(ordinal), rank: configuredRank}
		if !slices.ContainsFunc(f.winners, func(w winner) bool { return w.rank > 0 && w.ordinal == shared.ordinal }) {
			return shared
		}
	}
	for ordinal, l := range f.leaves {
		if l.InArray && l.Text == value {
			return winner{text: value, ordinal: int32(ordinal), rank: configuredRank}
		}
	}
	return shared
}

// tracedSlots are those whose winners are in a provenance. The channel's keys follow from the format.
var tracedSlots = append(slices.Clone(fieldSlots), outcomeSlot, effectSlot, aliasSlot)

func (t *Tracer) write(e *event.Event) {
	found := &t.last.found
	f := found.format
	t.Terms, t.Plain = append(t.Terms[:0], Traced, f.term), true
	for _, s := range tracedSlots {
		if found.has(s) && *s.definition().Value(e) != "" {
			t.add(s, found.winners[s].ordinal)
		}
	}
	for _, made := range found.sources {
		if found.has(made.from) && *made.slot.definition().Value(e) != "" {
			t.add(made.slot, found.winners[made.from].ordinal)
		}
	}
	t.addConsulted(e)
	// A search knows the built-in formats' by the term of the format.
	if f.text != "" && len(f.inferredTerms) > 0 {
		t.Terms, t.Plain = append(t.Terms, f.inferredTerms...), false
	}
	t.loginInUserID = f.userIDTellsLogin(e)
	if t.loginInUserID {
		t.Terms = append(t.Terms, LoginInUserID)
	}
	t.noteWins(e)
}

// addConsulted adds the keys whose values could have decided the outcome or the effect, and did not.
// If only the deciding key hid the field, a hidden field would tell that key's value.
func (t *Tracer) addConsulted(e *event.Event) {
	found := &t.last.found
	var last *rule
	for _, c := range found.consulted {
		won := found.has(c.slot) && found.winners[c.slot].ordinal == c.ordinal
		if !won && c.rule != last && *c.slot.definition().Value(e) != "" {
			t.add(c.slot, c.ordinal)
		}
		last = c.rule
	}
}

func (f *format) userIDTellsLogin(e *event.Event) bool {
	if f.sessionMark != "" && strings.Contains(e.UserID, f.sessionMark) {
		return true
	}
	return e.UserID != "" && (strings.EqualFold(e.UserID, e.UserLogin) || strings.Contains(e.UserID, "@"))
}

// maxTerms bounds what an event with very many fitting values adds to the index.
const maxTerms = 1000

// addEach lists each key that a field may have been taken from.
func (t *Tracer) addEach(s slot, fits func(text string) bool) {
	for ordinal, l := range t.last.found.leaves {
		if len(t.Terms) < maxTerms && l.Text != "" && fits(l.Text) {
			t.add(s, int32(ordinal))
		}
	}
}

// addOverlapping lists each key that a text may have been cut from, or put together from.
func (t *Tracer) addOverlapping(s slot, value string) {
	t.addEach(s, func(text string) bool { return strings.Contains(text, value) || strings.Contains(value, text) })
}

func (t *Tracer) add(s slot, ordinal int32) {
	l, m := &t.last.found.leaves[ordinal], t.last.found.meanings[ordinal]
	t.Plain = t.Plain && l.PlainPath
	for i := range m.provenance {
		if known := &m.provenance[i]; known.slot == s {
			t.Terms = append(t.Terms, known.terms...)
			return
		}
	}
	terms := termsFor(s.definition().Field, l.Path)
	t.Terms = append(t.Terms, terms...)
	if m.path != tooLong {
		m.provenance = append(m.provenance, fieldTerms{s, terms})
	}
}

type fieldTerms struct {
	slot  slot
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
