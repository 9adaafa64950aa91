package graph

import (
	"encoding/json"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/ast"

	"trailkeep/internal/base/problem"
)

// The prices, where a plain field of one object costs 1. docs/api.md lists them.
const (
	priceOfEvent     = 10
	priceOfBatched   = 100
	priceOfSearch    = 2000
	priceOfAggregate = 5000
)

var prices = map[string]float64{
	"Query.events":                   priceOfSearch,
	"Query.event":                    priceOfSearch,
	"Query.rejected":                 priceOfSearch,
	"Query.health":                   priceOfAggregate,
	"Event.issuedBy":                 priceOfBatched + priceOfEvent,
	"Alert.events":                   priceOfSearch,
	"User.events":                    priceOfBatched,
	"Resource.history":               priceOfBatched,
	"Resource.changes":               priceOfBatched,
	"EventConnection.facet":          priceOfAggregate,
	"EventConnection.attributeFacet": priceOfAggregate,
	"EventConnection.attributeKeys":  priceOfAggregate,
	"EventConnection.searchableKeys": priceOfAggregate,
	"EventConnection.histogram":      priceOfAggregate,
	"EventConnection.hints":          priceOfAggregate,
}

// usualLengths estimates the lists whose length no argument bounds. Those not named here count as otherLength.
var usualLengths = map[string]float64{
	"Resource.attributes":       10,
	"Resource.changes":          10,
	"EventConnection.histogram": 100,
	"Health.days":               100,
	"__Schema.types":            50,
	"__Type.fields":             10,
}

const otherLength = 3

// checkCost refuses an operation whose estimated cost is over the limit. Call checkShape first,
// which bounds the work of this check.
func checkCost(operation *graphql.OperationContext, limits operationLimits) *problem.Error {
	p := pricer{variables: operation.Variables, sizes: map[string]float64{}, pageSize: limits.pageSize}
	for name, value := range operation.Variables {
		p.sizes[name] = sizeOf(value)
	}
	if cost := p.selections(operation.Operation.SelectionSet, 0); cost > float64(limits.queryCost) {
		return problem.Limit("query_cost",
			"the operation costs %.6g, over the limit of %d: ask for smaller pages, or fewer lists within lists",
			cost, limits.queryCost)
	}
	return nil
}

// pricer counts in floating point, so that the product of nested pages cannot overflow.
type pricer struct {
	variables map[string]any
	sizes     map[string]float64
	pageSize  int
}

// selections prices one object. page is the length that the parent field's arguments give to its lists.
func (p *pricer) selections(set ast.SelectionSet, page float64) (cost float64) {
	for _, selection := range set {
		switch s := selection.(type) {
		case *ast.Field:
			cost += p.field(s, page)
		case *ast.InlineFragment:
			cost += p.selections(s.SelectionSet, page)
		case *ast.FragmentSpread:
			cost += p.selections(s.Definition.SelectionSet, page)
		}
	}
	return cost
}

func (p *pricer) field(f *ast.Field, page float64) float64 {
	name := f.ObjectDefinition.Name + "." + f.Name
	cost := 1 + prices[name]
	for _, argument := range f.Arguments {
		cost += p.argument(argument.Value)
	}
	asked, bounded := p.length(f)
	inner := p.selections(f.SelectionSet, asked)
	switch {
	case f.Name == "pageInfo" || f.Name == "hints":
		// These load the page, even where nothing else does.
		return cost + page*priceOfEvent + inner
	case f.Definition.Type.Elem == nil:
		return cost + inner
	case f.Name == "nodes" || f.Name == "edges":
		return cost + page*(priceOfEvent+inner)
	case name == "TimeBucket.groups":
		return cost + page*inner
	case usualLengths[name] > 0:
		return cost + usualLengths[name]*inner
	case bounded:
		return cost + asked*inner
	default:
		return cost + otherLength*inner
	}
}

// length gives the value of a field's argument first or groups, if it has one.
func (p *pricer) length(f *ast.Field) (length float64, bounded bool) {
	for _, name := range []string{"first", "groups"} {
		if f.Definition.Arguments.ForName(name) != nil {
			return float64(p.lengthArgument(f, name)), true
		}
	}
	return 0, false
}

func (p *pricer) lengthArgument(f *ast.Field, name string) int {
	argument := f.Arguments.ForName(name)
	if argument == nil {
		return defaultOf(f.Definition, name)
	}
	value, err := argument.Value.Value(p.variables)
	if err != nil || value == nil {
		return defaultOf(f.Definition, name)
	}
	n, err := graphql.UnmarshalInt(value)
	if err != nil || n < 0 || n > p.pageSize {
		// The resolver refuses this length, and its error says more than one about cost would.
		return 0
	}
	return n
}

// argument prices the decoding of a value, which gqlgen repeats for every object.
func (p *pricer) argument(value *ast.Value) float64 {
	if value.Kind == ast.Variable {
		return p.sizes[value.Raw]
	}
	size := sizeOf(value.Raw)
	for _, child := range value.Children {
		size += p.argument(child.Value)
	}
	return size
}

func sizeOf(value any) float64 {
	const bytesPerUnit = 256
	size := 1.0
	switch value := value.(type) {
	case string:
		size += float64(len(value) / bytesPerUnit)
	case json.Number:
		size += float64(len(value) / bytesPerUnit)
	case []any:
		for _, item := range value {
			size += sizeOf(item)
		}
	case map[string]any:
		for _, item := range value {
			size += sizeOf(item)
		}
	}
	return size
}
