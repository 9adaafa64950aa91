package sigma

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/alert/match"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/alert/yamltree"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/format"
	"trailkeep/internal/search/filter"
)

const aws = "title: T\nlogsource: {product: aws, service: cloudtrail}\n"

func compile(text string) ([]*rule.Rule, []rule.Skipped, error) {
	documents, err := yamltree.Parse("s.yml", text)
	if err != nil {
		return nil, nil, err
	}
	return Compile(documents)
}

func compileOne(t *testing.T, text string) *rule.Rule {
	t.Helper()
	rules, skipped, err := compile(text)
	if err != nil || len(rules) != 1 || skipped != nil {
		t.Fatalf("%s\ngives %d rules, %v, %v", text, len(rules), skipped, err)
	}
	return rules[0]
}

func cloudTrail(members string) string {
	return `{"eventVersion":"1.08","awsRegion":"x",` + members + `}`
}

// expect also holds the matcher, and the stores' condition, to the answer.
func expect(t *testing.T, r *rule.Rule, line string, want bool, about string) {
	t.Helper()
	e := eventtest.Read(t, line)
	wider, exact := filter.Widen(r.Where)
	if filter.Match(r.Where, e) != want || (len(match.New([]*rule.Rule{r}).Match(e)) == 1) != want {
		t.Errorf("%s: want %t for %.200s", about, want, line)
	}
	if (want || exact) && filter.Match(wider, e) != want {
		t.Errorf("%s: the stores' condition is wrong for %.200s", about, line)
	}
}

