package unwrap

import (
	"strings"

	"trailkeep/internal/event/jsonscan"
	"trailkeep/internal/input/frame"
)

// A batch that is longer than an event may be is never in memory whole. The framer gives its
// beginning to OpenLarge, and then each element to Element.

// firstSampleBytes is how much of a large object is looked at first. It nearly always decides.
const firstSampleBytes = 16 << 10

// OpenLarge reports whether an object that begins with head is a batch, and where its first element
// begins. outer is the batch that the object is an element of, or nil. decode gives UTF-8.
func (u *Unwrapper) OpenLarge(head string, outer *frame.Batch, decode func(string) string) (_ *frame.Batch, start int) {
	if aroundOf(outer).Depth >= MaxDepth {
		return nil, 0
	}
	if len(head) > firstSampleBytes {
		if batch, start := u.openSample(completed(head[:firstSampleBytes]), outer, decode); batch != nil {
			return batch, start
		}
	}
	return u.openSample(completed(head), outer, decode)
}

func (u *Unwrapper) openSample(sample string, outer *frame.Batch, decode func(string) string) (*frame.Batch, int) {
	w := u.newWalk(nil)
	around := aroundOf(outer)
	o, isObject := w.parse(sample)
	if !isObject {
		return nil, 0
	}
	o.text = u.redactBelow(outer, o.text)
	batches := w.findBatches(w.redacted(o), around.Depth)
	// An array that is empty here may only have lost its long first element.
	if len(batches) == 0 || jsonscan.IsLeaf(batches[0].text) && !batches[0].isLogBatch() {
		return nil, 0
	}
	path := batches[0].path
	start, found := startOf(sample, path)
	if !found {
		return nil, 0
	}

	before, _ := repair(sample[:start] + "]" + strings.Repeat("}", len(path)))
	if decoded := decode(before); isValid(decoded) {
		before = decoded
	}
	before, _ = u.redactor.Redact(u.redactBelow(outer, before))
	inside := w.enter(around, membersOf(before).without(path))
	batch := &frame.Batch{Outer: outer, Members: strings.Clone(inside.Members), Time: inside.Time}
	for _, key := range path {
		batch.Path = append(batch.Path, strings.Clone(strings.ToValidUTF8(key, "\uFFFD")))
	}
	return batch, start
}

// completed cuts the beginning of an object after a whole value, and closes what is open there.
func completed(head string) string {
	var open []byte
	end := 0
	for i, c := range outsideStrings(head) {
		switch c {
		case '{':
			open = append(open, '}')
			end = i + 1
		case '[':
			open = append(open, ']')
			end = i + 1
		case '}', ']':
			open = open[:max(len(open)-1, 0)]
			end = i + 1
		case ',':
			end = i
		}
	}
	text := []byte(head[:end])
	for i := len(open) - 1; i >= 0; i-- {
		text = append(text, open[i])
	}
	return jsonscan.View(text)
}

// startOf gives the position after the bracket of the array that the keys lead to.
func startOf(value string, path []string) (start int, found bool) {
	if len(path) == 0 {
		return 1, value[0] == '['
	}
	for _, m := range membersOf(value) {
		// Only separators stand before each, so its first occurrence is the member itself.
		start += strings.Index(value[start:], m.quotedKey) + len(m.quotedKey)
		start += strings.Index(value[start:], m.value)
		if m.key == path[0] {
			inner, found := startOf(m.value, path[1:])
			return start + inner, found
		}
		start += len(m.value)
	}
	return 0, false
}

func aroundOf(batch *frame.Batch) (around Around) {
	if batch != nil {
		around = Around{Members: batch.Members, Time: batch.Time}
	}
	for ; batch != nil; batch = batch.Outer {
		around.Depth++
	}
	return around
}

// redactBelow removes from a batch's element what the patterns reach by the keys around it.
func (u *Unwrapper) redactBelow(batch *frame.Batch, element string) string {
	var paths [][]string
	for ; batch != nil; batch = batch.Outer {
		paths = append([][]string{batch.Path}, paths...)
	}
	element, _ = u.redactor.Below(paths).Redact(element)
	return element
}

// Element yields the events in one element of a large batch. It reports false, and yields nothing,
// if the text is not JSON.
func (u *Unwrapper) Element(text string, batch *frame.Batch, yield func(Event) bool) bool {
	w := u.newWalk(yield)
	o, isObject := w.parse(text)
	valid := o.text
	if !isObject {
		valid, _ = repair(text)
		if text[0] == '{' || !isValid(valid) {
			return false
		}
	}
	if redacted := u.redactBelow(batch, valid); redacted != valid {
		text = redacted
	}
	w.element(text, aroundOf(batch))
	return true
}

// IsPaging reports whether the members after a batch's array, with the brace that ends them, only
// say how the listing goes on.
func IsPaging(trailing string) bool {
	object := "{" + trailing
	return isValid(object) && onlyPageKeys(membersOf(object))
}
