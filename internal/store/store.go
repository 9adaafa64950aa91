// Package store keeps records and answers questions about them. Every read takes an access.Scope,
// and Store applies it before a Backend is asked, so that no back end or caller can forget it.
package store

import (
	"context"
	"slices"
	"sync/atomic"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// Store is a Backend behind the access rules.
type Store struct {
	backend Backend
	// surveyor is nil unless the back end is one.
	surveyor Surveyor
	// written is shared with the copies that Limited makes.
	written *atomic.Int64
}

// New puts a back end behind the access rules.
func New(backend Backend) *Store {
	surveyor, _ := backend.(Surveyor)
	return &Store{backend: backend, surveyor: surveyor, written: new(atomic.Int64)}
}

// Info says what the store is called, and what it can do.
func (s *Store) Info() Info { return s.backend.Info() }

// Ready says why reads would fail or mislead, if they would.
func (s *Store) Ready(ctx context.Context) error { return s.backend.Ready(ctx) }

// Close releases the back end.
func (s *Store) Close() error { return s.backend.Close() }

// Write stores records: see Backend.Write.
func (s *Store) Write(ctx context.Context, records []event.Record) ([]WriteResult, error) {
	s.written.Add(int64(len(records)))
	return s.backend.Write(ctx, records)
}

// Written counts the records that Write has been given.
func (s *Store) Written() int64 { return s.written.Load() }

// Search answers several searches at once. A nil Where asks for everything in scope.
func (s *Store) Search(ctx context.Context, scope access.Scope, searches ...Search) ([][]*event.Event, error) {
	confined := slices.Clone(searches)
	for i := range confined {
		confined[i].Where = scope.Confine(confined[i].Where)
	}
	return s.backend.Search(ctx, confined)
}

// Event finds one event. It gives nil both for one that is out of scope and for one that does not exist.
func (s *Store) Event(ctx context.Context, scope access.Scope, id string) (*event.Event, error) {
	pages, err := s.Search(ctx, scope, Search{Where: filter.OneOf(event.FieldID, id), Limit: 1})
	if err != nil || len(pages[0]) == 0 {
		return nil, err
	}
	return pages[0][0], nil
}

// Count gives the number of events in scope that match each filter.
func (s *Store) Count(ctx context.Context, scope access.Scope, filters ...filter.Expr) ([]int64, error) {
	confined := make([]filter.Expr, len(filters))
	for i, asked := range filters {
		confined[i] = scope.Confine(asked)
	}
	return s.backend.Count(ctx, confined)
}
