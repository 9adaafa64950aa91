package hint

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/query"
)

// These bound the keys of one search that are looked up, and those of them that get a suggestion.
const (
	maxKeys        = 16
	maxUnknownKeys = 4
)

// usedKey is a key that a search names, where it first does so.
type usedKey struct {
	name string
	// text is the query that the term stands in. It is empty for a structured condition.
	text string
	term query.Term
	// correctable says that the text is the search's Query.
	correctable bool
}

func (k usedKey) isField() bool {
	return k.text != "" && !k.term.Key.Quoted && !k.term.Compared && query.NamesField(k.name)
}

// respelled gives the query with another key in this one's place, wherever that is written alike.
func (k usedKey) respelled(key string) string {
	if !k.correctable {
		return ""
	}
	text := k.text
	written := text[k.term.Key.Start:k.term.Key.End]
	var done *query.Key
	for _, term := range slices.Backward(query.Terms(k.text)) {
		if at := term.Key; at != nil && at != done && k.text[at.Start:at.End] == written {
			text = text[:at.Start] + key + text[at.End:]
			done = at
		}
	}
	return replace(text, 0, 0, "")
}

func isEffect(value string) bool {
	return slices.Contains(event.FieldEffect.Definition().Choices, event.Fold(value))
}

func usedKeys(s Search) []usedKey {
	var keys []usedKey
	for i, text := range slices.Concat([]string{s.Query}, s.Nested) {
		for _, term := range query.Terms(text) {
			key := term.Key
			if key == nil || !key.Quoted && strings.EqualFold(key.Text, "is") && isEffect(term.Value) {
				continue
			}
			used := usedKey{name: key.Text, text: text, term: term, correctable: i == 0}
			repeats := func(k usedKey) bool { return k.name == used.name && k.isField() == used.isField() }
			if len(keys) < maxKeys && !slices.ContainsFunc(keys, repeats) {
				keys = append(keys, used)
			}
		}
	}
	for _, name := range s.Keys {
		if len(keys) < maxKeys && !slices.ContainsFunc(keys, func(k usedKey) bool { return k.name == name }) {
			keys = append(keys, usedKey{name: name})
		}
	}
	return keys
}

// probes gives the conditions whose examples decide a key's hint. For an event's own key that is one:
// whether any event has it. For a field's name they are whether an event has a value under that very key,
// whether the term would match as that key, and whether it matches as the field.
func (k usedKey) probes() []filter.Expr {
	switch {
	case k.text == "":
		return []filter.Expr{filter.Exists(k.name)}
	case !k.isField():
		return []filter.Expr{filter.AttributeExists{Key: foldedKey(k.name), Folded: true}}
	}
	value := k.text[k.term.Start:k.term.End]
	asKey, keyErr := query.Parse(quote(k.name)+":"+value, time.Now())
	asField, fieldErr := query.Parse(k.name+":"+value, time.Now())
	if keyErr != nil || fieldErr != nil {
		return nil
	}
	hasValue := filter.AttributeLike{Key: foldedKey(k.name), Pattern: filter.NewPattern("", "")}
	return []filter.Expr{hasValue, asKey, asField}
}

// forKeys finds the keys that no event has, and the fields that stand in the way of a key.
func forKeys(ctx context.Context, index Index, s Search) ([]Hint, error) {
	keys := usedKeys(s)
	var conditions []filter.Expr
	ends := make([]int, len(keys))
	for i, key := range keys {
		conditions = append(conditions, key.probes()...)
		ends[i] = len(conditions)
	}
	examples, err := index.Examples(ctx, conditions)
	if err != nil {
		return nil, err
	}

	var hints []Hint
	var unknown []usedKey
	start := 0
	for i, key := range keys {
		own := examples[start:ends[i]]
		start = ends[i]
		switch {
		case len(own) == 1 && !own[0].Found:
			unknown = append(unknown, key)
		case len(own) == 3 && key.isShadowed(own[0], own[1], own[2]):
			hints = append(hints, key.shadowed())
		}
	}
	if len(unknown) == 0 {
		return hints, nil
	}

	known, err := index.Keys(ctx)
	for _, key := range unknown[:min(len(unknown), maxUnknownKeys)] {
		hints = append(hints, key.unknown(known))
	}
	return hints, err
}

// isShadowed is false where the key merely became the field of its own name, as service does.
func (k usedKey) isShadowed(withKey, asKey, asField Example) bool {
	isAttribute := slices.ContainsFunc(withKey.AttributeKeys, func(key string) bool {
		return foldedKey(key) == foldedKey(k.name)
	})
	return !asField.Found && (asKey.Found || isAttribute)
}

func (k usedKey) shadowed() Hint {
	return Hint{
		Code: FieldShadowsKey,
		Message: fmt.Sprintf("%s: searches Trailkeep's field of that name. Events also have a key %s of their own, "+
			"which is searched in quotes.", k.name, quote(k.name)),
		Query: k.respelled(quote(k.name)),
	}
}

func (k usedKey) unknown(known []string) Hint {
	h := Hint{Code: UnknownKey, Message: fmt.Sprintf("No event that you may see has the key %s.", quote(k.name))}
	h.mayBeField = waysOfKey(k.name) != nil
	inQuery := k.text != ""
	switch {
	case inQuery && strings.EqualFold(k.name, "is"):
		h.Message += " To tell reads from changes, write is:read or is:change."
	case inQuery && isEffect(k.term.Value) && strings.EqualFold(k.name, string(event.FieldEffect)):
		h.Message += " Did you mean is:" + k.term.Value + "?"
		h.Query = k.respelled("is")
	default:
		near := nearest(k.name, candidates(known, inQuery))
		if len(near) > 0 {
			h.Message += " Did you mean " + list(near, "or") + "?"
			h.Query = k.respelled(near[0])
		}
	}
	return h
}
