package event

import "slices"

// Guard is a set of ReservableFields. A key's guard has the fields that its value tells, so whoever
// may not see one of them may not search the key. Indices hold guards, so a field's bit must not change.
type Guard uint8

// GuardOf gives the set of the fields. It passes over those that cannot be reserved.
func GuardOf(fields ...Field) (guard Guard) {
	for _, field := range fields {
		if bit := slices.Index(ReservableFields, field); bit >= 0 {
			guard |= 1 << bit
		}
	}
	return guard
}

// AllGuards is the set of all ReservableFields.
var AllGuards = GuardOf(ReservableFields...)

// Overlaps reports whether the sets share a field.
func (g Guard) Overlaps(other Guard) bool { return g&other != 0 }
