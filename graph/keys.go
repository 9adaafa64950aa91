package graph

import (
	"cmp"
	"context"

	"trailkeep/graph/internal/model"
)

func (connectionResolver) SearchableKeys(
	ctx context.Context, c *model.EventConnection, prefix *string, first *int,
) ([]model.Bucket, error) {
	r := replyStateOf(ctx)
	limit, err := r.length(ctx, "first", first)
	if err != nil || limit == 0 {
		return nil, err
	}
	counts, err := r.store.SearchableKeys(ctx, r.scope, c.Where(), *cmp.Or(prefix, new(string)), limit)
	return buckets("", counts), err
}