func TestValuesAndModifiers(t *testing.T) {
	long := strings.Repeat("x", 2000)
	// Each line has a selection, the members of events that it matches, and those of events that it does not.
	for _, c := range [][3]string{
		{`k: Straße`, `"k":"STRASSE" ; "K":["a","straße"]`, `"k":"Straßen" ; "j":"Straße"`},
		{`k: [a, b]`, `"k":"a" ; "k":"b"`, `"k":"c"`},
		{`k: a, j: b`, `"k":"a","j":"b"`, `"k":"a"`},
		{`k: 007`, `"k":"007"`, `"k":7`},
		{`k: 403, j: True`, `"k":403,"j":true ; "k":"403","j":"true"`, `"k":403,"j":false`},
		{`k: ''`, `"k":""`, `"k":null ; "j":""`},
		{`k: null`, `"k":null ; "j":1`, `"k":"" ; "k":0`},
		{`k: [null, a]`, `"j":1 ; "k":"a"`, `"k":"b"`},
		{`k: 'a**c'`, `"k":"ac" ; "k":"AbbC"`, `"k":"acd"`},
		{`k: 'a?c*'`, `"k":"AéC" ; "k":"a\ncd"`, `"k":"ac" ; "k":"abbc"`},
		{`k: 'a\*\?'`, `"k":"a*?"`, `"k":"ab?" ; "k":"a*b"`},
		{`k: 'a\b\\*'`, `"k":"a\\b\\c"`, `"k":"a\\b*"`},
		{`k: '*a*b*c*d*e*f*g*h*i*'`, `"k":"abcdefghi"`, `"k":"abcdefgh"`},
		{`k: ` + long + `a`, `"k":"` + long + `a"`, `"k":"` + long + `b"`},
		{`k|contains: b`, `"k":"aBc"`, `"k":"ac" ; "k":{"j":"b"}`},
		{`k|startswith: a`, `"k":"ab"`, `"k":"ba"`},
		{`k|endswith: 'a\'`, `"k":"ba\\"`, `"k":"a\\b"`},
		{`k|contains|all: [a, b]`, `"k":"ba" ; "k":["a","b"]`, `"k":"a"`},
		{`k|cased: Ab`, `"k":"Ab"`, `"k":"ab"`},
		{`k|contains|cased: A.`, `"k":"xA.x"`, `"k":"xa.x" ; "k":"xAbx"`},
		{`k|neq: [a, b]`, `"k":"c" ; "j":1`, `"k":"b"`},
		{`k|exists: true`, `"k":null ; "k":{"j":1}`, `"kk":1`},
		{`k|exists: false`, `"j":1`, `"k":1`},
		{`k|re: 'a+bc$'`, `"k":"xaabc" ; "k":"` + long + `abc"`, `"k":"Abc" ; "k":"abc\nd"`},
		{`k|re|i: 'a.bc'`, `"k":"A-BC"`, `"k":"a\nbc"`},
		{`k|re|m: '^b$'`, `"k":"a\nb\nc"`, `"k":"abc"`},
		{`k|re|s: 'a.b'`, `"k":"a\nb"`, `"k":"ab"`},
		{`k|cidr: [10.0.0.0/8, 'fd00::/8']`, `"k":"10.1.2.3" ; "k":"FD00::1"`, `"k":"110.1.2.3" ; "k":"10.x"`},
		{`k|gt: 5`, `"k":5.5 ; "k":"10"`, `"k":5 ; "k":"x"`},
		{`k|gte: 5`, `"k":5`, `"k":4`},
		{`k|lt: 5`, `"k":-7`, `"k":5`},
		{`k|lte: 5`, `"k":5.0`, `"k":50`},
		{`k|hour|gte: 22`, `"k":"2026-03-04T23:06:00Z"`, `"k":"2026-03-04T05:06:00Z" ; "k":23`},
		{`k|minute: 6, k|day: 4, k|week: 10, k|month: 3, k|year: 2026`, `"k":"2026-03-04T05:06:00Z"`, `"k":"2026-03-04T05:07:00Z"`},
		{`k|fieldref: j`, `"k":"a","j":"A"`, `"k":"j" ; "k":"ab","j":"a" ; "i":1`},
		{`k|fieldref|contains: j`, `"k":"abc","j":"b"`, `"k":"b","j":"abc"`},
		{`k|fieldref|startswith: j`, `"k":"ab","j":"a"`, `"k":"ab","j":"b"`},
		{`k|fieldref|endswith|cased: j`, `"k":"ab","j":"b"`, `"k":"ab","j":"B"`},
		{`k|fieldref|neq: j`, `"k":"a","j":"b"`, `"k":"a","j":"a"`},
		{`k|base64: whoami`, `"k":"d2hvYW1p"`, `"k":"whoami"`},
		{`k|base64offset|contains: whoami`, `"k":"d2hvYW1pIQ==" ; "k":"IHdob2FtaSE=" ; "k":"ICB3aG9hbWkh"`, `"k":"d2hvYW1v"`},
		{`k|wide|base64: ab`, `"k":"YQBiAA=="`, `"k":"YWI="`},
		{`k|utf16le|base64: ab`, `"k":"YQBiAA=="`, `"k":"AGEAYg=="`},
		{`k|utf16be|base64: ab`, `"k":"AGEAYg=="`, `"k":"YQBiAA=="`},
		{`k|utf16|base64: ab`, `"k":"//5hAGIA"`, `"k":"YQBiAA=="`},
		{`k|windash|contains: ' -a-b /c'`, `"k":"x /a-b –c"`, `"k":"x -a/b /c"`},
		{`'|all': [one, two]`, `"eventName":"xOnex","k":{"j":"two"}`, `"k":"one","two":1`},
		{`requestParameters|contains: b`, `"requestParameters":{"k":["` + long + `b"]}`, `"requestParameters":{"b":1} ; "requestParametersX":"b"`},
		{`requestParameters.k|endswith: b`, `"requestParameters":{"k":"` + long + `b"}`, `"requestParameters":{"j":"b"}`},
		{`responseElements: null`, `"responseElements":null`, `"responseElements":{"k":1}`},
	} {
		r := compileOne(t, aws+"detection: {s: {"+c[0]+"}, condition: s}")
		opposite := compileOne(t, aws+"detection: {s: {"+c[0]+"}, condition: not s}")
		for i, want := range []bool{true, false} {
			for members := range strings.SplitSeq(c[1+i], " ; ") {
				expect(t, r, cloudTrail(members), want, c[0][:min(60, len(c[0]))])
				expect(t, opposite, cloudTrail(members), !want, "not "+c[0][:min(60, len(c[0]))])
			}
		}
	}
}

