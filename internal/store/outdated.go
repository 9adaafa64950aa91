package store

import (
	"context"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/search/filter"
)

// CountUntraced counts the events in scope, within a time, that are filter.Untraced. A caller's own
// filter cannot ask for that, as the access rules take a provenance out of it.
func (s *Store) CountUntraced(ctx context.Context, scope access.Scope, span filter.Between) (int64, error) {
	where := scope.ConfineShowing(span, func(access.Hidden) filter.Expr { return filter.Untraced })
	counts, err := s.backend.Count(ctx, []filter.Expr{where})
	if err != nil {
		return 0, err
	}
	return counts[0], nil
}
