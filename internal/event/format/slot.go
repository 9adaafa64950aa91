package format

import (
	"slices"

	"trailkeep/internal/event"
)

// slot is a thing that a key can supply: a field, numbered as in event.Definitions; the time; or evidence.
// A format numbers the parts of its title and its conditions from slotCount on.
type slot int

var (
	timeSlot  = slot(len(event.Definitions))
	slotCount = timeSlot + 1
)

// newEvidence makes a slot whose key stays an attribute. A format may make its own.
func newEvidence() slot {
	slotCount++
	return slotCount - 1
}

// The evidence that several formats have.
var (
	// statedType and category may name the event's type.
	statedType = newEvidence()
	category   = newEvidence()
	errorCode  = newEvidence()
	// nanoseconds are added to the time.
	nanoseconds    = newEvidence()
	credentialSlot = newEvidence()
)

func slotOf(field event.Field) slot { return slot(slices.Index(event.Fields, field)) }

var (
	sourceIDSlot     = slotOf(event.FieldSourceID)
	nameSlot         = slotOf(event.FieldName)
	serviceSlot      = slotOf(event.FieldService)
	channelSlot      = slotOf(event.FieldChannel)
	outcomeSlot      = slotOf(event.FieldOutcome)
	regionSlot       = slotOf(event.FieldRegion)
	projectSlot      = slotOf(event.FieldProjectID)
	userIDSlot       = slotOf(event.FieldUserID)
	loginSlot        = slotOf(event.FieldUserLogin)
	resourceTypeSlot = slotOf(event.FieldResourceType)
	resourceNameSlot = slotOf(event.FieldResourceName)
	resourceIDSlot   = slotOf(event.FieldResourceID)
	effectSlot       = slotOf(event.FieldEffect)
	titleSlot        = slotOf(event.FieldTitle)
	aliasSlot        = slotOf(event.FieldUserAlias)
)

// fieldSlots are those of the fields that are the text of one key.
var fieldSlots = func() (slots []slot) {
	for i, d := range event.Definitions {
		if d.Key != "" {
			slots = append(slots, slot(i))
		}
	}
	return slots
}()

// takesKey reports whether the slot's key stops being an attribute.
func (s slot) takesKey() bool { return s == timeSlot || s < timeSlot && s.definition().Key != "" }

// takesWords reports whether a definition may give the slot a text of its own. With a fixed
// producer's ID, equal lines would be stored once.
func (s slot) takesWords() bool { return s.takesKey() && s != timeSlot && s != sourceIDSlot }

// isReservable reports whether a field policy can hide the slot. Its value must then be no attribute.
func (s slot) isReservable() bool { return s < timeSlot && s.definition().Reservable }

// definition is for a field's slot.
func (s slot) definition() *event.Definition { return &event.Definitions[s] }
