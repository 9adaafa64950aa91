package format

import (
	"encoding/json"
	"strings"
	"sync"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// storedFormat gives the format that an event names. That is nil for an event of format version 1, and
// for one whose format this release cannot read.
func storedFormat(e *event.Event) *format {
	if e.FormatDefinition != "" {
		return definitions.get(e.FormatDefinition)
	}
	return builtIn().byName[e.Format]
}

// definitionCache has the formats that events have carried. They are strangers' text, so it is bounded.
type definitionCache struct {
	mutex sync.RWMutex
	// formats has nil for a definition that is no good.
	formats map[string]*format
}

const maxCachedDefinitions = 128

var definitions definitionCache

func (c *definitionCache) get(text string) *format {
	if len(text) > event.MaxFormatDefinitionBytes {
		return nil
	}
	c.mutex.RLock()
	f, known := c.formats[text]
	c.mutex.RUnlock()
	if known {
		return f
	}

	var d Definition
	decoder := json.NewDecoder(strings.NewReader(text))
	// A term of a later release may name a key that needs a guard.
	decoder.DisallowUnknownFields()
	if decoder.Decode(&d) == nil {
		f, _ = define(&d)
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.formats == nil || len(c.formats) >= maxCachedDefinitions {
		c.formats = map[string]*format{}
	}
	c.formats[strings.Clone(text)] = f
	return f
}

// findStored is Find by the format that an event was read by. It reports whether that format is known.
func (r *Reader) findStored(e *event.Event, leaves []jsonscan.Leaf) (known bool) {
	if f := r.named; f == nil || f.Name != e.Format || f.text != e.FormatDefinition {
		r.named = storedFormat(e)
	}
	r.version1 = e.Format == "" && e.FormatDefinition == ""
	r.Find(leaves)
	return r.named != nil || r.version1
}

// The Readers of these pools have no options. The first are for Find, and the second for findStored.
var (
	plainReaders  = sync.Pool{New: func() any { return new(Reader) }}
	storedReaders = sync.Pool{New: func() any { return new(Reader) }}
)

// inspect reads a stored event again. What use keeps of the findings, it must copy.
func inspect(e *event.Event, use func(found *findings)) {
	s := jsonscan.Borrow()
	defer s.Return()
	// Text that is no JSON has no leaves.
	_ = s.Scan(e.Raw, jsonscan.AnyDepth)
	r := storedReaders.Get().(*Reader)
	defer storedReaders.Put(r)
	r.findStored(e, s.Leaves)
	use(&r.found)
}

// Complete gives an event of format version 1 the fields that it lacks, by its text and its stored name.
func Complete(e *event.Event) {
	inspect(e, func(found *findings) {
		found.describe(e)
		e.Title, e.UserAlias = strings.Clone(e.Title), strings.Clone(e.UserAlias)
	})
}

// PlainTime gives the time that an input without format, fields and time_zone reads in an event's text.
func PlainTime(raw string) (t time.Time, readable bool) {
	s := jsonscan.Borrow()
	defer s.Return()
	if s.Scan(raw, jsonscan.AnyDepth) != nil {
		return t, false
	}
	r := plainReaders.Get().(*Reader)
	defer plainReaders.Put(r)
	r.Find(s.Leaves)
	return r.plainTime()
}

func (r *Reader) plainTime() (t time.Time, readable bool) {
	if r.found.format.undatedInVersion1 {
		return t, false
	}
	return r.Time(time.UTC)
}

// PlainTime is the function of that name for the event that was just traced. It parses the text again
// only where the event's format is not the one that its keys suggest.
func (t *Tracer) PlainTime(e *event.Event) (time.Time, bool) {
	if r := t.last; r.found.format.text == "" && r.recognise(false) == r.found.format {
		return r.plainTime()
	}
	return PlainTime(e.Raw)
}
