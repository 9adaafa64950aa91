package unwrap

import (
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format/envelope"
	"trailkeep/internal/event/jsonscan"
)

const (
	// maxBatchPath is how many keys may lead to a batch's array.
	maxBatchPath = 3
	// maxArrays bounds the arrays of one object that are looked at. One with more is no batch.
	maxArrays = 32
	// sampledElements is how many of an array's first elements decide whether it holds events.
	sampledElements = 3
)

// array is a member that may be a batch.
type array struct {
	path []string
	text string
}

func (w *walk) openBatch(o object, around Around) bool {
	batches := w.findBatches(o, around.Depth)
	if len(batches) == 0 {
		return false
	}
	own := membersOf(o.text)
	for _, batch := range batches {
		own = own.without(batch.path)
	}
	inside := w.enter(around, own)
	for _, batch := range batches {
		if o.original != "" {
			// Each element is repaired by itself, so that its original holds no other.
			batch.text = membersOf(o.original).at(batch.path)
		}
		for _, element := range jsonscan.Children(batch.text) {
			w.element(element, inside)
			if w.stopped {
				break
			}
		}
	}
	return true
}

// findBatches gives the arrays of events in an object that is no event itself.
func (w *walk) findBatches(o object, depth int) (batches []array) {
	all := membersOf(o.text)
	for _, marked := range envelope.MarkedBatches {
		text := all.at(marked.Path)
		if strings.HasPrefix(text, "[") && all.index(marked.Mark) >= 0 && !hasKeyOf(o.text, eventKeys) {
			return []array{{path: marked.Path, text: text}}
		}
	}
	if o.hasID || o.isEvent() {
		return nil
	}
	dated := o.hasTime()
	if dated && hasKeyOf(o.text, typeKeys) {
		return nil
	}
	arrays := appendArrays(nil, all, nil)
	if len(arrays) > maxArrays {
		return nil
	}

	for _, a := range arrays {
		needs, mayBeBatch := a.needs(dated)
		// Of a key that is repeated, only the first can be told by its path.
		if mayBeBatch && w.holdsEvents(a, needs, depth+1) && all.at(a.path) == a.text {
			batches = append(batches, a)
		}
	}
	if len(batches) > 0 {
		return batches
	}
	return emptyPage(all, arrays)
}

func appendArrays(arrays []array, all members, path []string) []array {
	for _, m := range all {
		if len(m.key) > event.MaxKeyBytes {
			continue
		}
		switch {
		case m.value[0] == '[':
			arrays = append(arrays, array{path: append(slices.Clip(path), m.key), text: m.value})
		case m.value[0] == '{' && len(path)+1 < maxBatchPath && strings.Contains(m.value, "["):
			arrays = appendArrays(arrays, membersOf(m.value), append(slices.Clip(path), m.key))
		}
	}
	return arrays
}

func (a array) isLogBatch() bool { return logBatchPaths.has(strings.Join(a.path, ".")) }

func (a array) hasUsualKey() bool { return batchKeys.has(a.path[len(a.path)-1]) }

// needs gives the evidence that an array's elements must give. dated says that its object has a time.
func (a array) needs(dated bool) (_ envelope.Evidence, mayBeBatch bool) {
	nested := len(a.path) > 1
	switch {
	case a.isLogBatch():
		return envelope.NoObject, true
	case a.hasUsualKey() && !dated && !nested:
		return envelope.Hinted, true
	default:
		return envelope.NamedAndDated, a.hasUsualKey() || !dated && !nested
	}
}

func (w *walk) holdsEvents(a array, needs envelope.Evidence, depth int) bool {
	if needs == envelope.NoObject {
		return true
	}
	sampled := 0
	for _, element := range jsonscan.Children(a.text) {
		if element[0] == '"' {
			element = strings.TrimSpace(jsonscan.Unquote(element))
		}
		if _, isLine := stampedLine(element); isLine && a.hasUsualKey() {
			return true
		}
		if w.evidence(element, depth, needs) >= needs {
			return true
		}
		sampled++
		if sampled == sampledElements {
			break
		}
	}
	return false
}

// emptyPage finds the array of a page that has no events, and nothing else to tell.
func emptyPage(all members, arrays []array) []array {
	for _, a := range arrays {
		if !jsonscan.IsLeaf(a.text) || !a.hasUsualKey() || pageKeys.has(a.path[0]) {
			continue
		}
		if all.at(a.path) == a.text && onlyPageKeys(all.without(a.path)) {
			return []array{a}
		}
	}
	return nil
}

func onlyPageKeys(all members) bool {
	return !slices.ContainsFunc(all, func(m member) bool { return !pageKeys.has(m.key) })
}

// element yields the events in an element of a batch, whose structure is sound.
func (w *walk) element(element string, around Around) {
	if element[0] != '{' {
		element, _ = repair(element)
	}
	if element[0] == '"' {
		w.inner(strings.TrimSpace(jsonscan.Unquote(element)), around)
		return
	}
	line, isLine := stampedLine(element)
	if !isLine {
		w.inner(element, around)
		return
	}

	text := strings.TrimSpace(jsonscan.Unquote(line[0].value))
	if w.payloadEvidence(text, around.Depth, envelope.AnyObject) == envelope.NoObject {
		w.emit(Event{Text: line.String(), Around: around})
		return
	}
	own, _ := w.redactor.Redact(line[1:].String())
	inside := w.enter(around, membersOf(own))
	// The line has no key, so it is no wrapper of its own.
	inside.Depth = around.Depth
	w.inner(text, inside)
}

// stampedLine reads ["NANOSECONDS","TEXT"], with labels as an optional third, as the members of an
// object. The first is the text.
func stampedLine(element string) (line members, isLine bool) {
	const nanosecondDigits = 18
	if !strings.HasPrefix(element, "[") || !isValid(element) {
		return nil, false
	}
	var parts []string
	for _, part := range jsonscan.Children(element) {
		parts = append(parts, part)
		if len(parts) > 3 {
			return nil, false
		}
	}
	if len(parts) < 2 || !isNumber(parts[0]) || len(parts[0]) < nanosecondDigits || parts[1][0] != '"' {
		return nil, false
	}
	line = members{newMember("message", parts[1]), newMember("timestamp", parts[0])}
	if len(parts) == 3 {
		return append(line, membersOf(parts[2])...), parts[2][0] == '{'
	}
	return line, true
}