func TestConditions(t *testing.T) {
	const selections = "detection:\n  s_a: {a: true}\n  s_b: {b: true}\n  other: {c: true}\n  _own: {never: 1}\n  condition: "
	for condition, want := range map[string]func(a, b, c bool) bool{
		"s_a":                              func(a, _, _ bool) bool { return a },
		"s_a or s_b and other":             func(a, b, c bool) bool { return a || b && c },
		"(s_a OR s_b)and other":            func(a, b, c bool) bool { return (a || b) && c },
		"not s_a and s_b":                  func(a, b, _ bool) bool { return !a && b },
		"not (s_a and not not s_b)":        func(a, b, _ bool) bool { return !a || !b },
		"1 of s_*":                         func(a, b, _ bool) bool { return a || b },
		"any of s_* and not 1 of other":    func(a, b, c bool) bool { return (a || b) && !c },
		"other and not all of s*":          func(a, b, c bool) bool { return c && (!a || !b) },
		"all of them":                      func(a, b, c bool) bool { return a && b && c },
		"1 of them and not _own":           func(a, b, c bool) bool { return a || b || c },
		"[s_a and s_b, other and not s_a]": func(a, b, c bool) bool { return a && b || c && !a },
	} {
		r := compileOne(t, aws+selections+condition)
		for bits := range 8 {
			a, b, c := bits&1 > 0, bits&2 > 0, bits&4 > 0
			expect(t, r, cloudTrail(fmt.Sprintf(`"a":%t,"b":%t,"c":%t`, a, b, c)), want(a, b, c), condition)
		}
	}

	r := compileOne(t, aws+"detection: {maps: [{a: 1, b: 1}, {c: 1}], words: [needle, 'p*n'], condition: 1 of them}")
	for members, want := range map[string]bool{`"a":1,"b":1`: true, `"c":1`: true, `"a":1`: false, `"k":"a Needle."`: true, `"k":"a pin"`: true} {
		expect(t, r, cloudTrail(members), want, "lists")
	}
}

func TestLogSourcesAndTheirNames(t *testing.T) {
	const google = `{"logName":"x","protoPayload":{"methodName":"m","serviceName":"%s.googleapis.com","metadata":{"event":[{"eventName":"E"}]}}}`
	const reports = `{"id":{"time":"2026-01-01T00:00:00Z","applicationName":"%s"},"events":[{"name":"E"}]}`
	events := map[string]string{
		"cloudtrail":     cloudTrail(`"eventName":"E","sourceIPAddress":"192.0.2.1"`),
		"gcp":            fmt.Sprintf(google, "compute"),
		"admin":          fmt.Sprintf(google, "admin"),
		"admin report":   fmt.Sprintf(reports, "admin"),
		"login report":   fmt.Sprintf(reports, "login"),
		"activity":       `{"time":"2026-01-01T00:00:00Z","resourceId":"r","category":"Write","operationName":"E"}`,
		"activity API":   `{"eventTimestamp":"2026-01-01T00:00:00Z","resourceId":"r","category":{"value":"Write"},"operationName":{"value":"E"}}`,
		"audit":          `{"operationName":"E","properties":{"activityDisplayName":"E","loggedByService":"s","result":"success","targetResources":[{"displayName":"Admins"}]}}`,
		"audit API":      `{"activityDisplayName":"E","loggedByService":"s","result":"success","targetResources":[{"displayName":"Admins"}]}`,
		"sign-in":        `{"userPrincipalName":"u","appId":"a","status":{"errorCode":50053}}`,
		"m365":           `{"CreationTime":"2026-01-01T00:00:00","RecordType":1,"Operation":"E","Workload":"Exchange"}`,
		"okta":           `{"eventType":"E","published":"2026-01-01T00:00:00Z","actor":{"id":"u"}}`,
		"github":         `{"action":"repo.E","created_at":1767225600000,"org":"o"}`,
		"kubernetes":     `{"kind":"Event","apiVersion":"audit.k8s.io/v1","auditID":"a","verb":"create","stage":"ResponseComplete","requestObject":{"spec":{"volumes":[{"hostPath":{"path":"/"}}]}}}`,
		"an application": `{"eventName":"E","eventType":"E","action":"repo.E","operationName":"E"}`,
	}
	for _, c := range [][3]string{
		{"product: aws", "eventName: E, status: success, src_ip|cidr: 192.0.2.0/24", "cloudtrail"},
		{"product: aws, service: cloudtrail", "absent: null", "cloudtrail"},
		{"product: gcp, service: gcp.audit", "gcp.audit.method_name: m, data.protoPayload.serviceName: compute*", "gcp"},
		{"product: gcp, service: google_workspace.admin", "eventService: admin.googleapis.com, eventName: E", "admin,admin report"},
		{"product: gcp, service: google_workspace.login", "protoPayload.Servicename: login.*, protoPayload.metadata.event.eventName: E", "login report"},
		{"product: azure, service: activitylogs", "operationName: E", "activity,activity API"},
		{"product: azure, service: auditlogs", "properties.message: E, Status: Success, TargetResources|contains: admin", "audit,audit API"},
		{"product: azure, service: signinlogs", "ResultType: 50053", "sign-in"},
		{"product: m365, service: exchange", "eventSource: Exchange, eventName: E, status: success", "m365"},
		{"product: okta, service: okta", "eventtype: E", "okta"},
		{"product: github, service: audit", "action: repo.E", "github"},
		{"product: kubernetes, category: application, service: audit", "hostPath: '*'", "kubernetes"},
		{"product: microsoft-365", "Operation: E", "m365"},
	} {
		r := compileOne(t, "title: T\nlogsource: {"+c[0]+"}\ndetection: {s: {"+c[1]+"}, condition: s}")
		for name, line := range events {
			expect(t, r, line, slices.Contains(strings.Split(c[2], ","), name), c[0])
		}
	}
	for _, s := range sources() {
		if !slices.Contains(format.Names(), s.Format) || s.events() == nil {
			t.Errorf("%s is no format", s.Format)
		}
	}
}

