package normalise_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/normalise"
)

func TestBadOptionsAreNamed(t *testing.T) {
	for want, o := range map[string]normalise.Options{
		`organization "../x"`:   {Organization: "../x", Source: "s"},
		"source":                {Organization: "o", Source: "a\nb"},
		`type "team"`:           {Organization: "o", Source: "s", Type: "team"},
		`unknown field "actor"`: {Organization: "o", Source: "s", Fields: map[string]string{"actor": "a"}},
		"redact":                {Organization: "o", Source: "s", Redact: []string{""}},
	} {
		if _, err := normalise.New(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestATimeInDoubtIsEstimatedAndStaysInSight(t *testing.T) {
	n, _ := normalise.New(normalise.Options{Organization: "o", Source: "s"})
	for line, want := range map[string]normalise.Warning{
		`{"msg":"m","a":1}`:                               normalise.WarnNoTime,
		`{"msg":"m","event_time":"01/02/2026"}`:           normalise.WarnUnreadableTime,
		`{"msg":"m","event_time":"2026-12-19T06:00:01Z"}`: normalise.WarnFutureTime,
	} {
		e := n.Read(normalise.Input{Text: []byte(line), ReadAt: eventtest.ReadAt}, new(event.Chain)).Event
		if !e.TimeEstimated || !e.Time.Equal(eventtest.ReadAt) || !slices.Equal(n.Warnings(), []normalise.Warning{want}) || len(e.Attributes(nil)) != 1 {
			t.Errorf("%s: %+v, %q", line, e, n.Warnings())
		}
	}
	stamped := eventtest.ReadAt.Add(-time.Hour)
	if e := n.Read(normalise.Input{Text: []byte(`{}`), ReadAt: eventtest.ReadAt, WrapperTime: stamped}, new(event.Chain)).Event; !e.Time.Equal(stamped) {
		t.Errorf("the wrapper's time was not used: %v", e.Time)
	}
}

func TestAnEventAllocatesNothing(t *testing.T) {
	n, _ := normalise.New(normalise.Options{Organization: "o", Source: "s"})
	chain, doc := new(event.Chain), make([]byte, 0, 4096)
	lines := [][]byte{[]byte(eventtest.TypicalLine), []byte(`{"action":"login","user":{"email":"a@b"},"ok":true,"ts":1797571266}`)}
	both := func() {
		for _, line := range lines {
			n.AppendDocument(doc, n.Read(normalise.Input{Text: line, ReadAt: eventtest.ReadAt}, chain))
		}
	}
	both()
	if allocations := testing.AllocsPerRun(10, both); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
