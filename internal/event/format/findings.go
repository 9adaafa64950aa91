package format

import "trailkeep/internal/event/jsonscan"

// rule says that a key supplies a slot.
type rule struct {
	key
	slot slot
	// The lowest rank wins.
	rank   int
	family int
	// number is the rule's place among its format's.
	number int
	// when is the slot of the key's condition, if it has one.
	when slot
	// isCondition asks for a value that fits the pattern, or without one for any but 0 and false.
	isCondition bool
	// choice, if set, is what the slot becomes.
	choice string
	// maps says that the leaf stops being an attribute.
	maps bool
	// takesAnyText says that a string needs no test and no change.
	takesAnyText bool
	// takesStatus lets three digits be an HTTP status.
	takesStatus bool
	maxLeaves   int

	foldedPath, foldedList, foldedPairKey string
}

// configuredRank is that of an input's fields: map, which wins over every format.
const configuredRank = 1

// neither is the choice that leaves a field empty.
const neither = "neither"

func (r *rule) accepts(l *jsonscan.Leaf) bool {
	if l.InArray && !r.inArray || l.Kind == jsonscan.Empty {
		return false
	}
	return l.Kind != jsonscan.Bool || !r.maps
}

// candidate is a leaf that a rule applies to.
type candidate struct {
	*rule
	ordinal int32
	// rank is the rule's, or one more where the event spells the key in another way.
	rank int32
}

// winner is the leaf that supplies a slot. The zero value is none.
type winner struct {
	text         string
	ordinal      int32
	rank, family int16
}

// source says that a field was made from what another slot holds.
type source struct{ slot, from slot }

// note is a leaf that a format's noteKey picked.
type note struct {
	ordinal int32
	value   any
}

// findings is what is known of one event.
type findings struct {
	leaves []jsonscan.Leaf
	*shape
	// winners has one for each slot.
	winners []winner
	sources []source
	// buffer holds the fields that are not in the event as they stand.
	buffer  []byte
	effects effectCache
}

func (f *findings) reset() {
	if int(f.format.slots) > cap(f.winners) {
		f.winners = make([]winner, f.format.slots)
	}
	f.winners = f.winners[:f.format.slots]
	clear(f.winners)
	f.sources, f.buffer = f.sources[:0], f.buffer[:0]
}

func (f *findings) has(s slot) bool { return f.winners[s].rank > 0 }

func (f *findings) text(s slot) string { return f.winners[s].text }

func (f *findings) isConfigured(s slot) bool { return f.winners[s].rank == configuredRank }

// madeFrom records that a field was made from what other slots hold.
func (f *findings) madeFrom(field slot, from ...slot) {
	for _, s := range from {
		f.sources = append(f.sources, source{field, s})
	}
}

// join gives the texts as one, which lasts until the next event.
func (f *findings) join(texts ...string) string {
	start := len(f.buffer)
	for _, text := range texts {
		f.buffer = append(f.buffer, text...)
	}
	return f.since(start)
}

func (f *findings) since(start int) string { return jsonscan.View(f.buffer[start:]) }

// allows reports whether the rule's condition holds.
func (f *findings) allows(r *rule) bool { return r.condition == nil || f.has(r.when) != r.unless }

// offer lets a leaf compete for a slot. Of a repeated key the last wins, as in most JSON readers;
// of an array's elements the first.
func (f *findings) offer(c candidate) {
	best, l := &f.winners[c.slot], &f.leaves[c.ordinal]
	if best.rank != 0 && (c.rank > int32(best.rank) || c.rank == int32(best.rank) && l.InArray) {
		return
	}
	text := l.Text
	if !c.takesAnyText || l.Kind != jsonscan.String || l.InArray && !c.inArray {
		text, c.ordinal = f.evaluate(c)
	}
	if text != "" {
		best.text, best.ordinal, best.rank, best.family = text, c.ordinal, int16(c.rank), int16(c.family)
	}
}

// evaluate gives a candidate's value, and the leaf that has it.
func (f *findings) evaluate(c candidate) (text string, ordinal int32) {
	ordinal = c.ordinal
	if c.list != "" {
		ordinal = int32(f.pairValue(c.rule))
	}
	if ordinal < 0 {
		return "", 0
	}
	return f.valueOf(c.rule, &f.leaves[ordinal]), ordinal
}

// valueOf gives what a rule makes of a leaf, or nothing.
func (f *findings) valueOf(r *rule, l *jsonscan.Leaf) string {
	if !r.accepts(l) || isBlank(l) {
		return ""
	}
	text := l.Text
	if r.textName != "" {
		text = valueInText(text, r.textName)
	}
	switch {
	case text == "" || f.format.blank != nil && f.format.blank.matches(text):
		return ""
	case r.pattern != nil && !r.pattern.matches(text):
		return ""
	case r.pattern == nil && r.isCondition && !isSet(text):
		return ""
	case r.word != "":
		return r.word
	case r.choice != "":
		return r.choice
	case r.slot == outcomeSlot:
		return string(outcomeOf(text, r.takesStatus))
	case r.slot == effectSlot:
		return string(effectOf(text))
	default:
		return text
	}
}

func isBlank(l *jsonscan.Leaf) bool { return l.Kind == jsonscan.Null || l.Text == "" }

func isSet(text string) bool { return text != "" && text != "0" && text != "0.0" && text != "false" }
