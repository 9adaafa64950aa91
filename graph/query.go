package graph

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
	"trailkeep/internal/server/readlog"
	"trailkeep/internal/server/status"
	"trailkeep/internal/store"
)

type queryResolver struct{}

func (queryResolver) Viewer(ctx context.Context) (*model.Viewer, error) {
	r := replyStateOf(ctx)
	viewer := &model.Viewer{
		Login:            r.who.Login,
		Organization:     r.who.Organization,
		SearchableSince:  r.scope.Since(),
		ExpiresAt:        r.who.Expires,
		OrganizationRole: model.Enum[model.OrganizationRole](shortName(r.who.OrganizationRole)),
		ReservedFields:   hiddenSetsOf(r.scope).fields(),
	}
	for _, id := range slices.Sorted(maps.Keys(r.who.Projects)) {
		role := model.Enum[model.ProjectRole](shortName(r.who.Projects[id]))
		viewer.Projects = append(viewer.Projects, model.ProjectGrant{ID: id, Role: *role})
	}
	return viewer, nil
}

// shortName gives admin for project-admin.
func shortName(role access.Role) string {
	_, name, _ := strings.Cut(string(role), "-")
	return name
}

func (queryResolver) Events(
	ctx context.Context, input *model.EventFilter, first *int, after *string, order *model.Order,
) (*model.EventConnection, error) {
	r := replyStateOf(ctx)
	if err := r.noteRead(ctx, readlog.Search, input); err != nil {
		return nil, err
	}
	where, err := r.compile(ctx, input)
	if err != nil {
		return nil, err
	}
	page, err := r.paging(ctx, first, after)
	if err != nil {
		return nil, err
	}
	if order != nil && *order == model.OrderOldestFirst {
		page.Order = store.OldestFirst
	}
	return &model.EventConnection{Batch: r.overviewBatch(ctx, where, page), Filter: input}, nil
}

func (queryResolver) Event(ctx context.Context, id string) (*model.Event, error) {
	r := replyStateOf(ctx)
	if err := r.noteRead(ctx, readlog.Get, map[string]string{"id": id}); err != nil {
		return nil, err
	}
	found, err := r.store.Event(ctx, r.scope, id)
	if found == nil {
		return nil, err
	}
	shown, err := r.show(ctx, []*event.Event{found})
	if err != nil || len(shown[0]) == 0 {
		return nil, err
	}
	return &shown[0][0], nil
}

func (queryResolver) Rejected(ctx context.Context, first *int, after *string) (*model.RejectedConnection, error) {
	r := replyStateOf(ctx)
	if err := r.noteRead(ctx, readlog.ListRejected, nil); err != nil {
		return nil, err
	}
	page, err := r.paging(ctx, first, after)
	if err != nil {
		return nil, err
	}
	records, err := r.store.Rejected(ctx, r.scope, page.After, page.Limit+1)
	if err != nil {
		return nil, err
	}

	// Rejected text may hold any field, so it is hidden like the raw text of an organization event.
	sample := &event.Event{Organization: r.who.Organization, Type: event.TypeOrganization, Time: r.now}
	hidden, _ := r.scope.Sees(sample)
	nodes := mapSlice(records[:min(len(records), page.Limit)], func(record *event.Rejected) model.RejectedRecord {
		return model.RejectedRecord{Rejected: record, Hidden: hidden}
	})
	cursorOf := func(record model.RejectedRecord) *store.Cursor {
		return &store.Cursor{Time: record.ReceivedAt, ID: record.ID}
	}
	return &model.RejectedConnection{
		Nodes:    nodes,
		PageInfo: pageInfo(nodes, page.After != nil, len(records) > page.Limit, cursorOf),
	}, nil
}

func (queryResolver) Health(ctx context.Context) (*model.Health, error) {
	r := replyStateOf(ctx)
	if err := r.noteRead(ctx, readlog.GetHealth, nil); err != nil {
		return nil, err
	}
	if !r.scope.Administers() {
		return nil, store.ErrForbidden
	}
	if r.api.health == nil {
		return nil, errors.New("this gateway was given no health reporter")
	}
	report, err := r.api.health(ctx, r.scope)
	if err != nil {
		return nil, err
	}
	return &model.Health{
		Ok:            report.Problems() == 0,
		Days:          report.Days,
		Sources:       report.Sources,
		OldestEvent:   report.OldestEvent,
		Late:          report.Late,
		Rejected:      report.Rejected,
		RetentionDays: report.RetentionDays,
		LastSnapshot:  report.LastSnapshot,
		Archive:       report.Archive,
		Findings: mapSlice(report.Findings, func(f status.Finding) model.Finding {
			severity := model.Severity(strings.ToUpper(string(f.Severity)))
			return model.Finding{Severity: severity, Code: f.Code, Summary: f.Summary, Remedy: f.Remedy}
		}),
	}, nil
}
