package format

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"trailkeep/internal/event"
)

var (
	userSlots     = []slot{userIDSlot, loginSlot}
	resourceSlots = []slot{resourceTypeSlot, resourceNameSlot, resourceIDSlot}
)

// fillFields sets the fields that every version has stored.
func (f *findings) fillFields(e *event.Event) {
	if f.format.hasFamilies {
		f.keepOneFamily(userSlots)
		f.keepOneFamily(resourceSlots)
	}
	for _, s := range fieldSlots {
		*s.definition().Value(e) = f.text(s)
	}
	// An e-mail address in the ID is the login. It is not the ID as well, where the field policy could not hide it.
	if isEmail(e.UserID) {
		if !strings.EqualFold(e.UserLogin, e.UserID) {
			f.winners[loginSlot] = f.winners[userIDSlot]
		}
		e.UserID, e.UserLogin = "", e.UserID
	}
	if !f.format.readByVersion1() {
		f.keepLoginOutOfResource(e)
	}
	for _, d := range f.format.defaults {
		value := d.slot.definition().Value(e)
		if *value == "" && (d.slot != resourceTypeSlot || e.ResourceName != "" || e.ResourceID != "") {
			*value = d.text
		}
	}
	e.Outcome = event.Outcome(f.choice(outcomeSlot, f.format.Outcome.Otherwise))
	e.Channel = event.Channel(f.choice(channelSlot, string(f.format.defaultChannel)))
	if f.format.derive != nil {
		f.format.derive(e, f)
	}
}

// keepOneFamily drops what a later family of keys gave. It speaks of somebody or something else.
func (f *findings) keepOneFamily(slots []slot) {
	first := int16(math.MaxInt16)
	for _, s := range slots {
		if f.has(s) && !f.isConfigured(s) {
			first = min(first, f.winners[s].family)
		}
	}
	for _, s := range slots {
		if f.winners[s].family > first {
			f.winners[s] = winner{}
		}
	}
}

// keepLoginOutOfResource is for users who act on themselves. A reserved login would show as the resource.
func (f *findings) keepLoginOutOfResource(e *event.Event) {
	for _, s := range resourceSlots[1:] {
		value := s.definition().Value(e)
		if *value != "" && !f.isConfigured(s) && strings.EqualFold(*value, e.UserLogin) {
			*value, f.winners[s] = "", winner{}
		}
	}
}

func (f *findings) choice(s slot, otherwise string) string {
	if f.text(s) == neither {
		return ""
	}
	return cmp.Or(f.text(s), otherwise)
}

func isEmail(text string) bool {
	at := strings.IndexByte(text, '@')
	return at > 0 && at < len(text)-1 && !strings.ContainsAny(text, " :/|")
}

// describe sets the fields that format version 1 lacked. It goes by the name and login that the event has.
func (f *findings) describe(e *event.Event) {
	e.Effect = event.Effect(f.choice(effectSlot, ""))
	if !f.has(effectSlot) && f.format.Effect.From == "" {
		e.Effect = f.effects.of(e.Name)
		f.madeFrom(effectSlot, nameSlot)
	}

	e.Title = f.title(e.Name)

	e.UserAlias = f.text(aliasSlot)
	if e.UserAlias == "" && f.format.deriveAlias != nil {
		var from slot
		e.UserAlias, from = f.format.deriveAlias(f)
		f.madeFrom(aliasSlot, from)
	}
}

func (f *findings) title(name string) string {
	saysMore := func(part titlePart) bool { return part.slot != nameSlot && f.has(part.slot) }
	if !slices.ContainsFunc(f.format.titleParts, saysMore) {
		return ""
	}
	start := len(f.buffer)
	for _, part := range f.format.titleParts {
		text := f.text(part.slot)
		if part.slot == nameSlot {
			text = name
		}
		if text == "" {
			continue
		}
		if len(f.buffer) > start {
			f.buffer = append(f.buffer, part.separator)
		}
		f.buffer = append(f.buffer, text...)
		f.madeFrom(titleSlot, part.slot)
	}
	if title := f.since(start); title != name {
		return title
	}
	return ""
}
