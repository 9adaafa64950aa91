package normalise_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/format"
	"trailkeep/internal/event/normalise"
)

// readWarned gives each line's event, and its warnings.
func readWarned(t *testing.T, zone *time.Location, lines ...string) (events []*event.Event, warnings [][]normalise.Warning) {
	n, err := normalise.New(normalise.Options{Organization: "o", Source: "s", TimeZone: zone})
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range lines {
		in := normalise.Input{Text: []byte(line), ReadAt: eventtest.ReadAt.Add(event.Day)}
		events = append(events, n.Read(in, new(event.Chain)).Clone().Event)
		warnings = append(warnings, slices.Clone(n.Warnings()))
	}
	return events, warnings
}

func TestAUsersIDAndLoginComeFromOneFamily(t *testing.T) {
	for line, want := range map[string]string{
		`{"@timestamp":1797588002000,"action":"org.remove_member","actor":"ann","actor_id":11,"user":"bob","user_id":22}`: "11 ann",
		`{"@timestamp":1797588003000,"action":"repo.create","actor":"bob","actor_id":22}`:                                 "22 bob",
		`{"actor":"ann","user":{"id":22,"email":"bob@example.com"}}`:                                                      " ann",
		`{"actor_id":11,"user":"bob"}`: "11 ",
		`{"user_id":22,"user":"bob"}`:  "22 bob",
	} {
		if e := eventtest.Read(t, line); e.UserID+" "+e.UserLogin != want {
			t.Errorf("%s: ID %q, login %q", line, e.UserID, e.UserLogin)
		}
	}
}

func TestTheTimesOfCommonLoggersAreRead(t *testing.T) {
	for line, want := range map[string]string{
		`{"@t":"2026-12-18T10:00:01Z","msg":"serilog"}`:                                     "10:00:01",
		`{"__REALTIME_TIMESTAMP":"1797588004000000","MESSAGE":"journald"}`:                  "10:00:04",
		`{"timestamp":202612181000,"action":"digits12"}`:                                    "09:00:00",
		`{"timestamp":"20261218100005","action":"digits14"}`:                                "09:00:05",
		`{"timestamp":20261218100005250,"action":"digits17"}`:                               "09:00:05.25",
		`{"CreationTime":"2026-12-18T10:00:06","RecordType":1,"Operation":"always in UTC"}`: "10:00:06",
		`{"auditType":{"action":"a","category":"c"},"author":{"name":"n"},
			"timestamp":{"epochSecond":1797588007,"nano":80000000}}`: "10:00:07.08",
	} {
		events, warnings := readWarned(t, time.FixedZone("", 3600), line)
		if got := events[0].Time.Format(time.RFC3339Nano); got != "2026-12-18T"+want+"Z" || len(warnings[0]) > 0 {
			t.Errorf("%s: %s, %q", line, got, warnings)
		}
	}
}

func TestARepeatedHourIsMarked(t *testing.T) {
	for name, marks := range map[string]map[string]bool{
		"Europe/Berlin": {
			"2026-10-25 02:50:00": true, "2026-10-25 02:05:00": true, "2026-10-25 02:00:00": true,
			"2026-10-25 01:59:59": false, "2026-10-25 03:00:00": false, "2026-10-25 02:50:00+01:00": false,
			"2026-03-29 03:30:00": false,
		},
		"America/New_York": {"2026-11-01 01:00:00": true, "2026-11-01 01:59:59": true, "2026-11-01 02:00:00": false},
		"Europe/London":    {"2026-10-25 01:30:00": true, "2026-10-25T01:30:00Z": false},
	} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		for text, marked := range marks {
			events, warnings := readWarned(t, zone, `{"time":"`+text+`","action":"first"}`)
			e := events[0]
			inSight := e.Attribute("time", nil) != nil
			if e.TimeEstimated != marked || inSight != marked || slices.Contains(warnings[0], normalise.WarnRepeatedHour) != marked {
				t.Errorf("%s in %s: %+v, %q", text, name, e, warnings)
			}
			if inID, _ := event.TimeOfID(e.ID); !inID.Equal(e.Time) {
				t.Errorf("%s in %s: the ID has %v, and the event %v", text, name, inID, e.Time)
			}
		}
	}
}

func TestThreeDigitsAreAStatusOnlyUnderAKeyThatSaysSo(t *testing.T) {
	const mongo = `{"atype":"authenticate","ts":{"$date":"2026-12-18T10:00:03.000+00:00"},"result":`
	for line, want := range map[string]event.Outcome{
		mongo + "334}": event.OutcomeFailure, mongo + "18}": event.OutcomeFailure, mongo + "0}": event.OutcomeSuccess,
		`{"result":334}`: "", `{"event_name":"a","outcome":404}`: "",
		`{"status":334}`: event.OutcomeSuccess, `{"result":200,"http":{"status_code":404}}`: event.OutcomeFailure,
	} {
		if got := eventtest.Read(t, line).Outcome; got != want {
			t.Errorf("%s: %q, want %q", line, got, want)
		}
	}
}

func TestAnEventWithoutANameOrPastTheBoundsIsWarnedOf(t *testing.T) {
	long := `{"ts":1797588000,"msg":"a","text":"` + strings.Repeat("x", 1025) + `"}`
	_, warnings := readWarned(t, nil, `{"ts":1797588000}`, `{"ts":1797588000,"msg":"a"}`, long, long)
	want := [][]normalise.Warning{{normalise.WarnNoName}, nil, {normalise.WarnPartlySearchable}, nil}
	if !slices.EqualFunc(warnings, want, slices.Equal) {
		t.Errorf("%q", warnings)
	}
}

func TestADigestIsFoundUnderTheIDThatItHadUndated(t *testing.T) {
	r := eventtest.ReadAll(t, normalise.Options{}, "f", `{"digestEndTime":"2026-12-18T05:00:00Z","digestS3Object":"d"}`)[0]
	const timeDigits = 12
	former, has := r.FormerID(format.PlainTime)
	if !has || !strings.HasPrefix(strings.Repeat("0", timeDigits)+r.ID()[timeDigits:], former.Start) {
		t.Errorf("%s was %+v", r.ID(), former)
	}
}
