package storetest

import (
	"strings"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/searchable"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

func (r *Random) event() *event.Event {
	for {
		if record := pick(r, r.Records...); record.Event != nil {
			return record.Event
		}
	}
}

func (r *Random) attribute() (key, value string) {
	for range 5 {
		if values := searchable.Of(r.event()).Values; len(values) > 0 {
			v := pick(r, values...)
			return v.Key, pick(r, v.Text, v.Text, r.text())
		}
	}
	return pick(r, keys...), r.text()
}

// bound gives an end for a range of time, which is often far outside what a store can hold.
func (r *Random) bound() time.Time {
	if r.oneIn(3) {
		year := pick(r, -5, 1, 1600, 1969, 1970, 2262, 2263, 9999, 20000)
		return time.Date(year, pick(r, time.January, time.December), 1, 0, 0, 0, 0, time.UTC)
	}
	return pick(r, r.moment(), r.event().Time).In(time.FixedZone("", pick(r, 0, 9*3600)))
}

func (r *Random) cursor() *store.Cursor {
	if r.oneIn(4) {
		return &store.Cursor{Time: r.bound(), ID: pick(r, r.event().ID, r.text())}
	}
	return store.CursorOf(r.event())
}

func (r *Random) prefixOf(text string) string {
	letters := []rune(text)
	return string(letters[:r.IntN(len(letters)+1)])
}

// pattern is made of pieces of a value, in another letter case.
func (r *Random) pattern(value string) filter.Pattern {
	value = pick(r, value, strings.ToUpper(value), strings.ToLower(value))
	head := r.prefixOf(value)
	tail := value[len(head):]
	parts := pick(r,
		[]string{value},
		[]string{head, ""},
		[]string{"", tail},
		[]string{"", r.prefixOf(tail), ""},
		[]string{head, tail},
		[]string{r.prefixOf(head), "", shorten(r.prefixOf(tail)), shorten(r.text())},
		[]string{"", ""},
	)
	return filter.NewPattern(parts[0], parts[1:]...)
}

// shorten keeps a pattern with several wildcards within what Lucene will compile.
func shorten(text string) string {
	letters := []rune(text)
	return string(letters[:min(len(letters), 100)])
}

func (r *Random) paths() (paths event.Paths) {
	for range r.IntN(3) {
		key, _ := r.attribute()
		top, _, _ := strings.Cut(key, ".")
		path := event.Fold(event.KeyTerm(pick(r, key, top)))
		paths = append(paths, pick(r, path, path, event.AnySpelling(path)))
	}
	return paths
}

func (r *Random) condition() filter.Expr {
	field := pick(r, event.Fields...)
	key, value := r.attribute()
	top, _, _ := strings.Cut(key, ".")
	switch r.IntN(16) {
	case 0:
		return filter.OneOf(field, r.event().Term(field), r.event().Term(field), r.text())
	case 1:
		return filter.OneOf(event.FieldID, r.event().ID)
	case 2, 3:
		return filter.Like{Field: field, Pattern: r.pattern(r.event().Term(field))}
	case 4:
		return filter.Present{Field: field}
	case 5:
		return filter.Between{From: pick(r, r.bound(), time.Time{}), To: pick(r, r.bound(), time.Time{})}
	case 6:
		return filter.Before(*r.cursor())
	case 7:
		return filter.SourceIP(pick(r, pick(r, addresses...),
			"10.0.0.0/8", "0.0.0.0/0", "::/0", "::/64", "2001:db8::/32", "::ffff:10.0.0.0/104"))
	case 8:
		return filter.AttributeEquals{Key: event.KeyTerm(key), Value: event.Term(value), Hide: r.guard()}
	case 9:
		return filter.AttributePrefix{Key: event.KeyTerm(key), Prefix: event.Term(r.prefixOf(value)), Hide: r.guard()}
	case 10:
		c := filter.AttributeExists{Key: event.KeyTerm(pick(r, key, top, r.prefixOf(key))), Except: r.paths()}
		c.Hide, c.Folded = r.guard(), r.oneIn(2)
		if c.Folded {
			c.Key = event.Fold(c.Key)
		}
		return c
	case 11, 14:
		return filter.AttributeLike{Key: event.Fold(key), Pattern: r.pattern(value), Hide: r.guard()}
	case 13:
		return filter.AttributeRange{Key: event.Fold(pick(r, key, "k")), Range: r.numbers(), Hide: r.guard()}
	case 12:
		readField := pick(r, format.ReadFields...)
		readFrom := format.ReadFrom(readField, event.Paths{pick(r, "event_name", "user_id", "region")})
		others := []string{"format=application", format.LoginInUserID}
		return filter.Provenance{Terms: pick(r, readFrom, readFrom, others, []string{format.Traced}, nil)}
	default:
		return filter.AnyAttribute{Pattern: r.pattern(value), Except: r.paths(), Hide: r.guard()}
	}
}

func (r *Random) guard() event.Guard { return pick(r, 0, event.Guard(r.Uint32())&event.AllGuards) }

func (r *Random) numbers() filter.Range {
	low, _ := filter.Number(pick(r, numbers...))
	high, _ := filter.Number(pick(r, numbers...))
	all := filter.AllNumbers
	return filter.Range{From: pick(r, low.From, low.To, all.From), To: pick(r, high.From, high.To, all.To)}
}

// Filter makes a tree of conditions of every type.
func (r *Random) Filter() filter.Expr { return r.tree(3) }

func (r *Random) tree(depth int) filter.Expr {
	if depth == 0 || r.oneIn(2) {
		return r.condition()
	}
	parts := make([]filter.Expr, r.IntN(4))
	for i := range parts {
		parts[i] = r.tree(depth - 1)
	}
	return pick[filter.Expr](r, filter.And(parts), filter.Or(parts), filter.Not{Expr: r.tree(depth - 1)})
}

// Search asks for a page.
func (r *Random) Search() store.Search {
	return store.Search{
		Where: r.Filter(),
		Order: pick(r, store.NewestFirst, store.OldestFirst),
		After: pick(r, r.cursor(), nil),
		Limit: pick(r, 1, 3, 10, 50),
	}
}

// countedFields are those that a back end must be able to count by.
var countedFields = event.FieldsWith(func(d event.Definition) bool { return d.Field != event.FieldSourceID })

// Tally asks for the values of a field or an attribute, or for keys.
func (r *Random) Tally() store.Tally {
	tally := store.Tally{Where: pick(r, r.Filter(), filter.Everything()), Limit: pick(r, 1, 3, 1000)}
	key, value := r.attribute()
	switch r.IntN(3) {
	case 0:
		tally.Field = pick(r, countedFields...)
		value = r.event().Term(tally.Field)
	case 1:
		tally.Attribute = event.KeyTerm(key)
	default:
		tally.KeyPrefix = pick(r, "", event.Term(r.prefixOf(key)))
		tally.Except, tally.Hide, tally.WithMapped = r.paths(), r.guard(), r.oneIn(2)
		value = key
	}
	if r.oneIn(4) {
		tally.Only = []string{event.Term(value), "a", "k"}[:r.IntN(4)]
	}
	return tally
}

// Histogram asks for counts between even or uneven edges.
func (r *Random) Histogram() store.Histogram {
	h := store.Histogram{Edges: []time.Time{r.moment().Truncate(time.Minute)}}
	steps := pick(r,
		[]time.Duration{time.Minute},
		[]time.Duration{time.Hour},
		[]time.Duration{event.Day},
		[]time.Duration{7 * event.Day},
		[]time.Duration{23 * time.Hour, 24 * time.Hour, 25 * time.Hour},
		[]time.Duration{time.Hour, 90 * time.Minute},
	)
	if r.oneIn(10) {
		h.Edges[0] = time.Date(1900, 1, 1, 0, 0, 0, 0, time.UTC)
		steps = []time.Duration{20000 * event.Day}
	}
	for i := range 1 + r.IntN(70) {
		h.Edges = append(h.Edges, h.Edges[i].Add(pick(r, steps...)))
	}
	h.Where = filter.AllOf(pick(r, r.Filter(), nil), filter.Between{From: h.Edges[0], To: h.Edges[len(h.Edges)-1]})
	if r.oneIn(2) {
		h.By = pick(r, countedFields...)
		for _, bucket := range r.Records.Tally(store.Tally{Where: filter.Everything(), Field: h.By, Limit: 4}).Buckets {
			h.Values = append(h.Values, bucket.Value)
		}
	}
	return h
}
