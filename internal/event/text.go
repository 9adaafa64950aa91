package event

import (
	"strings"
	"unicode/utf8"

	"trailkeep/internal/event/jsonscan"
)

// Scan lists the leaves of Raw and then those of Wrapper, and says how many are Raw's.
func (e *Event) Scan(s *jsonscan.Scanner, maxDepth int) (own int, err error) {
	err = s.Scan(e.Raw, maxDepth)
	own = len(s.Leaves)
	if err == nil && e.Wrapper != "" {
		err = s.ScanMore(e.Wrapper)
	}
	return min(own, len(s.Leaves)), err
}

// WithWrapper gives one object with the members of Raw and then those of Wrapper. Both must be valid.
func (e *Event) WithWrapper() string {
	raw, wrapper := strings.TrimSpace(e.Raw), strings.TrimSpace(e.Wrapper)
	switch {
	case wrapper == "" || jsonscan.IsLeaf(wrapper):
		return raw
	case jsonscan.IsLeaf(raw):
		return wrapper
	default:
		return raw[:len(raw)-1] + "," + wrapper[1:]
	}
}

// Original gives the text as its producer wrote it, unless that was not UTF-8.
func (e *Event) Original() string {
	if e.RawBytes != nil && utf8.Valid(e.RawBytes) {
		return string(e.RawBytes)
	}
	return e.Raw
}

// PartlySearchable reports whether a search sees less of the event than a reader does, because a
// value or a key is too long or there are too many. It leaves out what the paths cover.
func (e *Event) PartlySearchable(hidden Paths) bool {
	for _, field := range StoredFields {
		if len(e.Value(field)) > MaxTermBytes {
			return true
		}
	}
	if len(e.Raw)+len(e.Wrapper) <= MaxKeyBytes {
		return false
	}

	s := jsonscan.Borrow()
	defer s.Return()
	// Text that is no JSON has no leaves.
	_, _ = e.Scan(s, jsonscan.AnyDepth)
	values, mapped := 0, e.Mapped
	for ordinal := range s.Leaves {
		if len(mapped) > 0 && mapped[0] == ordinal {
			mapped = mapped[1:]
			continue
		}
		values++
		l := &s.Leaves[ordinal]
		pastBounds := values > MaxSearchValues || len(l.Text) > MaxTermBytes || len(l.Path) > MaxKeyBytes
		if pastBounds && !hidden.Cover(l.Path) {
			return true
		}
	}
	return false
}
