package elastic_test

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"trailkeep/internal/elasticsearch/cluster"
	"trailkeep/internal/elasticsearch/estest"
	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
	"trailkeep/internal/store/elastic"
	"trailkeep/internal/store/storetest"
)

func like(key, value string) filter.Expr {
	return filter.AttributeLike{Key: event.Fold(key), Pattern: filter.NewPattern(value)}
}

func anywhere(word string, hide event.Guard) filter.Expr {
	return filter.AnyAttribute{Pattern: filter.NewPattern("", word, ""), Hide: hide}
}

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func countOf(t *testing.T, s storetest.Subject, where filter.Expr) int64 {
	t.Helper()
	counts, err := s.Count(t.Context(), []filter.Expr{where})
	succeed(t, err)
	return counts[0]
}

// The trail has each pair: documents of both versions, in indices of both versions.
func TestVersion1IsSearchedBeforeAndAfterARebuild(t *testing.T) {
	c := estest.New(t)
	storetest.InstallVersion1Template(t, c)
	model := storetest.WriteVersion1(t, c, 0, 3)
	oldIndex := model[0].Partition().Index(c.Prefix)
	s := storetest.Elasticsearch(t, c, nil)
	var mappings map[string]struct{ Mappings object }
	c.Do(t, http.MethodGet, "/"+oldIndex+"/_mapping", nil, &mappings)
	c.Do(t, http.MethodPut, "/"+oldIndex+"/_mapping", elastic.MappingFor(mappings[oldIndex].Mappings), nil)
	model = append(model, storetest.WriteVersion1(t, c, 3, 6)...)
	for _, day := range []string{"17", "18"} {
		line := `{"event_name":"New","event_time":"2026-12-` + day + `T13:00:00Z","tags":{"team":"core"},"note":"plain"}`
		model = append(model, storetest.Read(line, time.Date(2026, 12, 19, 0, 0, 0, 0, time.UTC)))
	}
	s.MustWrite(t, store.Stored, model[6:]...)
	s.Settle()

	login := event.GuardOf(event.FieldUserLogin)
	always := []filter.Expr{
		like("TAGS.TEAM", "core"), like("tags.team", "οδοσ"), like("GRÖSSE", "GROSS"), like("note", "école"),
		like("requestid", "req-1"), filter.Negate(like("note", "plain")), filter.Equals("tags.Owner", "Lee"),
		filter.HasPrefix("tags.team", "co"), filter.Exists("tags"), filter.AttributeExists{Key: "grösse", Folded: true},
		filter.Like{Field: event.FieldName, Pattern: filter.NewPattern("STRASSE ö", "")},
		anywhere("fish", 0), anywhere("한", 0), anywhere("hush", 0), anywhere("plain", login),
	}
	rebuilt := []filter.Expr{
		like("eventName", "listusers"), like("eventID", "7C1D2F0E-0001"), filter.Exists("event_name"),
		filter.AttributeRange{Key: "size", Range: filter.AllNumbers}, filter.SourceIP("10.0.0.2"),
	}
	hidden := []filter.Expr{
		anywhere("hush", login), filter.AttributeEquals{Key: "actor", Value: "hush", Hide: login},
		filter.AttributePrefix{Key: "actor", Hide: login}, filter.AttributeExists{Key: "actor", Hide: login},
		filter.AttributeLike{Key: "actor", Pattern: filter.NewPattern("hush"), Hide: login},
	}
	check := func(filters []filter.Expr, untraced int64) {
		t.Helper()
		succeed(t, s.Ready(t.Context()))
		for _, where := range filters {
			if got, want := countOf(t, s, where), model.Count(where); got != want || want == 0 {
				t.Errorf("%#v: got %d, want %d", where, got, want)
			}
		}
		for _, where := range hidden {
			if got := countOf(t, s, where); got != 0 {
				t.Errorf("%#v finds %d", where, got)
			}
		}
		if got := countOf(t, s, filter.Untraced); got != untraced {
			t.Errorf("%d events are untraced, want %d", got, untraced)
		}
		for _, tally := range []store.Tally{{Attribute: "tags.team"}, {Attribute: "note", Only: []string{"plain"}}, {}, {KeyPrefix: "act", Hide: login}} {
			tally.Where, tally.Limit = filter.Everything(), 100
			got, err := s.Tally(t.Context(), tally)
			succeed(t, err)
			if diff := cmp.Diff(model.Tally(tally), got, cmpopts.EquateEmpty()); diff != "" {
				t.Errorf("%+v:\n%s", tally, diff)
			}
		}
		all := store.Search{Where: filter.Everything(), Limit: 100}
		pages, err := s.Search(t.Context(), []store.Search{all})
		succeed(t, err)
		if diff := cmp.Diff(model.Search(all), pages[0], cmpopts.EquateEmpty()); diff != "" {
			t.Error(diff)
		}
	}
	check(always, 6)

	_, position := s.Drain(t, nil, 100)
	days, err := cluster.OutdatedDays(t.Context(), c.Client, c.Prefix)
	succeed(t, err)
	for i, day := range days {
		written, err := cluster.Reindex(t.Context(), c.Client, day.Index, func(int64) {})
		if err != nil || written != 3 || day.Events != 3 || day.Bytes == 0 {
			t.Fatalf("%+v: wrote %d: %v", day, written, err)
		}
		if i == 0 {
			check(always, 3)
		}
	}
	check(slices.Concat(always, rebuilt), 0)
	arrived, _ := s.Drain(t, position, 100)
	if len(arrived) != 6 || slices.ContainsFunc(arrived, func(r event.Record) bool { return !r.Rewritten }) {
		t.Errorf("the rebuild arrives as %+v", arrived)
	}
}

