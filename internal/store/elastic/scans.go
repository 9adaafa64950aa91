package elastic

import (
	"slices"

	"trailkeep/internal/search/filter"
)

// limitScans gives the parameters of a _msearch, and the function to call when that has ended.
//
// A node has one queue for all searches, and by default each search puts five shards into it at a time.
// A few scans would so make every other organization wait. Therefore the scans of one _msearch run one
// after another, and while other scans are under way they take only one thread of each node.
func (b *Backend) limitScans(requests []request) (parameters string, done func()) {
	if !slices.ContainsFunc(requests, func(r request) bool { return isScan(r.where) }) {
		return "", func() {}
	}
	parameters = "&max_concurrent_searches=1"
	running := b.runningScans.Add(1)
	if running > 1 {
		parameters += "&max_concurrent_shard_requests=1"
	}
	return parameters, func() { b.runningScans.Add(-1) }
}

// isScan reports whether a filter reads all values of a field, as a free word or a leading * does.
func isScan(where filter.Expr) bool {
	return hasCondition(where, func(condition filter.Expr) bool {
		switch c := condition.(type) {
		case filter.AnyAttribute:
			return true
		case filter.Like:
			return len(c.Pattern) > 1 && c.Pattern[0] == ""
		case filter.AttributeLike:
			return len(c.Pattern) > 1 && c.Pattern[0] == ""
		default:
			return false
		}
	})
}
