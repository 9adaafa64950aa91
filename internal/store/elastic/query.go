package elastic

import (
	"math"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// Fields of a document, beside its searchable copies.
const (
	timeField     = "@timestamp"
	addressField  = "source_address"
	idField       = string(event.FieldID)
	sourceIDField = string(event.FieldSourceID)
)

// compiler turns filters into queries that score nothing. Users' text only ever becomes a JSON
// string, or a literal in a regular expression. The zero value is for a trail without documents of version 1.
type compiler struct {
	// version1 says that the trail has such documents.
	version1 bool
	// version1Keys lists their keys, where a filter needs that.
	version1Keys *store.Counts
}

// filters gives queries that together make the filter.
func (c compiler) filters(where filter.Expr) []object {
	all := c.queries(conditionsOf(where))
	// A first document of version 1 may have come since the trail was looked at. Its copies would give
	// wrong answers, also to the conditions that hide a value, so it is left out until it is noticed.
	if !c.version1 && hasCondition(where, dependsOnVersion) && mayWronglyMatchVersion1(where) {
		all = append(all, tracedQuery())
	}
	return all
}

func (c compiler) query(where filter.Expr) object {
	switch w := where.(type) {
	case nil:
		return c.query(filter.Everything())
	case filter.And:
		return allOf(c.queries(w)...)
	case filter.Or:
		return c.union(w)
	case filter.Not:
		return noneOf(c.query(w.Expr))
	case filter.In:
		return termsQuery(string(w.Field), w.Values)
	case filter.Present:
		return object{"exists": object{"field": w.Field}}
	case filter.Between:
		return betweenQuery(w)
	case filter.Before:
		return cursorQuery("lt", w.Time, w.ID)
	case filter.Network:
		return networkQuery(w)
	case filter.Provenance:
		return termsQuery(document.ProvenanceCopy, w.Terms)
	default:
		return c.union(filter.Or{where})
	}
}

func (c compiler) queries(parts []filter.Expr) []object {
	all := make([]object, len(parts))
	for i, part := range parts {
		all[i] = c.query(part)
	}
	return all
}

// union takes the conditions on the searchable copies together, because several can share one query.
func (c compiler) union(parts filter.Or) object {
	var current copyQueries
	var queries, version1 []object
	for _, part := range parts {
		if !dependsOnVersion(part) {
			queries = append(queries, c.query(part))
			continue
		}
		current.add(part)
		if c.version1 {
			version1 = append(version1, version1Query(part, c.version1Keys))
		}
	}
	if len(version1) == 0 {
		return anyOf(append(queries, current.queries()...)...)
	}
	traced := allOf(tracedQuery(), anyOf(current.queries()...))
	return anyOf(append(queries, traced, allOf(UntracedQuery(), anyOf(version1...)))...)
}

// dependsOnVersion reports whether a condition reads the copies that differ between the versions of a document.
func dependsOnVersion(condition filter.Expr) bool {
	switch condition.(type) {
	case nil, filter.And, filter.Or, filter.Not, filter.In, filter.Present, filter.Between, filter.Before,
		filter.Network, filter.Provenance:
		return false
	default:
		return true
	}
}

// mayWronglyMatchVersion1 is false for a filter that can only miss such a document.
func mayWronglyMatchVersion1(where filter.Expr) bool {
	switch w := where.(type) {
	case filter.And:
		return slices.ContainsFunc(w, mayWronglyMatchVersion1)
	case filter.Or:
		return slices.ContainsFunc(w, mayWronglyMatchVersion1)
	case filter.Not, filter.AttributeEquals, filter.AttributePrefix, filter.AttributeExists:
		return true
	default:
		return false
	}
}

// hasCondition reports whether one of a filter's conditions passes the test.
func hasCondition(where filter.Expr, test func(filter.Expr) bool) bool {
	inPart := func(part filter.Expr) bool { return hasCondition(part, test) }
	switch w := where.(type) {
	case filter.And:
		return slices.ContainsFunc(w, inPart)
	case filter.Or:
		return slices.ContainsFunc(w, inPart)
	case filter.Not:
		return inPart(w.Expr)
	default:
		return test(where)
	}
}

func conditionsOf(where filter.Expr) filter.And {
	if conditions, isAnd := where.(filter.And); isAnd {
		return conditions
	}
	return filter.And{where}
}

func matchNone() object { return object{"match_none": object{}} }

func termQuery(field, value string) object { return object{"term": object{field: value}} }

func termsQuery(field string, values []string) object {
	if len(values) == 1 {
		return termQuery(field, values[0])
	}
	// A nil slice would be sent as null.
	return object{"terms": object{field: append([]string{}, values...)}}
}

func allOf(parts ...object) object {
	if len(parts) == 1 {
		return parts[0]
	}
	return object{"bool": object{"filter": append([]object{}, parts...)}}
}

func anyOf(parts ...object) object {
	switch len(parts) {
	case 0:
		return matchNone()
	case 1:
		return parts[0]
	default:
		return object{"bool": object{"should": parts, "minimum_should_match": 1}}
	}
}

func noneOf(part object) object { return object{"bool": object{"must_not": part}} }

// The times that a date_nanos field can hold.
var (
	minTime = time.Unix(0, 0)
	maxTime = time.Unix(0, math.MaxInt64-1)
)

// formatTime writes all nine digits, because Elasticsearch rounds some bounds up where digits are missing.
func formatTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000000000Z") }

func betweenQuery(c filter.Between) object {
	if c.From.After(maxTime) || !c.To.IsZero() && !c.To.After(minTime) {
		return matchNone()
	}
	bounds := object{}
	if c.From.After(minTime) {
		bounds["gte"] = formatTime(c.From)
	}
	if !c.To.IsZero() && !c.To.After(maxTime) {
		bounds["lt"] = formatTime(c.To)
	}
	return timeRange(bounds)
}

// timeRange always has a lower bound: without one, a date_histogram over nanoseconds fails.
func timeRange(bounds object) object {
	if bounds["gt"] == nil && bounds["gte"] == nil {
		bounds["gte"] = formatTime(minTime)
	}
	return object{"range": object{timeField: bounds}}
}

// cursorQuery matches what sorts before ("lt") or after ("gt") a time and an ID.
func cursorQuery(side string, t time.Time, id string) object {
	if t.Before(minTime) || t.After(maxTime) {
		if t.Before(minTime) == (side == "lt") {
			return matchNone()
		}
		return allOf()
	}

	// Lucene takes no long bound. A real ID is far shorter than this, so the cut changes no comparison.
	const idBytes = 100
	id = strings.ToValidUTF8(id[:min(len(id), idBytes)], "\uFFFD")

	at := formatTime(t)
	byTime := timeRange(object{side: at})
	byID := allOf(timeRange(object{"gte": at, "lte": at}), object{"range": object{idField: object{side: id}}})
	// The outer range changes no result, but lets Elasticsearch skip whole shards.
	return allOf(timeRange(object{side + "e": at}), anyOf(byTime, byID))
}

func networkQuery(c filter.Network) object {
	inside := termQuery(addressField, c.Prefix.String())
	if c.Prefix.Addr().Is4() {
		return inside
	}
	// Elasticsearch keeps IPv4 addresses among those of IPv6.
	return object{"bool": object{"filter": inside, "must_not": termQuery(addressField, "0.0.0.0/0")}}
}
