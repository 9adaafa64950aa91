package graph

import (
	"context"
	"slices"
	"sync"

	"github.com/99designs/gqlgen/graphql"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/alert"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/server/readlog"
	"trailkeep/internal/store"
)

// alertCondition compiles EventFilter.alerts.
func alertCondition(f *model.AlertFilter) filter.Expr {
	if f == nil {
		return nil
	}
	oneUnder := func(key string, values []string) filter.Expr {
		return anyOf(mapSlice(values, func(value string) filter.Expr { return filter.Equals(key, value) }))
	}
	severities := oneUnder(alert.SeverityKey, storedNames(f.Severities))
	return filter.AllOf(access.Alerts, severities, oneUnder(alert.RuleKey, f.Rules))
}

// ofAlert compiles EventFilter.ofAlert. An alert that the caller may not see has no events.
func (a *API) ofAlert(ctx context.Context, scope access.Scope, id string) (filter.Expr, error) {
	found, err := a.store.Event(ctx, scope, id)
	if err != nil {
		return nil, err
	}
	if found != nil {
		if stored, isAlert := alert.FromEvent(found); isAlert {
			return a.eventsOf(ctx, scope, stored)
		}
	}
	// Unlike filter.Nothing, this leaves a histogram its range.
	return filter.OneOf(event.FieldID, "none"), nil
}

// ofAlert looks up one alert a reply, so that aliases cannot multiply a search that has no price.
func (r *replyState) ofAlert(ctx context.Context, id string) (filter.Expr, error) {
	lookup := &r.alertLookup
	lookup.once.Do(func() {
		lookup.id = id
		lookup.where, lookup.err = r.api.ofAlert(ctx, r.scope, id)
	})
	if lookup.id != id {
		return nil, problem.New(problem.LimitExceeded, "ofAlert: an operation may name one alert: use Alert.events")
	}
	return lookup.where, lookup.err
}

// alertLookup is the result of replyState.ofAlert.
type alertLookup struct {
	once  sync.Once
	id    string
	where filter.Expr
	err   error
}

// eventsOf gives the condition for an alert's events. Once its rule is gone, only one of them is known.
func (a *API) eventsOf(ctx context.Context, scope access.Scope, stored alert.Alert) (filter.Expr, error) {
	cause := filter.OneOf(event.FieldID, stored.EventID)
	span := filter.Between{From: stored.From, To: stored.To}
	var r *rule.Rule
	if a.rule != nil {
		r = a.rule(stored.Rule)
	}
	where, fits := stored.Events(r)
	if !fits {
		return filter.AllOf(span, cause), nil
	}

	where, exact := filter.Widen(where)
	if !exact {
		ids, err := a.matchCandidates(ctx, scope, stored, r, where)
		if err != nil {
			return nil, err
		}
		where = filter.OneOf(event.FieldID, ids...)
	}
	return filter.AllOf(span, filter.AnyOf(cause, where)), nil
}

// maxCandidates bounds the events that are read for a rule which no store can answer, such as a regular expression.
const maxCandidates = 1000

func (a *API) matchCandidates(
	ctx context.Context, scope access.Scope, stored alert.Alert, r *rule.Rule, candidates filter.Expr,
) (ids []string, err error) {
	memory := fair.Memory(ctx).Part()
	defer memory.Release()
	search := store.Search{Where: candidates, Order: store.OldestFirst, Limit: maxCandidates}
	pages, err := a.store.Search(fair.WithMemory(ctx, memory), scope, search)
	if err != nil {
		return nil, err
	}
	release, err := a.cpu.Turn(ctx, memory.Caller())
	if err != nil {
		return nil, err
	}
	defer release()

	policy := a.rules().Policy
	for _, e := range pages[0] {
		if ctx.Err() != nil || !filter.Match(r.Where, e) {
			continue
		}
		// The match has read the whole event, which may have more that is reserved than the alert's events had.
		hit, counts := alert.HitOf(r, e, policy.Reservations(e))
		isListed := func(entry string) bool { return slices.Contains(stored.IndependentOf, entry) }
		if counts && !slices.ContainsFunc(hit.Reserved, isListed) {
			ids = append(ids, hit.EventID)
		}
	}
	return ids, ctx.Err()
}

type alertResolver struct{}

func (alertResolver) Events(
	ctx context.Context, of *model.Alert, first *int, after *string,
) (*model.EventConnection, error) {
	key := graphql.GetFieldContext(ctx).Field.Field
	byID, err := model.LoadOnce(of.Group, key, func() (map[string]*model.EventConnection, error) {
		return replyStateOf(ctx).batchAlerts(ctx, of.Group, first, after)
	})
	return byID[of.Stored.ID], err
}

// batchAlerts prepares one search for each alert in a group.
func (r *replyState) batchAlerts(
	ctx context.Context, group *model.Group, first *int, after *string,
) (map[string]*model.EventConnection, error) {
	if err := r.noteRead(ctx, readlog.Search, nil); err != nil {
		return nil, err
	}
	page, err := r.paging(ctx, first, after)
	if err != nil {
		return nil, err
	}

	connections := map[string]*model.EventConnection{}
	var where []filter.Expr
	for _, e := range group.Events {
		stored, isAlert := alert.FromEvent(e.Stored)
		if !isAlert || connections[stored.ID] != nil {
			continue
		}
		events, err := r.api.eventsOf(ctx, r.scope, stored)
		if err != nil {
			return nil, err
		}
		connections[stored.ID] = &model.EventConnection{Index: len(where)}
		where = append(where, events)
	}
	batch := r.batch(ctx, where, page)
	for _, connection := range connections {
		connection.Batch = batch
	}
	return connections, nil
}
