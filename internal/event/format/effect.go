package format

import (
	"hash/maphash"
	"strings"
	"sync"

	"trailkeep/internal/event"
)

// A word's strength says how surely it is the name's verb. In "Run View" and "List Delete" both words
// could be, and the stronger one is.
type strength uint8

const (
	// noVerb is most words.
	noVerb strength = iota
	// filler stands before or after the verb: BatchGetItem, Backup Create Complete.
	filler
	weak
	medium
	strong
)

type verb struct {
	effect   event.Effect
	strength strength
	// past marks a form such as added, which is a verb in the middle of a name too.
	past bool
}

const (
	strongReads = "get describe fetch retrieve show head watch find browse inspect"
	mediumReads = "list view read search download lookup preview accessed"
	weakReads   = "query check scan count"

	strongChanges = "create update delete remove add put modify patch edit write insert upsert destroy drop alter " +
		"attach detach assign unassign associate disassociate enable disable activate deactivate reactivate register " +
		"deregister unregister rename replace resize revoke terminate reboot rebuild install uninstall allocate " +
		"deallocate suspend unsuspend unlock unblock untag unset unshare unpublish unarchive undelete purge rotate " +
		"cancel apply approve reject extend expand shelve unshelve cordon uncordon promote demote migrate truncate " +
		"configure save toggle wipe enroll unenroll regenerate ban unban evacuate resizing rebooting " +
		"deletecollection creation deletion removal"
	weakChanges = "set change start stop restart reset restore recover recovery run upload import copy move transfer " +
		"upgrade downgrade rollback scale scaling grant authorize invite share publish push tag lock block archive " +
		"release deploy provision pause resume merge clear cleanup initialize generate failover switchover new"

	fillers = "batch bulk admin aggregated action complete completed done finished end ended started success " +
		"succeed succeeded fail failed failure error aborted in out up down"
)

var verbs = sync.OnceValue(func() map[string]verb {
	all := map[string]verb{}
	add := func(words string, v verb) {
		for word := range strings.FieldsSeq(words) {
			all[word] = v
			if v.strength == filler || word == "new" || word == "head" {
				continue
			}
			// Forms that are no words do no harm.
			doubled := word + word[len(word)-1:]
			stems := []string{strings.TrimSuffix(word, "e"), doubled, strings.TrimSuffix(word, "y") + "i"}
			for _, stem := range stems {
				all[stem+"ed"] = verb{effect: v.effect, strength: max(v.strength, medium), past: true}
			}
		}
	}
	add(weakReads, verb{effect: event.EffectRead, strength: weak})
	add(mediumReads, verb{effect: event.EffectRead, strength: medium})
	add(strongReads, verb{effect: event.EffectRead, strength: strong})
	add(weakChanges, verb{effect: event.EffectChange, strength: weak})
	add(strongChanges, verb{effect: event.EffectChange, strength: strong})
	add(fillers, verb{strength: filler})
	// These tell of a decision more often than of a deed.
	for word := range strings.FieldsSeq("authorized blocked rejected checked") {
		delete(all, word)
	}
	return all
})

// noEffects are the names whose verbs mislead: signing in and being let in neither read nor change.
var noEffects = newPattern("*session.start|*session_start|*sessionstart|access_granted|access.granted")

// maxVerbName is the length past which a name is a message, and no action.
const maxVerbName = 160

// effectCache has the effects of recent names, which logs repeat. A new name takes the place of another.
type effectCache [128]struct {
	name   []byte
	effect event.Effect
}

var effectSeed = maphash.MakeSeed()

func (c *effectCache) of(name string) event.Effect {
	if len(name) > maxVerbName {
		return ""
	}
	entry := &c[maphash.String(effectSeed, name)%uint64(len(c))]
	if string(entry.name) != name {
		entry.name, entry.effect = append(entry.name[:0], name...), effectOf(name)
	}
	return entry.effect
}

// effectOf tells by a name's verb whether it reads or changes.
func effectOf(name string) event.Effect {
	if len(name) > maxVerbName {
		return ""
	}
	if note := strings.IndexByte(name, '('); note > 0 {
		name = name[:note]
	}
	v := verbOfName(name)
	if v.strength <= medium && v.effect == event.EffectChange && noEffects.matches(name) {
		return ""
	}
	return v.effect
}

// verbOfName looks in the last part of a name such as compute.instances.list, and then in the first.
func verbOfName(name string) verb {
	const separators = "./:"
	if strings.IndexByte(name, ' ') >= 0 {
		return verbOf(name)
	}
	for rest := name; ; {
		start := strings.LastIndexAny(rest, separators)
		v := verbOf(rest[start+1:])
		if v.strength > filler || start < 0 {
			return v
		}
		if v.strength == noVerb {
			break
		}
		rest = rest[:start]
	}
	if v := verbOf(name[:strings.IndexAny(name, separators)]); v.strength == strong || v.past {
		return v
	}
	return verb{}
}

// verbOf weighs the first word against the last. It gives a filler for a text that has nothing else.
func verbOf(text string) verb {
	var first, last, middle verb
	count := 0
	for word, rest := nextWord(text); word != ""; word, rest = nextWord(rest) {
		v := lookUpVerb(word)
		switch {
		case v.strength == filler:
			continue
		case count == 0 && v.strength == strong:
			return v
		case count == 0:
			first = v
		case middle.strength == noVerb && (v.past || v.strength == strong && isUpper(word[0])):
			// In small letters it is more likely a sentence's: failed to get a lease.
			middle = v
		}
		last = v
		count++
	}
	switch {
	case count == 0:
		return verb{strength: filler}
	case last.strength > first.strength:
		return last
	case first.strength == noVerb:
		return middle
	case first.strength == last.strength && first.effect != last.effect:
		return verb{strength: weak}
	default:
		return first
	}
}

func lookUpVerb(word string) verb {
	var buffer [20]byte
	if len(word) > len(buffer) {
		return verb{}
	}
	for i := range len(word) {
		buffer[i] = lower(word[i])
	}
	return verbs()[string(buffer[:len(word)])]
}

// nextWord cuts at all that is no letter, and where a capital begins a word: DB, Instance.
func nextWord(text string) (word, rest string) {
	isLetter := func(c byte) bool { return isLower(c) || isUpper(c) || c >= 0x80 }
	start := 0
	for start < len(text) && !isLetter(text[start]) {
		start++
	}
	end := min(start+1, len(text))
	for end < len(text) && isLetter(text[end]) && !beginsWord(text, end) {
		end++
	}
	return text[start:end], text[end:]
}

// beginsWord reports whether a word of a name in CamelCase begins at i, which is not 0.
func beginsWord(text string, i int) bool {
	return isUpper(text[i]) && (!isUpper(text[i-1]) || i+1 < len(text) && isLower(text[i+1]))
}
