package format

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// Reader finds the fields among the leaves of one event after another. Its zero value has no fields: map.
// It is not safe for concurrent use.
type Reader struct {
	// configured has the slots of the fields: map, by folded path.
	configured map[string][]slot
	remembered map[string]*meaning

	// meanings has one for each leaf of the last event. The next one often has the same keys, and
	// then the same format and candidates.
	meanings   []*meaning
	format     *format
	candidates []candidate
	// seen has for each format a bit for each of its lists of marks that the event has a key from.
	seen []uint

	found findings
	times timeReader
}

// meaning is all that a Reader knows of one path.
type meaning struct {
	path string
	// known is nil for a path that no format has.
	known *knownKey
	// respelled says that the formats spell the path in another way.
	respelled  bool
	configured []slot
	// provenance has the terms for each field that was read from the path so far.
	provenance []fieldTerms
}

// candidate is a leaf that a rule applies to.
type candidate struct {
	ordinal int
	rule
}

// NewReader takes an input's fields: map, which gives a dotted path by native key and wins over every format.
func NewReader(fields map[string]string) (*Reader, error) {
	settable := map[string]slot{"event_time": timeSlot, "event_type": statedType, "outcome": outcome}
	for _, s := range fieldSlots {
		settable[s.definition().Key] = s
	}
	r := &Reader{configured: map[string][]slot{}}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		s, known := settable[name]
		if !known {
			names := strings.Join(slices.Sorted(maps.Keys(settable)), ", ")
			return nil, fmt.Errorf("fields: unknown field %q: use one of %s", name, names)
		}
		if fields[name] == "" || len(fields[name]) > event.MaxKeyBytes {
			return nil, fmt.Errorf("fields: %s needs a dotted path of 1 to %d bytes", name, event.MaxKeyBytes)
		}
		path := event.FoldKey(fields[name])
		r.configured[path] = append(r.configured[path], s)
	}
	return r, nil
}

// Find recognises an event's format and its keys. The other methods speak of that event.
func (r *Reader) Find(leaves []jsonscan.Leaf) {
	r.found.reset(leaves)
	if r.lookUpPaths() {
		r.chooseCandidates()
	}
	for _, c := range r.candidates {
		r.found.offer(c)
	}
}

// lookUpPaths sets the meanings, and reports whether they differ from the last event's.
func (r *Reader) lookUpPaths() (changed bool) {
	changed = len(r.meanings) != len(r.found.leaves) || r.format == nil
	r.meanings = r.meanings[:min(len(r.meanings), len(r.found.leaves))]
	for i := range r.found.leaves {
		path := r.found.leaves[i].Path
		if i == len(r.meanings) {
			r.meanings = append(r.meanings, r.meaningOf(path))
		} else if r.meanings[i].path != path {
			r.meanings[i] = r.meaningOf(path)
			changed = true
		}
	}
	return changed
}

// maxRememberedPaths bounds the memory for a log whose keys never repeat.
const maxRememberedPaths = 2048

// tooLong is the meaning of every path that is too long to be a field's.
var tooLong = new(meaning)

func (r *Reader) meaningOf(path string) *meaning {
	if len(path) > event.MaxKeyBytes {
		return tooLong
	}
	if m := r.remembered[path]; m != nil {
		return m
	}
	folded := event.FoldKey(path)
	m := &meaning{path: strings.Clone(path), known: knownKeys()[folded], configured: r.configured[folded]}
	m.respelled = m.known != nil && !slices.Contains(m.known.spellings, path)
	if r.remembered == nil || len(r.remembered) >= maxRememberedPaths {
		r.remembered = map[string]*meaning{}
	}
	r.remembered[m.path] = m
	return m
}

// recognise gives the number of the first format that has a key for each of its lists of marks.
func (r *Reader) recognise() int {
	if r.seen == nil {
		r.seen = make([]uint, len(formats))
	}
	clear(r.seen)
	for _, m := range r.meanings {
		if m.known == nil {
			continue
		}
		for _, mark := range m.known.marks {
			r.seen[mark.format] |= 1 << mark.list
		}
	}
	number := 0
	// The last format has no marks.
	for r.seen[number] != 1<<len(formats[number].marks)-1 {
		number++
	}
	return number
}

