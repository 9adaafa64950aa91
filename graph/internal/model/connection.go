package model

import (
	"encoding/base64"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"trailkeep/internal/base/problem"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// Group is the events that were loaded together. A query selects the same fields of each, so the
// first resolver that needs more data loads it for all of them. Unlike batching by a timer, this
// makes the same few requests however busy the machine is.
type Group struct {
	Events []*Event
	loaded sync.Map
}

// LoadOnce calls load once for each key, and gives every caller its result.
func LoadOnce[T any](c *Group, key any, load func() (T, error)) (T, error) {
	once, _ := c.loaded.LoadOrStore(key, sync.OnceValues(load))
	return once.(func() (T, error))()
}

// Batch is searches that go to the store together, and only if a field needs their answer.
type Batch struct {
	Where []filter.Expr
	// Resumed says that the pages begin after a cursor.
	Resumed bool
	Pages   func() ([]Page, error)
	Counts  func() ([]int64, error)
	// Overview, if it is set, answers the questions about the batch's one search.
	Overview *store.Overview
}

// Page is the answer to one search.
type Page struct {
	Events []Event
	More   bool
}

// EventConnection is one search of a batch.
type EventConnection struct {
	Batch *Batch
	Index int
	// Filter is the search as the caller wrote it, or nil.
	Filter *EventFilter
}

// Where gives the search's filter, without the caller's scope.
func (c *EventConnection) Where() filter.Expr { return c.Batch.Where[c.Index] }

// Page gives the search's events.
func (c *EventConnection) Page() (Page, error) {
	pages, err := c.Batch.Pages()
	if err != nil {
		return Page{}, err
	}
	return pages[c.Index], nil
}

// EventEdge is an event in a list.
type EventEdge struct{ Node *Event }

// Cursor gives the event's position in the list.
func (e *EventEdge) Cursor() string { return FormatCursor(store.CursorOf(e.Node.Stored)) }

// FormatCursor encodes a position as opaque text. It holds nothing that the caller was not shown.
func FormatCursor(c *store.Cursor) string {
	return base64.RawURLEncoding.EncodeToString([]byte(strconv.FormatInt(c.Time.UnixNano(), 10) + ":" + c.ID))
}

const maxCursorBytes = 1024

// ParseCursor is the reverse of FormatCursor. It gives nil for the start of a list.
func ParseCursor(text *string) (*store.Cursor, error) {
	if text == nil {
		return nil, nil
	}
	decoded, decodeErr := base64.RawURLEncoding.DecodeString(*text)
	digits, id, _ := strings.Cut(string(decoded), ":")
	nanos, parseErr := strconv.ParseInt(digits, 10, 64)
	validID := id != "" && len(id) <= maxCursorBytes && utf8.ValidString(id)
	if decodeErr != nil || parseErr != nil || nanos < 0 || !validID {
		return nil, problem.New(problem.BadInput, "after: this is no cursor: pass the endCursor of a page, or null")
	}
	return &store.Cursor{Time: time.Unix(0, nanos).UTC(), ID: id}, nil
}
