package graph

import (
	"context"
	"encoding/json"
	"slices"
	"strings"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/base/fair"
	"trailkeep/internal/event"
	"trailkeep/internal/event/action"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
)

// state is what one event says of its resource.
type state struct {
	attributes *event.AttributeIndex
	// keys are those of the attributes that describe the resource.
	keys []string
	// whole is set for a format in which every attribute of every event does. Otherwise an event holds
	// an action's parameters, and the action says what they mean.
	whole  bool
	action action.Action
	// applied is false for a read and for a change that failed.
	applied bool
}

// stateOf parses an event's visible attributes, and counts their memory against the context's lease.
func (r *replyState) stateOf(ctx context.Context, e *model.Event) (*state, error) {
	var s *state
	if err := r.parse(ctx, e.Stored, func() { s = readState(e) }); err != nil {
		return nil, err
	}
	return s, fair.Memory(ctx).Take(s.attributes.Bytes)
}

func readState(e *model.Event) *state {
	// A wrapper tells of the event's way here, not of its resource.
	own := *e.Stored
	own.Wrapper = ""
	describes, whole := format.State(&own)
	s := &state{attributes: own.IndexAttributes(e.Hidden.Paths()), whole: whole}
	if whole {
		s.keys = slices.DeleteFunc(slices.Clone(s.attributes.Keys), func(key string) bool { return !describes(key) })
		return s
	}

	s.action = action.Of(own.Name)
	if len(s.action.Subject) == 0 && own.Title != "" {
		// The name is a verb alone, or missing.
		s.action = action.Of(own.Title)
	}
	s.applied = own.Effect == event.EffectChange && own.Outcome != event.OutcomeFailure
	if !s.applied || s.action.Kind == action.Deletes {
		return s
	}
	for _, key := range s.attributes.Keys {
		value := s.attributes.Value(key)
		// A request or a response that is null as a whole holds no value.
		absent := string(value) == "null" && !strings.Contains(key, ".")
		if describes(key) && !absent && !namesResource(value, &own) && s.action.Concerns(key) {
			s.keys = append(s.keys, key)
		}
	}
	return s
}

// namesResource reports whether a value merely names the resource, in short or in full.
func namesResource(value json.RawMessage, e *event.Event) bool {
	var text string
	if json.Unmarshal(value, &text) != nil || text == "" {
		return false
	}
	isFullName := e.ResourceName != "" && strings.HasPrefix(text, "arn:") && endsWithPart(text, e.ResourceName)
	return text == e.ResourceName || text == e.ResourceID || isFullName || endsWithPart(e.ResourceID, text)
}

func endsWithPart(text, part string) bool {
	return strings.HasSuffix(text, ":"+part) || strings.HasSuffix(text, "/"+part)
}

// replacedKeys gives the keys that may have an earlier value.
func (s *state) replacedKeys() []string {
	switch {
	case s.whole:
		return slices.Clone(s.keys)
	case s.action.Kind == action.Sets:
		return slices.DeleteFunc(slices.Clone(s.keys), action.IsStep)
	default:
		return nil
	}
}

// follows reports whether an earlier event's values are earlier values of this one's keys.
func (s *state) follows(earlier *state) bool {
	if s.whole {
		return true
	}
	if !earlier.applied || !s.action.Follows(earlier.action) {
		return false
	}
	return !slices.ContainsFunc(s.keys, func(key string) bool {
		other := earlier.attributes.Value(key)
		return other != nil && s.action.Identifies(key) && !sameJSON(other, s.attributes.Value(key))
	})
}

// mayFollow narrows a history to the events that this one may follow. It asks for those that are no
// read, not for changes, because an index of format version 1 holds no effect.
func (s *state) mayFollow(e *event.Event) filter.Expr {
	if s.whole {
		return filter.Everything()
	}
	sameSubject := nameHolds(action.Of(e.Name).Subject...)
	return filter.AllOf(
		filter.Negate(filter.OneOf(event.FieldEffect, string(event.EffectRead))),
		filter.Negate(filter.OneOf(event.FieldOutcome, string(event.OutcomeFailure))),
		filter.AnyOf(sameSubject, namesVerbOf(action.Creates), namesVerbOf(action.Deletes)))
}

// maxNameWords bounds the wildcards of a pattern.
const maxNameWords = 6

func nameHolds(words ...string) filter.Expr {
	parts := slices.Concat(words[:min(len(words), maxNameWords)], []string{""})
	return filter.Like{Field: event.FieldName, Pattern: filter.NewPattern("", parts...)}
}

func namesVerbOf(kind action.Kind) filter.Expr {
	return filter.AnyOf(mapSlice(action.Verbs[kind], func(verb string) filter.Expr { return nameHolds(verb) })...)
}
