package store

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

// FacetQuestion asks for the Limit most frequent values of Field or, if that is empty, of the attribute Key.
type FacetQuestion struct {
	Field event.Field
	Key   string
	Limit int
}

// tally counts over the events where the caller may see the value.
func (q FacetQuestion) tally(scope access.Scope, asked filter.Expr) Tally {
	if q.Field != "" {
		return Tally{Where: showingField(scope, asked, q.Field), Field: q.Field, Limit: q.Limit}
	}
	key := event.KeyTerm(q.Key)
	where := scope.ConfineShowing(asked, func(h access.Hidden) filter.Expr { return h.ShowsKey(key) })
	return Tally{Where: where, Attribute: key, Limit: q.Limit}
}

// Facet gives a field's most frequent values, over the events where the caller may see it.
func (s *Store) Facet(
	ctx context.Context, scope access.Scope, asked filter.Expr, field event.Field, limit int,
) (Counts, error) {
	return s.backend.Tally(ctx, FacetQuestion{Field: field, Limit: limit}.tally(scope, asked))
}

// showingField confines a filter to the events in which the caller may see the field.
func showingField(scope access.Scope, asked filter.Expr, field event.Field) filter.Expr {
	return scope.ConfineShowing(asked, func(h access.Hidden) filter.Expr { return h.ShowsField(field) })
}

// AttributeKeys gives the most frequent attribute keys that begin with prefix and that the caller may see.
func (s *Store) AttributeKeys(
	ctx context.Context, scope access.Scope, asked filter.Expr, prefix string, limit int,
) (Counts, error) {
	return s.keys(ctx, scope, Tally{Where: asked, KeyPrefix: prefix, Limit: limit})
}

// SearchableKeys is AttributeKeys, with the keys that became fields.
func (s *Store) SearchableKeys(
	ctx context.Context, scope access.Scope, asked filter.Expr, prefix string, limit int,
) (Counts, error) {
	return s.keys(ctx, scope, Tally{Where: asked, KeyPrefix: prefix, Limit: limit, WithMapped: true})
}

func (s *Store) keys(ctx context.Context, scope access.Scope, asked Tally) (Counts, error) {
	if asked.KeyPrefix != "" {
		asked.KeyPrefix = event.KeyTerm(asked.KeyPrefix)
	}

	// Which keys are hidden depends on the event, so each audience has a tally of its own.
	var tallies []Tally
	for _, audience := range scope.Audiences(asked.Where) {
		tally := asked
		tally.Where = audience.Where
		tally.Except, tally.Hide = audience.Hidden.Keys()
		tallies = append(tallies, tally)
	}
	if len(tallies) == 1 {
		return s.backend.Tally(ctx, tallies[0])
	}
	return s.sumOfTallies(ctx, tallies, asked.Limit)
}

// sumOfTallies adds up tallies over different events. It takes a long list from each and, if one
// of those was cut off, counts the top values again so that every number is exact.
func (s *Store) sumOfTallies(ctx context.Context, tallies []Tally, limit int) (Counts, error) {
	const longList = 5000
	sums, incomplete, err := s.addUp(ctx, tallies, nil, longList)
	if err != nil || !incomplete {
		return Counts{Buckets: Top(sums, limit)}, err
	}
	top := []string{}
	for _, bucket := range Top(sums, limit) {
		top = append(top, bucket.Value)
	}
	sums, _, err = s.addUp(ctx, tallies, top, limit)
	return Counts{Buckets: Top(sums, limit), MayMiss: true}, err
}

// addUp runs each tally with the given Only and Limit. It is incomplete if any of them may have left a value out.
func (s *Store) addUp(
	ctx context.Context, tallies []Tally, only []string, limit int,
) (sums map[string]int64, incomplete bool, err error) {
	sums = map[string]int64{}
	for _, tally := range tallies {
		tally.Only = only
		tally.Limit = limit
		counts, err := s.backend.Tally(ctx, tally)
		if err != nil {
			return nil, false, err
		}
		incomplete = incomplete || counts.MayMiss || len(counts.Buckets) == limit
		for _, bucket := range counts.Buckets {
			sums[bucket.Value] += bucket.Count
		}
	}
	return sums, incomplete, nil
}

// Top gives the limit largest counts, in the order that Counts promises.
func Top(counts map[string]int64, limit int) []Bucket {
	buckets := make([]Bucket, 0, len(counts))
	for value, count := range counts {
		if count > 0 {
			buckets = append(buckets, Bucket{Value: value, Count: count})
		}
	}
	slices.SortFunc(buckets, func(a, b Bucket) int {
		if a.Count != b.Count {
			return cmp.Compare(b.Count, a.Count)
		}
		return strings.Compare(a.Value, b.Value)
	})
	return buckets[:min(limit, len(buckets))]
}
