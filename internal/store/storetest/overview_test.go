package storetest

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/elasticsearch/estest"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

type answers struct {
	Page       []*event.Event
	Count      int64
	Facets     []store.Counts
	Histograms [][]store.TimeBucket
	TooLarge   int
}

func answer(t *testing.T, o *store.Overview, q store.Questions) (a answers) {
	t.Helper()
	note := func(err error) {
		t.Helper()
		if errors.Is(err, store.ErrTooLarge) {
			a.TooLarge++
		} else if err != nil {
			t.Fatal(err)
		}
	}
	var err error
	a.Page, err = o.Page(t.Context(), *q.Page)
	note(err)
	a.Count, err = o.Count(t.Context())
	note(err)
	for _, facet := range q.Facets {
		counts, err := o.Facet(t.Context(), facet)
		note(err)
		a.Facets = append(a.Facets, counts)
	}
	for _, timeline := range q.Timelines {
		buckets, err := o.Histogram(t.Context(), timeline)
		note(err)
		a.Histograms = append(a.Histograms, buckets)
	}
	return a
}

func scopeAt(now time.Time, policy access.Policy) access.Scope {
	return access.Rules{Retention: 5 * event.Day, Policy: policy}.Scope(access.Caller{
		Login: "ann", Organization: Organizations[0], OrganizationRole: access.OrganizationViewer,
		Projects: map[string]access.Role{"*": access.ProjectReader, "a": access.ProjectAdmin, "A": access.ProjectAdmin},
	}, now)
}

func TestASurveyAgreesWithSingleQuestions(t *testing.T) {
	s, r := Elasticsearch(t, estest.New(t), nil), NewRandom(*seed)
	s.MustWrite(t, store.Stored, r.More(300)...)
	s.Settle()
	records := store.New(s.Backend)
	// Its clocks change within the events' days.
	berlin, err := time.LoadLocation("Europe/Berlin")
	same(t, "zone", true)(berlin != nil, err)
	admins := []access.Role{access.ProjectAdmin}
	policy := access.Policy{access.UserLogin: admins, access.SourceIP: admins, "attributes.event_name": admins, "attributes.k": admins}

	found := 0
	for range *rounds / 3 {
		// Some events are then ahead of the clock, by less or more than a day.
		now := r.Now.Add(-pick(r, 0, 0, 20*time.Hour, 2*event.Day))
		scope := scopeAt(now, pick(r, nil, policy))
		between := filter.Between{From: pick(r, time.Time{}, r.moment()), To: pick(r, time.Time{}, time.Time{}, r.moment())}
		where := filter.AllOf(pick(r, nil, r.Filter(), filter.Negate(r.Filter())), between)
		q := store.Questions{Page: &store.Search{Limit: 5, Order: pick(r, store.NewestFirst, store.OldestFirst)}, Count: true}
		q.Facets = []store.FacetQuestion{
			{Field: pick(r, countedFields...), Limit: 3}, {Field: pick(r, event.FieldName, event.FieldUser), Limit: 50},
			{Key: pick(r, keys[:10]...), Limit: 3},
		}
		q.Timelines = []store.Timeline{{
			Interval: pick(r, store.Minute, store.Hour, store.Day, store.Day, store.Week), Zone: pick(r, time.UTC, berlin),
			Now: now, By: pick(r, "", event.FieldName, event.FieldUser, event.FieldService), Groups: 3,
		}}
		want := answer(t, records.Overview(scope, where, store.Questions{}), q)
		same(t, []any{where, q}, want)(answer(t, records.Overview(scope, where, q), q), nil)
		found += min(len(want.Page), 1)
	}
	if found < *rounds/12 {
		t.Fatalf("only %d filters found anything: the questions test too little", found)
	}
}

func consoleQuestions(now time.Time) store.Questions {
	return store.Questions{
		Page: &store.Search{Limit: 5}, Count: true,
		Facets:    []store.FacetQuestion{{Field: event.FieldName, Limit: 3}, {Key: "k", Limit: 3}},
		Timelines: []store.Timeline{{Interval: store.Day, Zone: time.UTC, Now: now, By: event.FieldName, Groups: 3}},
	}
}

func TestASurveyPastALimitIsAskedQuestionByQuestion(t *testing.T) {
	var refused atomic.Int32
	s := Elasticsearch(t, estest.New(t).BehindFault(t, func(_, body string) (int, string) {
		if !strings.Contains(body, `"a2"`) {
			return 0, ""
		}
		refused.Add(1)
		return http.StatusBadRequest, `{"error":{"type":"too_many_buckets_exception"}}`
	}), nil)
	now := time.Now()
	s.MustWrite(t, store.Stored, Named("a", now))
	s.Settle()
	q := consoleQuestions(now)
	got := answer(t, store.New(s.Backend).Overview(scopeAt(now, nil), filter.OneOf(event.FieldName, "a"), q), q)
	if refused.Load() != 1 || got.TooLarge != 0 || got.Count != 1 || len(got.Page) != 1 || len(got.Facets[0].Buckets) != 1 {
		t.Errorf("after %d refusals: %+v", refused.Load(), got)
	}
}

// Elasticsearch cancels a search when its connection closes.
func TestACancelledSurveyClosesItsConnection(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	closed := make(chan struct{})
	s := Elasticsearch(t, estest.New(t).Behind(t, func(_ http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path != "/_msearch" {
			return false
		}
		_, _ = io.Copy(io.Discard, r.Body)
		cancel()
		<-r.Context().Done()
		close(closed)
		return true
	}), nil)
	now := time.Now()
	_, err := store.New(s.Backend).Overview(scopeAt(now, nil), nil, consoleQuestions(now)).Count(ctx)
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	<-closed
}
