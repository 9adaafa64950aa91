// Package unwrap finds the events inside one piece of a log: in a batch, in a bus's or a collector's
// record, in a string, or behind a prefix. It also repairs text that is nearly JSON.
//
// What it finds depends on the text and the input's settings alone, since IDs rest on it.
package unwrap

import (
	"cmp"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/event/redact"
)

// MaxDepth is how many wrappers are taken off. What lies inside that many is an event as it stands.
const MaxDepth = 8

// Event is text that should be an event, and what was around it.
type Event struct {
	Text string
	// Original is what the producer wrote, where Text is a repair of it.
	Original string
	// Problem, if set, is why the text is no event.
	Problem string
	// Summarised says that the outermost wrapper is a native event with the same name and time.
	Summarised bool
	Around
}

// Around is what the wrappers so far give to the events inside them.
type Around struct {
	// Members is a JSON object of the wrappers' own members, redacted and bounded. It may be "".
	Members string
	// Time is that of the innermost wrapper that has one.
	Time  time.Time
	Depth int
}

// Unwrapper holds the settings of one input. It is not safe for concurrent use.
type Unwrapper struct {
	// normaliser tells whether an object has a name, a user and a time. Its records go nowhere.
	normaliser *normalise.Normaliser
	redactor   *redact.Redactor
	limits     event.Limits
	zone       *time.Location
	// fieldPaths has the folded paths of the input's fields: map.
	fieldPaths map[string]bool
	// lastRaw and lastMembers spare Members its work, since a container's labels seldom change.
	lastRaw, lastMembers string
}

// New takes the options that the events will be read with.
func New(o normalise.Options) (*Unwrapper, error) {
	redactor, err := redact.New(o.Redact)
	if err != nil {
		return nil, err
	}
	o.Redact = nil
	normaliser, err := normalise.New(o)
	if err != nil {
		return nil, err
	}
	u := &Unwrapper{
		normaliser: normaliser,
		redactor:   redactor,
		limits:     o.Limits.OrDefaults(),
		zone:       cmp.Or(o.TimeZone, time.UTC),
		fieldPaths: map[string]bool{},
	}
	for _, path := range o.Fields {
		u.fieldPaths[event.FoldKey(path)] = true
	}
	return u, nil
}

// NamesFields reports whether the input's fields: map names one of these values. The user then means
// this object, whatever it may hold.
func (u *Unwrapper) NamesFields(leaves []jsonscan.Leaf) bool {
	if len(u.fieldPaths) == 0 {
		return false
	}
	for i := range leaves {
		if u.fieldPaths[event.FoldKey(leaves[i].Path)] {
			return true
		}
	}
	return false
}

// Unwrap yields the events in a text, until yield gives false. It reports false, and yields
// nothing, if the text is to be read as it stands.
func (u *Unwrapper) Unwrap(text string, around Around, yield func(Event) bool) bool {
	return u.newWalk(yield).open(strings.TrimSpace(text), around)
}

// walk is the work on one piece.
type walk struct {
	*Unwrapper
	yield   func(Event) bool
	stopped bool
	// inflateLeft is how much more text may be decompressed, and inflatedHeld how much of it is in use.
	inflateLeft, inflatedHeld int
	// last is the object that was parsed last. A payload is parsed to judge it, and again to open it.
	last object
	// plain is the last text that was found to be no wrapper. Without it, wrappers that fit several
	// shapes would be searched again at each level.
	plain string
}

func (u *Unwrapper) newWalk(yield func(Event) bool) *walk {
	return &walk{Unwrapper: u, yield: yield, inflateLeft: inflatedPerPiece * u.limits.MaxBytes}
}

func (w *walk) emit(e Event) {
	if !w.stopped {
		w.stopped = !w.yield(e)
	}
}

// inner yields the events in a text that was found inside a wrapper, or else the text itself.
func (w *walk) inner(text string, around Around) {
	if !w.stopped && !w.open(text, around) {
		w.emit(Event{Text: text, Around: around})
	}
}

// open takes off one wrapper, or makes a repair, and reports whether there was any to do.
func (w *walk) open(text string, around Around) bool {
	o, isObject := w.parse(text)
	if !isObject {
		return around.Depth < MaxDepth && (w.openQuoted(text, around) || w.openPrefixed(text, around))
	}
	if o.mayWrap && around.Depth < MaxDepth {
		// Redact first, so that a pattern reaches through the wrapper by the wrapper's keys.
		redacted := w.redacted(o)
		if w.openRecord(redacted, around) || w.openBatch(redacted, around) {
			return true
		}
	}
	if o.original != "" {
		w.emit(Event{Text: o.text, Original: o.original, Around: around})
	}
	return o.original != ""
}

func (w *walk) redacted(o object) object {
	text, changed := w.redactor.Redact(o.text)
	if changed {
		o.text = text
		// The original would still hold what was removed.
		o.original = ""
	}
	return o
}