const failed = aws + "id: 1\nname: failed\nauthor: Ann\ndetection: {s: {errorCode: Denied}, condition: s}\n---\n"

func correlation(members string) string {
	return failed + "title: C\nid: 2\nauthor: Bob\nlevel: high\ncorrelation: {timespan: 5m, " + members + "}"
}

func TestCorrelations(t *testing.T) {
	r := compileOne(t, correlation("type: event_count, rules: [failed], group-by: [src_ip], condition: {gt: 4}"))
	line := cloudTrail(`"errorCode":"Denied","sourceIPAddress":"a","eventName":"b"`)
	group, _ := r.Read(eventtest.Read(t, line))
	if r.ID != "2" || r.Kind != rule.KindCount || r.Count != 5 || r.Window != 5*time.Minute || r.Value != nil ||
		r.Author != "Bob, Ann" || r.Severity != "high" || !slices.Equal(group, []string{"a"}) {
		t.Errorf("got %+v with the group %q", r, group)
	}
	expect(t, r, line, true, "event_count")
	expect(t, r, cloudTrail(`"errorCode":"x"`), false, "event_count")

	r = compileOne(t, aws+"name: other\ndetection: {s: {k: 1}, condition: s}\n---\n"+correlation(
		"type: value_count, rules: [1, other], group-by: [from], aliases: {from: {failed: src_ip, other: via}}, "+
			"condition: {gte: 3, field: eventName}"))
	for _, line := range []string{line, cloudTrail(`"k":1,"via":"a","eventName":"b"`)} {
		expect(t, r, line, true, "value_count")
		if group, value := r.Read(eventtest.Read(t, line)); r.Count != 3 || group[0] != "a" || value != "b" {
			t.Errorf("%s gives %q and %q", line, group, value)
		}
	}

	rules, _, err := compile(correlation("type: event_count, rules: [failed], generate: true, condition: {gte: 2}"))
	if len(rules) != 2 {
		t.Errorf("generate gives %d rules: %v", len(rules), err)
	}
}

func TestAFilterNarrowsItsRules(t *testing.T) {
	rules, _, err := compile(failed + aws + "id: 3\ndetection: {s: {errorCode: Denied}, condition: s}\n---\n" +
		aws + "filter: {rules: [failed], s: {src_ip: scanner}, condition: not s}")
	if len(rules) != 2 {
		t.Fatal(rules, err)
	}
	expect(t, rules[0], cloudTrail(`"errorCode":"Denied","sourceIPAddress":"x"`), true, "filtered")
	expect(t, rules[0], cloudTrail(`"errorCode":"Denied","sourceIPAddress":"scanner"`), false, "filtered")
	expect(t, rules[1], cloudTrail(`"errorCode":"Denied","sourceIPAddress":"scanner"`), true, "not filtered")
}