func (r *Reader) chooseCandidates() {
	number := r.recognise()
	r.format = formats[number]
	r.candidates = r.candidates[:0]
	for ordinal, m := range r.meanings {
		for _, s := range m.configured {
			r.candidates = append(r.candidates, candidate{ordinal, rule{slot: s, rank: configuredRank, inArray: true}})
		}
		if m.configured != nil || m.known == nil || m.known.rules[number].rank == 0 {
			continue
		}
		c := candidate{ordinal, m.known.rules[number]}
		if m.respelled {
			c.rank++
		}
		r.candidates = append(r.candidates, c)
	}
}

// HasTime reports whether the event has a key for its time.
func (r *Reader) HasTime() bool { return r.found.has(timeSlot) }

// Time reads the event's time. zone serves one that names none.
func (r *Reader) Time(zone *time.Location) (t time.Time, readable bool) {
	return r.times.read(r.found.text(timeSlot), zone)
}

// RejectTime leaves what the event said of its time in sight, as an attribute. It goes before Fill.
func (r *Reader) RejectTime() { r.found.winners[timeSlot] = winner{} }

// StatedType gives the two words in which the event may name its own type.
func (r *Reader) StatedType() (first, second string) {
	return r.found.text(statedType), r.found.text(category)
}

// Fill sets the event's fields, and its list of the leaves that they stand for.
func (r *Reader) Fill(e *event.Event) {
	r.fillFields(e)
	e.Format = r.format.name
	last := -1
	for _, c := range r.candidates {
		if c.ordinal != last && r.isMapped(c) {
			e.Mapped = append(e.Mapped, c.ordinal)
			last = c.ordinal
		}
	}
}

// isMapped holds for the winner of a slot, and for a rival that is blank or says the same.
// An array keeps its elements, so that it is shown as it was.
func (r *Reader) isMapped(c candidate) bool {
	l := &r.found.leaves[c.ordinal]
	if c.slot.isEvidence() || l.InArray && !c.slot.isReservable() {
		return false
	}
	won := r.found.has(c.slot) && r.found.winners[c.slot].ordinal == c.ordinal
	return won || c.accepts(l) && (isBlank(l) || l.Text == r.found.text(c.slot))
}

func (r *Reader) fillFields(e *event.Event) {
	found := &r.found
	for _, s := range fieldSlots {
		*s.definition().Value(e) = found.text(s)
	}
	// An e-mail address in the ID is the login. It is not the ID as well, where the field policy could not hide it.
	if isEmail(e.UserID) {
		if !strings.EqualFold(e.UserLogin, e.UserID) {
			found.winners[loginSlot] = found.winners[userIDSlot]
		}
		e.UserID, e.UserLogin = "", e.UserID
	}
	e.Outcome = outcomeOf(found.text(outcome))
	if r.format.derive != nil {
		r.format.derive(e, found)
	}
}

func isEmail(text string) bool {
	at := strings.IndexByte(text, '@')
	return at > 0 && at < len(text)-1 && !strings.ContainsAny(text, " :/")
}

var plainReaders = sync.Pool{New: func() any { return new(Reader) }}

// PlainTime gives the time that an input without fields and time_zone reads in an event's text.
func PlainTime(raw string) (t time.Time, readable bool) {
	s := jsonscan.Borrow()
	defer s.Return()
	if s.Scan(raw, jsonscan.AnyDepth) != nil {
		return t, false
	}
	r := plainReaders.Get().(*Reader)
	defer plainReaders.Put(r)
	r.Find(s.Leaves)
	return r.Time(time.UTC)
}

// Complete gives an event of format version 1 the fields that it lacks, as its text has them.
func Complete(e *event.Event) {
	s := jsonscan.Borrow()
	defer s.Return()
	// Text that is no JSON has no leaves.
	_ = s.Scan(e.Raw, jsonscan.AnyDepth)
	r := plainReaders.Get().(*Reader)
	defer plainReaders.Put(r)
	r.Find(s.Leaves)
	var read event.Event
	r.fillFields(&read)
	for i := range event.Definitions {
		if d := &event.Definitions[i]; d.AfterVersion1 {
			*d.Value(e) = strings.Clone(*d.Value(&read))
		}
	}
}
