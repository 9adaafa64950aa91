package graph

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"time"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/search/filter"
)

// Filter reads an EventFilter from JSON for the routes other than /graphql, with the same checks as
// there. search is a query in the search language, which must match too. Either may be empty.
func (a *API) Filter(scope access.Scope, text, search string) (filter.Expr, error) {
	return a.FilterContext(context.Background(), scope, text, search)
}

// FilterContext is Filter with a context for the store, in which the filter's ofAlert is looked up.
func (a *API) FilterContext(ctx context.Context, scope access.Scope, text, search string) (filter.Expr, error) {
	var input model.EventFilter
	if strings.TrimSpace(text) != "" {
		decoder := json.NewDecoder(strings.NewReader(text))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&input); err != nil {
			return nil, problem.New(problem.BadInput,
				"filter: this is no EventFilter in JSON: %.200s", strings.TrimPrefix(err.Error(), "json: "))
		}
		if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
			return nil, problem.New(problem.BadInput, "filter: text follows the JSON object")
		}
	}

	now := time.Now()
	structured, err := compileFilter(&input, scope, a.limits, now)
	if err != nil {
		return nil, err
	}
	typed, err := compileFilter(&model.EventFilter{Query: &search}, scope, a.limits, now)
	if err != nil || input.OfAlert == nil {
		return filter.AllOf(structured, typed), err
	}
	ofAlert, err := a.ofAlert(ctx, scope, *input.OfAlert)
	return filter.AllOf(structured, typed, ofAlert), err
}
