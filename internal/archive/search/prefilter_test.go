package search

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode"
	"unicode/utf16"

	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/search/query"
	"trailkeep/internal/store/storetest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// respelled gives a record whose producer wrote some characters of its strings as escapes, and others bare.
func respelled(random *rand.Rand, record event.Record) event.Record {
	e := *record.Event
	var raw strings.Builder
	inString, skip, escapes := false, 0, random.IntN(2) == 0
	for _, r := range strings.NewReplacer(`\\`, `\\`, `\u003c`, "<", `\u003e`, ">", `\u0026`, "&").Replace(e.Raw) {
		switch {
		case skip > 0:
			if skip--; r == 'u' {
				skip = 4
			}
		case r == '"':
			inString = !inString
		case r == '\\':
			skip = 1
		case r == '/' && random.IntN(2) == 0:
			raw.WriteByte('\\')
		case inString && escapes && random.IntN(8) == 0:
			for _, unit := range utf16.AppendRune(nil, r) {
				fmt.Fprintf(&raw, `\u%04X`, unit)
			}
			continue
		}
		raw.WriteRune(r)
	}
	e.Raw = raw.String()
	return event.Record{Event: &e}
}

func TestThePrefilterNeverMissesAMatch(t *testing.T) {
	var matched, passedOver int
	for seed := range uint64(6) {
		random := storetest.NewRandom(seed)
		type subject struct {
			candidate
			matches func(filter.Expr) bool
		}
		var subjects []subject
		for _, record := range random.More(150) {
			if record.Event != nil && len(record.Event.Raw) < 10_000 {
				record = respelled(random.Rand, record)
				line := document.AppendCompact(nil, record)
				matches, _ := filter.Matcher(record.Event)
				subjects = append(subjects, subject{candidate{line, fold(nil, line)}, matches})
			}
		}
		for range 1500 {
			where := random.Filter()
			if free, isFree := where.(filter.AnyAttribute); isFree && random.IntN(2) == 0 {
				where = filter.Or{filter.Like{Field: event.FieldName, Pattern: free.Pattern}, free}
			}
			passes := newPrefilter(where)
			for _, s := range subjects {
				switch {
				case passes == nil:
				case s.matches(where) && !passes(&s.candidate):
					t.Fatalf("seed %d: %#v misses %s", seed, where, s.line)
				case s.matches(where):
					matched++
				case !passes(&s.candidate):
					passedOver++
				}
			}
		}
	}
	if matched < 10_000 || passedOver < 100_000 {
		t.Errorf("%d matches and %d lines passed over prove too little", matched, passedOver)
	}
}

// A later Unicode could add a third letter like the Kelvin sign.
func TestThePrefilterKnowsEveryLetterCase(t *testing.T) {
	for r := rune(' '); r <= unicode.MaxRune; r++ {
		if unicode.ToLower(r) == r {
			continue
		}
		line := document.AppendCompact(nil, storetest.Read(fmt.Sprintf(`{"event_name":"%c%[1]c","n":"%[1]c%[1]c%[1]c"}`, r), storetest.NewRandom(0).Now))
		for _, form := range []string{"name:%c%[1]c", "n:%c%[1]c%[1]c", "%c%[1]c%[1]c"} {
			passes := newPrefilter(must(query.Parse(fmt.Sprintf(form, r), storetest.NewRandom(0).Now)))
			if passes != nil && !passes(&candidate{line, fold(nil, line)}) {
				t.Errorf("%s misses %U", form, r)
			}
		}
	}
}
