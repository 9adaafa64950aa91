package unwrap

import (
	"encoding/json"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format/envelope"
	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/event/normalise"
)

// object is a valid JSON object, and what the input's formats make of it.
type object struct {
	text string
	// original is set where text is a repair.
	original string

	named, dated, hasUser, hasID bool
	mayWrap                      bool
}

// asWritten gives the text before any repair. It has the same structure.
func (o object) asWritten() string {
	if o.original != "" {
		return o.original
	}
	return o.text
}

// parse reports whether the text is a JSON object, if need be after a repair.
func (w *walk) parse(text string) (object, bool) {
	if !strings.HasPrefix(text, "{") {
		return object{}, false
	}
	if text == w.last.asWritten() {
		return w.last, true
	}
	o, valid := w.judge(text)
	if !valid {
		repaired, changed := repair(text)
		if !changed {
			return object{}, false
		}
		o, valid = w.judge(repaired)
		o.original = text
	}
	if valid {
		w.last = o
	}
	return o, valid
}

func (u *Unwrapper) judge(text string) (_ object, valid bool) {
	if len(text) > u.limits.MaxBytes {
		// It is too long for an event, but may be a batch that was compressed.
		return object{text: text, mayWrap: true}, isValid(text)
	}
	var chain event.Chain
	e := u.normaliser.Read(normalise.Input{Text: []byte(text)}, &chain).Event
	if e == nil {
		return object{}, false
	}
	// The ID has the time that the text states, whatever the clock says.
	_, dated := event.TimeOfID(e.ID)
	return object{
		text:    text,
		named:   e.Name != "",
		dated:   dated,
		hasUser: e.UserLogin != "" || e.UserID != "",
		hasID:   e.SourceID != "",
		mayWrap: MayWrap(e, u.normaliser.Leaves()),
	}, true
}

// isEvent reports whether an object has keys of its own that no wrapper has.
func (o object) isEvent() bool { return o.named || o.hasUser || hasKeyOf(o.text, eventKeys) }

// hasTime also counts a key that no format knows.
func (o object) hasTime() bool {
	if o.dated {
		return true
	}
	for key, value := range jsonscan.Children(o.text) {
		if jsonscan.IsLeaf(value) && soundsLikeTime(jsonscan.Unquote(key)) {
			return true
		}
	}
	return false
}

func soundsLikeTime(key string) bool {
	if strings.HasSuffix(key, "_at") || strings.HasSuffix(key, "At") {
		return true
	}
	key = strings.ToLower(key)
	return strings.HasSuffix(key, "time") || strings.HasSuffix(key, "timestamp") || strings.HasSuffix(key, "date")
}

// evidence says how plainly a text is an event, or a wrapper of one. depth counts the wrappers around it.
func (w *walk) evidence(text string, depth int, enough envelope.Evidence) envelope.Evidence {
	o, isObject := w.parse(text)
	switch {
	case !isObject:
		return envelope.NoObject
	case o.named && o.dated:
		return envelope.NamedAndDated
	}

	own := envelope.AnyObject
	if o.named {
		own = envelope.Named
	} else if o.hasUser || o.hasTime() {
		own = envelope.Hinted
	}
	if own >= enough || !o.mayWrap || depth >= MaxDepth || text == w.plain {
		return own
	}
	if _, isRecord := w.findRecord(o, depth); isRecord || len(w.findBatches(o, depth)) > 0 {
		return envelope.NamedAndDated
	}
	w.plain = text
	return own
}

// keySet holds folded keys.
type keySet map[string]bool

func newKeySet(keys []string) keySet {
	set := keySet{}
	for _, key := range keys {
		set[event.FoldKey(key)] = true
	}
	return set
}

func (s keySet) has(key string) bool { return s[event.FoldKey(key)] }

var (
	messageKeys   = newKeySet(envelope.MessageKeys)
	batchKeys     = newKeySet(envelope.BatchKeys)
	logBatchPaths = newKeySet(envelope.LogBatchPaths)
	pageKeys      = newKeySet(envelope.PageKeys)
	eventKeys     = newKeySet(envelope.EventKeys)
	typeKeys      = newKeySet(envelope.TypeKeys)
)

func hasKeyOf(object string, keys keySet) bool {
	for key := range jsonscan.Children(object) {
		if keys.has(jsonscan.Unquote(key)) {
			return true
		}
	}
	return false
}

// member is one of an object's.
type member struct{ key, quotedKey, value string }

type members []member

// membersOf gives none for a value that is no object.
func membersOf(value string) (all members) {
	if !strings.HasPrefix(value, "{") {
		return nil
	}
	for key, child := range jsonscan.Children(value) {
		all = append(all, member{key: jsonscan.Unquote(key), quotedKey: key, value: child})
	}
	return all
}

func (m members) index(key string) int {
	return slices.IndexFunc(m, func(one member) bool { return one.key == key })
}

// get gives the value at a dotted path, or "".
func (m members) get(dotted string) string {
	if i := m.index(dotted); i >= 0 {
		return m[i].value
	}
	key, rest, nested := strings.Cut(dotted, ".")
	if i := m.index(key); nested && i >= 0 {
		return membersOf(m[i].value).get(rest)
	}
	return ""
}

// at gives the value that the keys lead to, or "".
func (m members) at(path []string) string {
	i := m.index(path[0])
	switch {
	case i < 0:
		return ""
	case len(path) == 1:
		return m[i].value
	default:
		return membersOf(m[i].value).at(path[1:])
	}
}

// without leaves out what at gives, and each object that held nothing else.
func (m members) without(path []string) members {
	i := m.index(path[0])
	if i < 0 {
		return m
	}
	m = slices.Clone(m)
	if len(path) > 1 {
		if m[i].value[0] != '{' {
			return m
		}
		if rest := membersOf(m[i].value).without(path[1:]); len(rest) > 0 {
			m[i].value = rest.String()
			return m
		}
	}
	return slices.Delete(m, i, i+1)
}

func (m members) withoutAll(dottedPaths []string) members {
	for _, dotted := range dottedPaths {
		m = m.without(strings.Split(dotted, "."))
	}
	return m
}

// String gives the members as a JSON object.
func (m members) String() string {
	text := []byte{'{'}
	for _, one := range m {
		text = append(text, one.quotedKey...)
		text = append(text, ':')
		text = jsonscan.AppendCompacted(text, one.value)
		text = append(text, ',')
	}
	return jsonscan.View(jsonscan.CloseList(text, '}'))
}

func quote(text string) string {
	return `"` + string(jsonscan.AppendEscaped(nil, strings.ToValidUTF8(text, "\uFFFD"))) + `"`
}

func newMember(key, value string) member {
	return member{key: key, quotedKey: quote(key), value: value}
}

func isValid(text string) bool { return json.Valid([]byte(text)) }