func selecting(members string) string {
	return aws + "detection:\n  s: {" + members + "}\n  condition: s"
}

func TestWhatCannotFireIsSkippedWithItsReason(t *testing.T) {
	for text, want := range map[string]string{
		"title: T\nlogsource: {product: windows, service: security}\ndetection: {}":       "reads no logs of windows",
		"title: T\nlogsource: {product: azure, service: pim}\ndetection: {}":              "reads no logs of azure pim",
		"title: T\nlogsource: {category: proxy}\ndetection: {}":                           "reads no logs of proxy",
		"status: deprecated\n" + selecting("k: a"):                                        "status is deprecated",
		"title: T\naction: global\n---\n" + selecting("k: a"):                             "collection",
		selecting("k|expand: '%admins%'"):                                                 "placeholder",
		selecting("k|re: 'a(?!b)'"):                                                       "looks around",
		selecting("k|wide: a"):                                                            "no text",
		selecting("k|windash: '-a -b -c -d -e -f'"):                                       "spellings",
		selecting("src_country: KR"):                                                      "no cloudtrail event has the field src_country",
		selecting("'|re': a"):                                                             "keyword",
		selecting("k: a") + " | count() > 5":                                              "correlations have replaced",
		aws + "filter: {rules: [absent], s: {k: a}, condition: not s}":                    "filter for none",
		correlation("type: temporal, rules: [failed]"):                                    "temporal",
		correlation("type: event_count, rules: [failed], condition: {lt: 2}"):             "from above",
		correlation("type: event_count, rules: [2], condition: {gte: 2}, generate: true"): "another correlation",
	} {
		rules, skipped, err := compile(text)
		if err != nil || len(skipped) == 0 || !strings.Contains(skipped[len(skipped)-1].Reason, want) {
			t.Errorf("%s\ngives %v, %v, want %s", text, skipped, err, want)
		}
		if rules != nil && !strings.Contains(text, "generate") {
			t.Errorf("%s\nstill gives a rule", text)
		}
	}
}

func TestMistakesNameTheirLines(t *testing.T) {
	for text, want := range map[string]string{
		aws:                                               "s.yml:1: a Sigma rule needs a detection",
		"title: T\ndetection: {}":                         "s.yml:1: a Sigma rule needs a logsource",
		aws + "detection: {s: {k: a}}":                    "s.yml:3: detection: it needs a condition",
		selecting("k: a") + "\nlevel: huge":               "s.yml:6: level: use",
		selecting("k: a") + " and t":                      `s.yml:5: condition: expected the name of a selection in place of "t"`,
		selecting("k: a") + " and (s":                     "s.yml:5: condition: expected a closing bracket at the end",
		selecting("k: a") + " s":                          "s.yml:5: condition: expected and, or, or the end",
		selecting(""):                                     "s.yml:4: s: the selection is empty",
		selecting("k: []"):                                "s.yml:4: k: the list is empty",
		selecting("k: {j: a}"):                            "s.yml:4: k: use a value",
		selecting("k|includes: a"):                        `s.yml:4: k|includes: "includes" is not a modifier`,
		selecting("k|re|cidr: a"):                         "s.yml:4: k|re|cidr: these modifiers do not go together",
		selecting("k|re: '('"):                            "s.yml:4: k|re: error parsing regexp",
		selecting("k|cidr: 10/8"):                         "s.yml:4: k|cidr: use a range",
		selecting("k|gt: many"):                           "s.yml:4: k|gt: use a number",
		selecting("k|exists: 1"):                          "s.yml:4: k|exists: use true or false",
		selecting("k|base64: 'a*'"):                       "s.yml:4: k|base64: base64 cannot encode a wildcard",
		correlation("type: event_count, rules: [absent]"): `s.yml:12: no Sigma rule has the id or name "absent"`,
		correlation("type: event_count, rules: [failed]"): "s.yml:12: correlation: it needs a condition",
		correlation("type: value_count, rules: [failed], condition: {gte: 2}"): "s.yml:12: condition: it needs the field",
	} {
		if _, _, err := compile(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %s", text, err, want)
		}
	}
}
