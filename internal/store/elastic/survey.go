package elastic

import (
	"context"
	"slices"

	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

var _ store.Surveyor = (*Backend)(nil)

// Survey is one search with an aggregation for each question. A tally takes a further search if a shard
// has left values out, or if it must count in different fields from index to index.
func (b *Backend) Survey(ctx context.Context, s store.Survey) (store.SurveyResult, error) {
	plan, err := b.planSurvey(ctx, s)
	if err != nil {
		return store.SurveyResult{}, err
	}
	replies, err := b.search(ctx, plan.request)
	if err != nil {
		return store.SurveyResult{}, err
	}
	found := replies[0].Aggregations

	result := store.SurveyResult{Count: replies[0].Hits.Total.Value}
	result.Page, err = eventsOf(replies[0].Hits.Hits)
	if err != nil {
		return store.SurveyResult{}, err
	}
	for _, tally := range plan.tallies {
		counts, err := b.finishSurveyedTally(ctx, tally, found)
		if err != nil {
			return store.SurveyResult{}, err
		}
		result.Tallies = append(result.Tallies, counts)
	}
	for _, chart := range plan.charts {
		result.Charts = append(result.Charts, chart.read(found))
	}
	return result, nil
}

type surveyPlan struct {
	request      request
	compiler     compiler
	aggregations object
	tallies      []surveyedTally
	charts       []surveyedChart
}

// surveyedTally has the name of each part's aggregation, or none if the tally is not in the search.
type surveyedTally struct {
	tallyPlan
	names []string
}

func (b *Backend) planSurvey(ctx context.Context, s store.Survey) (*surveyPlan, error) {
	everyFilter := filter.And{s.Where}
	for _, tally := range s.Tallies {
		everyFilter = append(everyFilter, tally.Where)
	}
	for _, chart := range s.Charts {
		everyFilter = append(everyFilter, chart.GroupsWithin)
	}
	c, err := b.compilerFor(ctx, everyFilter)
	if err != nil {
		return nil, err
	}

	p := &surveyPlan{compiler: c, aggregations: object{}}
	for _, tally := range s.Tallies {
		narrowing := tally.Where
		tally.Where = filter.AllOf(s.Where, narrowing)
		plan, err := b.planTally(ctx, tally)
		if err != nil {
			return nil, err
		}
		p.addTally(plan, narrowing)
	}
	for _, chart := range s.Charts {
		p.addChart(chart)
	}

	span := filter.Span(s.Where)
	// To keep the answer to a quick search would cost more than it saves.
	cached := len(p.aggregations) > 0 || isScan(s.Where)
	p.request = request{indices: b.indicesIn(span), where: s.Where, cached: cached, body: object{
		"query":            allOf(c.filtersWithin(s.Where, span)...),
		"size":             s.PageLimit,
		"track_total_hits": true,
		"aggs":             p.aggregations,
	}}
	if s.PageLimit > 0 {
		p.request.body["sort"] = sortBy(s.PageOrder)
	}
	return p, nil
}

// add gives the name of the new aggregation. narrowing may be nil.
func (p *surveyPlan) add(narrowing filter.Expr, aggregation object) string {
	if narrowing != nil {
		aggregation = within(allOf(p.compiler.filters(narrowing)...), aggregation)
	}
	name := aggregationName(len(p.aggregations))
	p.aggregations[name] = aggregation
	return name
}

func (p *surveyPlan) addTally(plan tallyPlan, narrowing filter.Expr) {
	tally := surveyedTally{tallyPlan: plan}
	elsewhere := func(part tallyPart) bool { return part.indices != plan.parts[0].indices }
	if plan.Only == nil && !slices.ContainsFunc(plan.parts, elsewhere) {
		for _, part := range plan.parts {
			tally.names = append(tally.names, p.add(narrowing, within(part.within, part.frequent)))
		}
	}
	p.tallies = append(p.tallies, tally)
}

func (b *Backend) finishSurveyedTally(
	ctx context.Context, tally surveyedTally, found map[string]aggregation,
) (store.Counts, error) {
	if tally.names == nil {
		return b.Tally(ctx, tally.Tally)
	}
	parts := make([]aggregation, len(tally.names))
	for i, name := range tally.names {
		parts[i] = found[name].inner()
	}
	return b.finishTally(ctx, tally.tallyPlan, parts)
}
