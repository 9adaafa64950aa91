package unwrap

import (
	"cmp"
	"slices"
	"strings"

	"trailkeep/internal/event/format/envelope"
	"trailkeep/internal/event/jsonscan"
)

// MaxMembersBytes bounds what is kept of an event's wrappers, since each event of a batch has a copy.
const MaxMembersBytes = 16 << 10

// truncated is the member that says that others were left out.
var truncated = newMember("wrapper_truncated", "true")

// enter gives what lies around the inside of a wrapper that has these members, which are redacted.
func (w *walk) enter(around Around, own members) Around {
	around.Depth++
	if t := w.timeOf(own); !t.IsZero() {
		around.Time = t
	}
	if len(own) == 0 {
		return around
	}
	if flat, changed := withPlainAttributes(own); changed {
		// Only now can a pattern see their keys.
		text, _ := w.redactor.Redact(flat.String())
		own = membersOf(text)
	}
	around.Members = bounded(append(membersOf(around.Members), own...))
	return around
}

// Members makes a wrapper's members, given as a JSON object, fit to be kept: redacted and bounded.
func (u *Unwrapper) Members(object string) string {
	if object == u.lastRaw {
		return u.lastMembers
	}
	u.lastRaw = strings.Clone(object)
	u.lastMembers = members{truncated}.String()

	scanner := jsonscan.Borrow()
	defer scanner.Return()
	if scanner.Scan(u.lastRaw, u.limits.MaxDepth) == nil {
		redacted, _ := u.redactor.Redact(u.lastRaw)
		u.lastMembers = bounded(membersOf(redacted))
	}
	return u.lastMembers
}

// bounded gives the members as an object in UTF-8, or "" for none.
func bounded(all members) string {
	if len(all) == 0 {
		return ""
	}
	text := strings.ToValidUTF8(all.String(), "\uFFFD")
	if len(text) <= MaxMembersBytes {
		return text
	}
	all = membersOf(text).without([]string{truncated.key})
	return append(smallest(all, MaxMembersBytes-truncated.size()), truncated).String()
}

func (m member) size() int { return len(m.quotedKey) + len(m.value) + len(":,") }

// smallest keeps the shortest members, as many as there is room for, and what fits of the next.
func smallest(all members, room int) (kept members) {
	room -= len("{}")
	slices.SortStableFunc(all, func(a, b member) int { return cmp.Compare(a.size(), b.size()) })
	for _, m := range all {
		if m.size() > room && m.value[0] == '{' {
			inner := smallest(membersOf(m.value), room-(m.size()-len(m.value)))
			if len(inner) > 0 {
				m.value = inner.String()
			}
		}
		if m.size() <= room {
			kept = append(kept, m)
			room -= m.size()
		}
	}
	return kept
}

// withoutCopies leaves out the strings that hold the payload once more, as Logstash's event.original
// does. A string with other JSON may be a copy that differs, so it is redacted as an event is.
func (u *Unwrapper) withoutCopies(own members, payload string) members {
	var kept members
	for _, m := range own {
		switch {
		case !strings.Contains(m.value[1:], "{"):
		case m.value[0] == '"' && strings.Contains(jsonscan.Unquote(m.value), payload):
			continue
		case m.value[0] == '"':
			m.value, _ = u.redactor.Redact(m.value)
		case m.value[0] == '{':
			inner := u.withoutCopies(membersOf(m.value), payload)
			if len(inner) == 0 {
				continue
			}
			m.value = inner.String()
		}
		kept = append(kept, m)
	}
	return kept
}

// withPlainAttributes turns lists of keys and typed values into top-level members, so that each can
// be searched by its key. It looks one level down as well.
func withPlainAttributes(own members) (flat members, changed bool) {
	for _, m := range own {
		if attributes, isList := attributesOf(m); isList {
			flat = append(flat, attributes...)
			changed = true
			continue
		}
		if m.value[0] != '{' || !strings.Contains(m.value, envelope.AttributeList) {
			flat = append(flat, m)
			continue
		}

		var rest members
		for _, inner := range membersOf(m.value) {
			attributes, isList := attributesOf(inner)
			flat = append(flat, attributes...)
			changed = changed || isList
			if !isList {
				rest = append(rest, inner)
			}
		}
		if len(rest) > 0 {
			m.value = rest.String()
			flat = append(flat, m)
		}
	}
	return flat, changed
}

func attributesOf(list member) (attributes members, isList bool) {
	if list.key != envelope.AttributeList || list.value[0] != '[' {
		return nil, false
	}
	for _, element := range jsonscan.Children(list.value) {
		pair := membersOf(element)
		key := pair.get(envelope.AttributeKey)
		typed := membersOf(pair.get(envelope.AttributeValue))
		if len(pair) != 2 || !strings.HasPrefix(key, `"`) || len(typed) != 1 {
			return nil, false
		}
		attributes = append(attributes, member{key: jsonscan.Unquote(key), quotedKey: key, value: typed[0].value})
	}
	return attributes, len(attributes) > 0
}
