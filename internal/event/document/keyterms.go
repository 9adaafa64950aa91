package document

import (
	"iter"
	"math/bits"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/jsonscan"
)

// Each key of an event has one entry in KeysCopy, so the counts of its entries add up to the number of its events:
//
//	KEY                  an ASCII key with an unguarded attribute, which everyone may see and every list has
//	KEY\nTAGS            any other ASCII key. TAGS has one tag for each kind and guard among its values
//	KEY\nTAGS\nFOLDED    a key that is not ASCII. TAGS is empty if it has an unguarded attribute
//
// The keys whose values all became fields are much the same from event to event. Their entries share one
// term, in which event.TermSeparator comes before each. Every other entry is a term of its own.

// maxSharedBytes keeps the shared term well within Lucene's limit of 32,766 bytes.
const maxSharedBytes = 8 << 10

// keyGuards has a bit for each guard that one of a key's values has.
type keyGuards struct{ attributes, mapped uint64 }

func (c *Encoder) guardsOf(first int) (guards keyGuards) {
	for i := first; i >= 0; i = c.byKey.next[i] {
		if v := &c.copy.Values[i]; v.Mapped {
			guards.mapped |= 1 << v.Guard
		} else {
			guards.attributes |= 1 << v.Guard
		}
	}
	return guards
}

func (c *Encoder) appendKeys(dst []byte) []byte {
	start := len(dst)
	dst = openCopy(dst, KeysCopy, '[')
	for _, first := range c.byKey.first {
		if guards := c.guardsOf(first); guards.attributes != 0 {
			dst = append(dst, '"')
			dst = c.appendKeyEntry(dst, first, guards)
			dst = append(dst, '"', ',')
		}
	}

	shared := len(dst)
	for _, first := range c.byKey.first {
		guards := c.guardsOf(first)
		if guards.attributes != 0 {
			continue
		}
		if len(dst) > shared && len(dst)-shared < maxSharedBytes {
			dst = dst[:len(dst)-len(`",`)]
		} else {
			shared = len(dst)
			dst = append(dst, '"')
		}
		dst = append(dst, jsonSeparator...)
		dst = c.appendKeyEntry(dst, first, guards)
		dst = append(dst, '"', ',')
	}
	return closeCopy(dst, start, ']')
}

func (c *Encoder) appendKeyEntry(dst []byte, first int, guards keyGuards) []byte {
	v := &c.copy.Values[first]
	ascii := v.PlainKey || event.IsASCII(v.Key)
	tagged := guards.attributes&1 == 0
	dst = jsonscan.AppendText(dst, v.Key, v.PlainKey)
	if tagged || !ascii {
		dst = append(dst, jsonTagStart...)
	}
	if tagged {
		dst = appendKeyTags(dst, AttributeTerm, guards.attributes)
		dst = appendKeyTags(dst, MappedTerm, guards.mapped)
	}
	if !ascii {
		dst = append(dst, jsonTagStart...)
		dst = appendFoldable(dst, v.Key, false)
	}
	return dst
}

func appendKeyTags(dst []byte, kind TermKind, guards uint64) []byte {
	for ; guards != 0; guards &= guards - 1 {
		dst = append(dst, byte(kind), GuardDigit(event.Guard(bits.TrailingZeros64(guards))))
	}
	return dst
}

// UntaggedKeyTerm gives the term of KeysCopy for a key that has an unguarded attribute.
func UntaggedKeyTerm(key string) string {
	if event.IsASCII(key) {
		return key
	}
	return key + TagStart + TagStart + event.Fold(key)
}

// KeysIn gives the keys in a term of KeysCopy that have a value whose guard does not overlap hide.
// A value that became a field counts only withMapped.
func KeysIn(term string, hide event.Guard, withMapped bool) iter.Seq[string] {
	return func(yield func(string) bool) {
		for entry := range strings.SplitSeq(strings.TrimPrefix(term, event.TermSeparator), event.TermSeparator) {
			key, rest, _ := strings.Cut(entry, TagStart)
			tags, _, _ := strings.Cut(rest, TagStart)
			listed := tags == ""
			for ; len(tags) >= 2; tags = tags[2:] {
				counts := withMapped || TermKind(tags[0]) == AttributeTerm
				guard := event.Guard(tags[1] - GuardDigit(0))
				listed = listed || counts && !guard.Overlaps(hide)
			}
			if listed && !yield(key) {
				return
			}
		}
	}
}
