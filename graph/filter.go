package graph

import (
	"context"
	"strings"
	"time"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/query"
)

// valuesPerCondition is how many values of a list count as one condition: a store looks them up together.
const valuesPerCondition = 20

func (r *replyState) compile(ctx context.Context, input *model.EventFilter) (filter.Expr, error) {
	where, err := compileFilter(input, r.scope, r.api.limits, r.now)
	if err != nil || input == nil || input.OfAlert == nil {
		return where, err
	}
	ofAlert, err := r.ofAlert(ctx, *input.OfAlert)
	return filter.AllOf(where, ofAlert), err
}

// compileFilter turns an EventFilter, but for its ofAlert, into a condition tree. The store applies the scope later.
func compileFilter(
	input *model.EventFilter, scope access.Scope, limits operationLimits, now time.Time,
) (filter.Expr, error) {
	if input == nil {
		return filter.Everything(), nil
	}
	c := compiler{limits: limits, now: now}
	where, err := c.filter(input, 1)
	if err != nil {
		return nil, err
	}
	if filter.IsNothing(where) {
		// A histogram takes its range from the filter, even one that can match nothing.
		span, _ := timeRange(input.From, input.To)
		return filter.And{filter.AllOf(span), where}, nil
	}
	return where, hiddenSetsOf(scope).check(where, nil)
}

type compiler struct {
	limits     operationLimits
	now        time.Time
	conditions int
}

func (c *compiler) filter(f *model.EventFilter, depth int) (filter.Expr, error) {
	if depth > c.limits.queryDepth {
		return nil, problem.Limit("query_depth", "the filter is nested more than %d deep", c.limits.queryDepth)
	}
	if depth > 1 && f.OfAlert != nil {
		return nil, problem.New(problem.BadInput, "filter: ofAlert cannot stand within any or not")
	}
	own, err := c.ownConditions(f)
	if err != nil {
		return nil, err
	}
	c.conditions += max(1, countConditions(own))
	if c.conditions > c.limits.filterConditions {
		return nil, problem.Limit("filter_conditions",
			"the filter has more than %d conditions", c.limits.filterConditions)
	}

	alternatives := make([]filter.Expr, len(f.Any))
	for i := range f.Any {
		alternatives[i], err = c.filter(&f.Any[i], depth+1)
		if err != nil {
			return nil, err
		}
	}

	var unwanted filter.Expr
	if f.Not != nil {
		unwanted, err = c.filter(f.Not, depth+1)
		if err != nil {
			return nil, err
		}
		unwanted = filter.Negate(unwanted)
	}
	return filter.AllOf(own, anyOf(alternatives), unwanted), nil
}

// ownConditions compiles a filter without its nested filters, any and not.
func (c *compiler) ownConditions(f *model.EventFilter) (filter.Expr, error) {
	span, err := timeRange(f.From, f.To)
	if err != nil {
		return nil, err
	}
	parts := []filter.Expr{
		span,
		oneOf(event.FieldType, storedNames(f.Types)),
		oneOf(event.FieldProjectID, f.ProjectIds),
		oneOf(event.FieldName, f.Names),
		oneOf(event.FieldService, f.Services),
		oneOf(event.FieldChannel, storedNames(f.Channels)),
		oneOf(event.FieldOutcome, storedNames(f.Outcomes)),
		oneOf(event.FieldEffect, storedNames(f.Effects)),
		oneOf(event.FieldRegion, f.Regions),
		oneOf(event.FieldResourceType, f.ResourceTypes),
		oneOf(event.FieldResourceName, f.ResourceNames),
		oneOf(event.FieldResourceID, f.ResourceIds),
		anyOf(mapSlice(f.SourceIps, filter.SourceIP)),
		anyOf(mapSlice(f.Attributes, attributeCondition)),
		alertCondition(f.Alerts),
	}
	if len(f.Users) > 0 {
		parts = append(parts, filter.AnyOf(oneOf(event.FieldUserID, f.Users), oneOf(event.FieldUserLogin, f.Users)))
	}
	if f.Query != nil {
		parsed, err := query.Parse(*f.Query, c.now)
		if err != nil {
			return nil, err
		}
		parts = append(parts, parsed)
	}
	return filter.AllOf(parts...), nil
}

func timeRange(from, to *time.Time) (filter.Expr, error) {
	var span filter.Between
	if from != nil {
		span.From = from.UTC()
	}
	if to != nil {
		span.To = to.UTC()
	}
	switch {
	case from == nil && to == nil:
		return nil, nil
	case from != nil && to != nil && from.After(*to):
		return nil, problem.New(problem.BadInput, "filter: from is later than to")
	case to != nil && to.Unix() < 0:
		// No event is that old, and the zero time would mean no bound.
		return filter.Nothing(), nil
	default:
		return span, nil
	}
}

func attributeCondition(a model.AttributeFilter) filter.Expr {
	var tests []filter.Expr
	if a.Equals != nil {
		tests = append(tests, filter.Equals(a.Key, *a.Equals))
	}
	if a.Prefix != nil {
		tests = append(tests, filter.HasPrefix(a.Key, *a.Prefix))
	}
	if a.Exists != nil && !*a.Exists {
		tests = append(tests, filter.Negate(filter.Exists(a.Key)))
	} else if tests == nil {
		tests = append(tests, filter.Exists(a.Key))
	}
	return filter.AllOf(tests...)
}

func countConditions(e filter.Expr) (count int) {
	filter.Rewrite(e, func(condition filter.Expr) filter.Expr {
		in, _ := condition.(filter.In)
		count += 1 + len(in.Values)/valuesPerCondition
		return condition
	})
	return count
}

// oneOf and anyOf give no condition for an empty list, as in a form where nothing is ticked.
func oneOf(field event.Field, values []string) filter.Expr {
	if len(values) == 0 {
		return nil
	}
	return filter.OneOf(field, values...)
}

func anyOf(parts []filter.Expr) filter.Expr {
	if len(parts) == 0 {
		return nil
	}
	return filter.AnyOf(parts...)
}

func storedNames[T ~string](names []T) []string {
	return mapSlice(names, func(name T) string { return strings.ToLower(string(name)) })
}

func mapSlice[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
