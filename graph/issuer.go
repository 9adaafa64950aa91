package graph

import (
	"context"
	"strings"
	"time"

	"trailkeep/graph/internal/model"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/server/readlog"
	"trailkeep/internal/store"
)

// clockSkew is how much later than their first use credentials may seem to have been issued.
const clockSkew = 5 * time.Minute

type eventResolver struct{}

func (eventResolver) IssuedBy(ctx context.Context, e *model.Event) (*model.Event, error) {
	type issuersKey struct{}
	byID, err := model.LoadOnce(e.Group, issuersKey{}, func() (map[string]*model.Event, error) {
		return replyStateOf(ctx).loadIssuers(ctx, e.Group)
	})
	return byID[e.Stored.ID], err
}

// loadIssuers gives the issuing event of each event that has one, by its ID. It makes one search for
// each different credential.
func (r *replyState) loadIssuers(ctx context.Context, group *model.Group) (map[string]*model.Event, error) {
	var searches []store.Search
	searchOfCredential := map[string]int{}
	searchOfEvent := map[*model.Event]int{}
	for _, e := range group.Events {
		var usedKey, value string
		var issuedUnder []string
		if err := r.parse(ctx, e.Stored, func() { usedKey, value, issuedUnder = format.Issuer(e.Stored) }); err != nil {
			return nil, err
		}
		// A hidden value must not be used: the event that it leads to would show it.
		if value == "" || e.Hidden.Paths().Cover(usedKey) {
			continue
		}
		credential := strings.Join(issuedUnder, " ") + " " + value
		if _, known := searchOfCredential[credential]; !known {
			searchOfCredential[credential] = len(searches)
			issues := mapSlice(issuedUnder, func(key string) filter.Expr { return filter.Equals(key, value) })
			// The first event to give the value out issued it. A later one can only repeat it.
			first := store.Search{Where: filter.AnyOf(issues...), Order: store.OldestFirst, Limit: 1}
			searches = append(searches, first)
		}
		searchOfEvent[e] = searchOfCredential[credential]
	}
	if len(searches) == 0 {
		return nil, nil
	}

	if err := r.noteRead(ctx, readlog.Search, nil); err != nil {
		return nil, err
	}
	pages, err := r.search(ctx, searches)
	if err != nil {
		return nil, err
	}
	shown, err := r.show(ctx, pages...)
	if err != nil {
		return nil, err
	}

	issuers := map[string]*model.Event{}
	for e, i := range searchOfEvent {
		if len(shown[i]) == 0 {
			continue
		}
		issuer := &shown[i][0]
		if issuer.Stored.ID != e.Stored.ID && issuer.Stored.Time.Before(e.Stored.Time.Add(clockSkew)) {
			issuers[e.Stored.ID] = issuer
		}
	}
	return issuers, nil
}
