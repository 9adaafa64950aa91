package filter

import (
	"slices"
	"sync"

	"trailkeep/internal/event"
	"trailkeep/internal/event/searchable"
)

// Match reports whether the event meets the condition.
func Match(condition Expr, e *event.Event) bool {
	s := &subject{Event: e}
	defer s.release()
	return condition.holds(s)
}

// Matcher tests many conditions on one event, and parses it at most once. The caller calls done
// after the last. It is not safe for concurrent use.
func Matcher(e *event.Event) (matches func(Expr) bool, done func()) {
	s := &subject{Event: e}
	return func(condition Expr) bool { return condition.holds(s) }, s.release
}

var copies = sync.Pool{New: func() any { return new(searchable.Copy) }}

// subject is the event under test, with what has been parsed of it so far.
type subject struct {
	*event.Event
	parsed *searchable.Copy
}

func (s *subject) parse() *searchable.Copy {
	if s.parsed == nil {
		s.parsed = copies.Get().(*searchable.Copy)
		s.parsed.Fill(s.Event)
	}
	return s.parsed
}

func (s *subject) release() {
	if s.parsed != nil {
		copies.Put(s.parsed)
		s.parsed = nil
	}
}

func (c And) holds(s *subject) bool {
	return !slices.ContainsFunc(c, func(part Expr) bool { return !part.holds(s) })
}

func (c Or) holds(s *subject) bool {
	return slices.ContainsFunc(c, func(part Expr) bool { return part.holds(s) })
}

func (c Not) holds(s *subject) bool { return !c.Expr.holds(s) }

func (c In) holds(s *subject) bool {
	term := s.Term(c.Field)
	return term != "" && slices.Contains(c.Values, term)
}

func (c Like) holds(s *subject) bool {
	term := s.Term(c.Field)
	return term != "" && c.Pattern.Fits(term)
}

func (c Present) holds(s *subject) bool { return s.Term(c.Field) != "" }

func (c Between) holds(s *subject) bool {
	return (c.From.IsZero() || !s.Time.Before(c.From)) && (c.To.IsZero() || s.Time.Before(c.To))
}

func (c Before) holds(s *subject) bool {
	return s.Time.Before(c.Time) || s.Time.Equal(c.Time) && s.ID < c.ID
}

func (c Network) holds(s *subject) bool {
	address, ok := s.Address()
	return ok && c.Prefix.Contains(address)
}

func (c Provenance) holds(s *subject) bool { return c.Fits(s.parse().Tracer.Terms) }
