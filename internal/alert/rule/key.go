package rule

import (
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"
	"sync"

	"trailkeep/internal/event"
	"trailkeep/internal/event/searchable"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/query"
)

// Key gives one value of an event: that of the first of its fields, or of its paths, that the event has.
// Of several values under a path, the first counts. Values that differ only in letter case are the same.
type Key struct {
	// Name is as the rule writes it.
	Name   string
	Fields []event.Field
	// Paths are the event's own keys, folded.
	Paths []string
}

// ParseKey reads a key of the search language: the name of a field, or else a key of the event.
func ParseKey(name string) (Key, error) {
	key := Key{Name: name, Fields: query.FieldsNamed(name)}
	path := name
	switch {
	case slices.Contains(key.Fields, event.FieldUserAlias):
		// As in the facet, a user is known by the login.
		key.Fields = []event.Field{event.FieldUserLogin, event.FieldUserID}
		return key, nil
	case len(key.Fields) > 0:
		return key, nil
	case query.NamesField(name):
		return key, errors.New("the time cannot be a key")
	case strings.HasPrefix(name, `"`):
		if json.Unmarshal([]byte(name), &path) != nil {
			return key, errors.New("close the quotes around the key")
		}
	case strings.ContainsAny(name, " ,:*"):
		return key, errors.New(`write one key, such as user; several as [user, ip]; an odd one as '"cost centre"'`)
	}
	key.Paths = []string{event.Fold(event.KeyTerm(path))}
	return key, nil
}

var copies = sync.Pool{New: func() any { return new(searchable.Copy) }}

// Read gives an event's values for GroupBy, and that for Value. A missing one is empty.
// They share no memory with the event.
func (r *Rule) Read(e *event.Event) (group []string, value string) {
	var parsed *searchable.Copy
	read := func(k Key) string {
		if len(k.Paths) == 0 {
			return strings.Clone(k.fieldOf(e))
		}
		if parsed == nil {
			parsed = copies.Get().(*searchable.Copy)
			parsed.Fill(e)
		}
		return strings.Clone(k.valueAmong(parsed.Values))
	}
	for _, key := range r.GroupBy {
		group = append(group, read(key))
	}
	if r.Value != nil {
		value = read(*r.Value)
	}
	if parsed != nil {
		copies.Put(parsed)
	}
	return group, value
}

func (k Key) fieldOf(e *event.Event) string {
	for _, field := range k.Fields {
		// An address is the same with any port, and behind any proxies.
		if field == event.FieldSourceIP {
			if address, ok := e.Address(); ok {
				return address.String()
			}
		}
		if term := e.Term(field); term != "" {
			return term
		}
	}
	return ""
}

func (k Key) valueAmong(values []searchable.Value) string {
	for _, path := range k.Paths {
		for _, v := range values {
			mayFit := !v.PlainKey || len(v.Key) == len(path)
			if mayFit && v.Text != "" && event.Fold(v.Key) == path {
				return v.Text
			}
		}
	}
	return ""
}

// Identity gives a text that two lists of values share exactly if they are the same group.
func Identity(values ...string) string {
	var id []byte
	for _, value := range values {
		value = event.Fold(value)
		id = strconv.AppendInt(id, int64(len(value)), 10)
		id = append(append(id, ':'), value...)
	}
	return string(id)
}

// Is holds for each event for which Read gives this value. With paths it also holds for an event
// that has the value in a later place.
func (k Key) Is(value string) filter.Expr {
	var has, lacksEarlier []filter.Expr
	for _, field := range k.Fields {
		var is filter.Expr = filter.Like{Field: field, Pattern: filter.NewPattern(value)}
		if network, ok := filter.SourceIP(value).(filter.Network); ok && field == event.FieldSourceIP {
			if network.Prefix.IsSingleIP() && !strings.Contains(value, "/") {
				is = network
			}
		}
		has = append(has, filter.AllOf(filter.AllOf(lacksEarlier...), is))
		lacksEarlier = append(lacksEarlier, filter.Negate(filter.Present{Field: field}))
	}
	for _, path := range k.Paths {
		is := filter.AttributeLike{Key: path, Pattern: filter.NewPattern(value)}
		hasAny := filter.AttributeLike{Key: path, Pattern: filter.NewPattern("", "")}
		has = append(has, is)
		lacksEarlier = append(lacksEarlier, filter.AnyOf(filter.Negate(hasAny), is))
	}
	if value == "" {
		return filter.AllOf(lacksEarlier...)
	}
	return filter.AnyOf(has...)
}

// InGroup holds for the events of the group that Read gave.
func (r *Rule) InGroup(group []string) filter.Expr {
	var parts []filter.Expr
	for i, key := range r.GroupBy {
		parts = append(parts, key.Is(group[i]))
	}
	return filter.AllOf(parts...)
}
