package hint

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
)

// The ways to search that an index of format version 1 does not serve.
const (
	byMappedKey = "a key that became a field"
	byNumber    = "a range of numbers"
	byEffect    = "whether they read or change"
	byAlias     = "a user's alias"
	byTitle     = "a title"
	byForwarded = "an address in a forwarded list"
	byFolding   = "every spelling of text outside ASCII"
)

// forOutdatedIndex warns where the search needs what an earlier release did not index. A key that is
// missing from the index may have become a field by an input's own map, which no format knows of.
func forOutdatedIndex(ctx context.Context, index Index, s Search, keyMissing bool) ([]Hint, error) {
	var ways []string
	filter.Rewrite(s.Where, func(condition filter.Expr) filter.Expr {
		ways = append(ways, newWays(condition)...)
		return condition
	})
	if s.CountsEffects {
		ways = append(ways, byEffect)
	}
	if keyMissing {
		ways = append(ways, byMappedKey)
	}
	if len(ways) == 0 {
		return nil, nil
	}

	count, remedy, err := index.Outdated(ctx, filter.Span(s.Where))
	if count == 0 || err != nil {
		return nil, err
	}
	slices.Sort(ways)
	message := fmt.Sprintf("An earlier release indexed %d of the events of this time, so this search may miss them: "+
		"they cannot yet be found or counted by %s. %s", count, list(slices.Compact(ways), "or"), remedy)
	return []Hint{{Code: IndexOutdated, Message: message}}, nil
}

func newWays(condition filter.Expr) []string {
	switch c := condition.(type) {
	case filter.In:
		return waysOfField(c.Field)
	case filter.Present:
		return waysOfField(c.Field)
	case filter.Like:
		if c.Field == event.FieldTitle && isWordInside(c.Pattern) {
			// The event's other values hold each word of its title.
			return nil
		}
		return append(waysOfField(c.Field), waysOfText(c.Pattern...)...)
	case filter.Network:
		return []string{byForwarded}
	case filter.AttributeRange:
		return []string{byNumber}
	case filter.AttributeEquals:
		return waysOfKey(c.Key)
	case filter.AttributePrefix:
		return waysOfKey(c.Key)
	case filter.AttributeExists:
		return append(waysOfKey(c.Key), waysOfText(c.Key)...)
	case filter.AttributeLike:
		return slices.Concat(waysOfKey(c.Key), waysOfText(c.Key), waysOfText(c.Pattern...))
	case filter.AnyAttribute:
		return waysOfText(c.Pattern...)
	default:
		return nil
	}
}

func isWordInside(p filter.Pattern) bool {
	return len(p) == 3 && p[0] == "" && p[2] == "" && !strings.ContainsAny(p[1], " /")
}

func waysOfField(field event.Field) []string {
	switch field {
	case event.FieldEffect:
		return []string{byEffect}
	case event.FieldUserAlias:
		return []string{byAlias}
	case event.FieldTitle:
		return []string{byTitle}
	default:
		return nil
	}
}

func waysOfKey(key string) []string {
	paths := event.Paths{event.Fold(key)}
	for _, field := range format.ReadFields {
		if format.MayReadFrom(field, paths) {
			return []string{byMappedKey}
		}
	}
	return nil
}

func waysOfText(parts ...string) []string {
	if event.IsASCII(strings.Join(parts, "")) {
		return nil
	}
	return []string{byFolding}
}