func TestATrailWithoutVersion1DoesNotSearchItAndLeaksNoneThatArrives(t *testing.T) {
	c := estest.New(t)
	var regexps atomic.Int32
	s := storetest.Elasticsearch(t, c.BehindFault(t, func(_, body string) (int, string) {
		regexps.Add(int32(strings.Count(body, `"regexp"`)))
		return 0, ""
	}), nil)
	s.MustWrite(t, store.Stored, named("a")...)
	s.Settle()
	exact := filter.Or{like("event_name", "A"), filter.Like{Field: event.FieldUserLogin, Pattern: filter.NewPattern("b")}}
	if got := countOf(t, s, exact); got != 1 || regexps.Load() != 0 {
		t.Errorf("found %d, with %d regular expressions", got, regexps.Load())
	}

	// The store still believes that there is none.
	storetest.WriteVersion1(t, c, 2, 3)
	shown := filter.AttributeExists{Key: "actor", Hide: event.GuardOf(event.FieldUserLogin)}
	if got := countOf(t, s, shown); got != 0 {
		t.Errorf("a hidden key finds %d", got)
	}
	succeed(t, s.Ready(t.Context()))
	if got := countOf(t, s, like("note", "plain")); got != 1 {
		t.Errorf("found %d after a fresh look", got)
	}
}

func TestAnEarlierSetupIsReadButHoldsWritesAndNamesTheRemedy(t *testing.T) {
	c := estest.New(t)
	s := storetest.Elasticsearch(t, c, nil)
	storetest.InstallVersion1Template(t, c)
	old := storetest.WriteVersion1(t, c, 0, 1)[0]
	record := storetest.Named("new", old.Event.Time)
	_, writeErr := s.Write(t.Context(), []event.Record{record})
	for _, err := range []error{writeErr, s.Ready(t.Context())} {
		if !errors.Is(err, store.ErrUnavailable) || !strings.Contains(err.Error(), "run `trail setup`") {
			t.Errorf("got %v", err)
		}
	}
	if got := countOf(t, s, like("size", "7")); got != 1 {
		t.Errorf("found %d", got)
	}

	// So it is with a day that is restored from an earlier snapshot.
	s = storetest.Elasticsearch(t, c, nil)
	if got := s.MustWrite(t, store.Retry, record)[0]; !strings.Contains(got.Reason, "run `trail setup`") {
		t.Errorf("got %+v", got)
	}
}
