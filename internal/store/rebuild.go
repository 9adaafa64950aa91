package store

import "context"

// Rebuilder is a Backend that rewrites by itself what an earlier release stored.
type Rebuilder interface {
	// Rebuild returns at once if there is nothing to do. Otherwise it tells progress how many days
	// are done, before each and at the end. It can be stopped and run again.
	Rebuild(ctx context.Context, progress func(done, total int)) error
}

// Rebuild is Rebuilder.Rebuild. It does nothing on a back end that an admin rebuilds.
func (s *Store) Rebuild(ctx context.Context, progress func(done, total int)) error {
	if rebuilder, ok := s.backend.(Rebuilder); ok {
		return rebuilder.Rebuild(ctx, progress)
	}
	return nil
}
