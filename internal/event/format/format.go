// Package format finds an event's fields among its keys. Each kind of log is one file, which
// registers a format.
package format

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"trailkeep/internal/event"
)

// format is a Definition with what only a built-in one can say, and with the rules that follow from both.
type format struct {
	Definition
	// label names the log in the manual.
	label string
	// priority decides between formats that both recognise an event. The lowest wins.
	priority priority
	// otherMarks recognise the format too, each like Marks.
	otherMarks [][]string

	// utc says that a time without a zone is in UTC, whatever the input's zone.
	utc bool
	// channel has conditions for each channel, which are tried in the order console, service, OpenAPI.
	channel map[event.Channel]string
	// defaultChannel is the channel where no condition holds.
	defaultChannel event.Channel

	// evidence lists the keys that derive and describe need. They stay attributes.
	evidence map[slot]string
	// noteKey, if set, picks further keys for derive by their paths. It gives nil for the rest.
	noteKey func(path string) any
	// derive, if set, fills in the fields that no single key states.
	derive func(e *event.Event, found *findings)
	// deriveAlias, if set, gives an alias where no key states one, and the slot that it comes from.
	deriveAlias func(found *findings) (string, slot)
	// aliasFrom lists the slots that deriveAlias reads.
	aliasFrom []slot
	// notState, if set, leaves further folded keys out of the State.
	notState func(e *event.Event, key string) bool

	// derivedFrom names the slot that derive makes a field of, in a format that version 1 read.
	derivedFrom map[event.Field]slot
	// sessionMark, if set, stands in a user's ID before the name of a session, which is the login.
	sessionMark string
	// inVersion1 marks a format that format version 1 recognised by its marks. Its keys for the
	// reservable fields are hidden with them in events of every format.
	inVersion1 bool
	// undatedInVersion1 makes PlainTime find no time, as that version did. A gateway then looks for
	// each event under the ID that it had there, which costs too much for a format with many events.
	undatedInVersion1 bool

	// text is the Definition as stored events carry it. It is empty for a built-in format.
	text string
	compiled
}

// priority orders the formats by how much their marks say.
type priority int

const (
	// The formats of version 1 keep their order, so that their events keep their IDs.
	firstPriority priority = iota - 5
	secondPriority
	thirdPriority
	// beforeNative is for a vendor whose events may have a key like event_name.
	beforeNative
	nativePriority
	_ // The zero value is that of most vendors.
	// general is for a schema that many products write.
	general
	lastPriority
)

// readByVersion1 reports whether events of format version 1 can be of this format.
func (f *format) readByVersion1() bool { return f.inVersion1 || f.priority == lastPriority }

var registered []*format

func register(f *format) { registered = append(registered, f) }

// catalogue has the built-in formats.
type catalogue struct {
	// formats is in the order in which they are tried. The last has no marks.
	formats []*format
	byName  map[string]*format
	// marks has those of all formats, by folded key.
	marks map[string][]mark
	// guardEverywhere has the fields that a folded key is another name of in events of every format,
	// and guardInVersion1 those that it is in some event of format version 1.
	guardEverywhere, guardInVersion1 map[string]event.Guard
}

var builtIn = sync.OnceValue(func() *catalogue {
	c := &catalogue{
		formats: registered, byName: map[string]*format{}, marks: map[string][]mark{},
		guardEverywhere: map[string]event.Guard{}, guardInVersion1: map[string]event.Guard{},
	}
	slices.SortFunc(c.formats, func(a, b *format) int {
		return cmp.Or(cmp.Compare(a.priority, b.priority), strings.Compare(a.Name, b.Name))
	})
	for number, f := range c.formats {
		c.add(number, f)
	}
	return c
})

func (c *catalogue) add(number int, f *format) {
	if !f.readByVersion1() {
		// Version 1 read these events as application logs. They keep what it made their IDs of.
		f.Time += " " + applicationTimeKeys
		f.Fields["event_id"] += " " + applicationIDKeys
	}
	if problems := f.compile(); problems != nil {
		panic(fmt.Sprint(f.Name, ": ", joinProblems(problems)))
	}
	c.byName[f.Name] = f
	for key, known := range f.keys {
		for _, m := range known.marks {
			m.format = number
			c.marks[key] = append(c.marks[key], m)
		}
		if f.inVersion1 && known.guard != 0 {
			c.guardEverywhere[key] |= known.guard
		}
		if f.readByVersion1() && known.guard != 0 {
			c.guardInVersion1[key] |= known.guard
		}
	}
}

// Names lists the built-in formats.
func Names() []string { return slices.Sorted(maps.Keys(builtIn().byName)) }

// below puts a path before each of the keys.
func below(path, keys string) string {
	var all strings.Builder
	for key := range strings.FieldsSeq(keys) {
		all.WriteString(" " + path + "." + key + " ")
	}
	return all.String()
}
