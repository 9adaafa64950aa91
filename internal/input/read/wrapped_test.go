package read

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/unwrap"
)

const (
	one     = `{"action":"login","time":1700000001,"user":"ann"}`
	two     = `{"action":"logout","time":1700000002}`
	both    = "[" + one + "," + two + "]"
	undated = `{"action":"start"}`
	trail   = `{"eventVersion":"1.09","awsRegion":"r","eventTime":"2023-11-14T22:13:21Z","eventName":"Put","eventID":"e"}`
)

func q(text string) string {
	out, _ := json.Marshal(text)
	return string(out)
}

func b64(text string) string { return q(base64.StdEncoding.EncodeToString([]byte(text))) }

func gz(text string) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write([]byte(text))
	_ = writer.Close()
	return packed.String()
}

func in(wrapper string, texts ...string) (lines []string) {
	for _, text := range texts {
		lines = append(lines, strings.TrimSpace(text+" "+wrapper))
	}
	return lines
}

var cloudWatch = `{"logGroup":"g","logEvents":[{"id":"1","timestamp":1700000009000,"message":` + q(one) + `}]}`

var wrapped = []struct {
	name, text string
	want       []string
}{
	{"CloudWatch", cloudWatch, in(`{"logGroup":"g","id":"1","timestamp":1700000009000}`, one)},
	{
		"filter-log-events",
		`{"events":[{"timestamp":1700000009000,"message":` + q(one) + `,"eventId":"3"},{"timestamp":1700000009000,"message":"up"}],"searchedLogStreams":[]}`,
		[]string{one + ` {"searchedLogStreams":[],"timestamp":1700000009000,"eventId":"3"}`, `{"timestamp":1700000009000,"message":"up"} {"searchedLogStreams":[]}`},
	},
	{
		"lookup-events", `{"Events":[{"EventId":"e","EventName":"Put","Username":"ann","CloudTrailEvent":` + q(trail) + `}],"NextToken":"t"}`,
		in(`{"NextToken":"t","EventId":"e","EventName":"Put","Username":"ann"}`, trail),
	},
	{"Kubernetes list", `{"apiVersion":"v1","items":` + both + `,"kind":"EventList"}`, in(`{"apiVersion":"v1","kind":"EventList"}`, one, two)},
	{"Graph", `{"@odata.context":"c","value":` + both + `}`, in(`{"@odata.context":"c"}`, one, two)},
	{"Cloudflare", `{"success":true,"errors":[],"result":` + both + `}`, in(`{"success":true,"errors":[]}`, one, two)},
	{"Jira", `{"offset":0,"records":[{"summary":"x","created_at":"y"}]}`, in(`{"offset":0}`, `{"summary":"x","created_at":"y"}`)},
	{"Records, with members after", `{"records":` + both + `,"zone":"z"}`, in(`{"zone":"z"}`, one, two)},
	{"a key that no one knows", `{"trailRows":` + both + `}`, in("", one, two)},
	{"two arrays", `{"added":[` + one + `],"tags":["a"],"removed":[` + two + `]}`, in(`{"tags":["a"]}`, one, two)},
	{"below a key", `{"data":{"events":` + both + `,"more":false}}`, in(`{"data":{"more":false}}`, one, two)},
	{
		"Okta hook", `{"eventType":"hook","cloudEventsVersion":"0.1","eventId":"1","data":{"events":` + both + `}}`,
		in(`{"eventType":"hook","cloudEventsVersion":"0.1","eventId":"1"}`, one, two),
	},
	{"other things in a batch", `{"items":[7,` + one + `,` + q(two) + `,"text"]}`, []string{"!7", one, two, "!text"}},
	{"equal events", `{"items":[` + two + "," + two + `]}`, in("", two, two)},
	{"empty pages", `{"items":[],"nextPageToken":""}{"took":1,"hits":{"hits":[]}}` + one, in("", one)},
	{
		"Elasticsearch", `{"took":1,"hits":{"total":1,"hits":[{"_id":"a","_source":` + one + `,"fields":{"user":["ann"]}}]}}`,
		in(`{"took":1,"hits":{"total":1},"_id":"a"}`, one),
	},
	{
		"Loki", `{"status":"success","data":{"result":[{"stream":{"app":"a"},"values":[["1700000009000000000",` + q(one) + `],["1700000009000000000","up"]]}]}}`,
		[]string{
			one + ` {"status":"success","stream":{"app":"a"},"timestamp":"1700000009000000000"}`,
			`{"message":"up","timestamp":"1700000009000000000"} {"status":"success","stream":{"app":"a"}}`,
		},
	},
	{
		"OTLP", `{"resourceLogs":[{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"s"}}]},"scopeLogs":[{"scope":{"name":"n"},` +
			`"logRecords":[{"body":{"stringValue":"up"}},{"timeUnixNano":"1700000009000000000","body":{"stringValue":` + q(one) + `}}]}]}]}`,
		[]string{
			`{"body":{"stringValue":"up"}} {"service.name":"s","scope":{"name":"n"}}`,
			one + ` {"service.name":"s","scope":{"name":"n"},"timeUnixNano":"1700000009000000000"}`,
		},
	},
	{"EventBridge", `{"detail-type":"Call","time":1700000009,"detail":` + trail + `}`, in(`{"detail-type":"Call","time":1700000009}`, trail)},
	{
		"SNS in SQS", `{"Messages":[{"MessageId":"m","Body":` + q(`{"Type":"Notification","TopicArn":"t","Message":`+q(one)+`}`) + `}]}`,
		in(`{"MessageId":"m","Type":"Notification","TopicArn":"t"}`, one),
	},
	{
		"Pub/Sub", `{"message":{"data":` + b64(one) + `,"messageId":"1"},"subscription":"s"}`,
		in(`{"message":{"messageId":"1"},"subscription":"s"}`, one),
	},
	{
		"CloudWatch in Kinesis", `{"Records":[{"eventName":"aws:kinesis:record","kinesis":{"data":` + b64(gz(cloudWatch)) + `}}]}`,
		in(`{"eventName":"aws:kinesis:record","logGroup":"g","id":"1","timestamp":1700000009000}`, one),
	},
	{
		"lines in Firehose", `{"requestId":"r","timestamp":1700000009000,"records":[{"data":` + b64(one+"\n"+two+"\n") + `}]}`,
		in(`{"requestId":"r","timestamp":1700000009000}`, one, two),
	},
	{"Splunk", `{"sourcetype":"s","event":` + one + `}{"time":1700000009,"host":"h","event":` + undated + `}`, []string{
		one + ` {"sourcetype":"s"}`, undated + ` {"time":1700000009,"host":"h"}`,
	}},
	{"Fluent Bit", `{"date":1.5,"log":` + q(`{"a":1}`+"\n") + `,"kubernetes":{"pod_name":"p"}}`, in(`{"date":1.5,"kubernetes":{"pod_name":"p"}}`, `{"a":1}`)},
	{"Vector, with a prefix", `{"message":` + q("INFO "+one) + `,"source_type":"file"}`, in(`{"source_type":"file","log_prefix":"INFO"}`, one)},
	{
		"Filebeat and Logstash", `{"message":` + q(one) + `,"ecs":{"version":"8"},"event":{"original":` + q(one) + `},"log":{"offset":0}}`,
		in(`{"ecs":{"version":"8"},"log":{"offset":0}}`, one),
	},
	{"journald", `{"__CURSOR":"c","_UID":"0","MESSAGE":` + q(one) + `}`, in(`{"__CURSOR":"c","_UID":"0"}`, one)},
	{"a string under any key", `{"partition":1,"rawEvent":` + q(one) + `}`, in(`{"partition":1}`, one)},
	{"strings alone", q(one) + ",\n[" + q(one) + "," + q(two) + "]\n", in("", one, one, two)},
	{"syslog 5424", `<165>1 - host app - - [a@1 b="{c}"] ` + "\uFEFF" + `{"a":1}` + "\n", in(`{"log_prefix":"<165>1 - host app - - [a@1 b=\"{c}\"]"}`, `{"a":1}`)},
	{"a page behind a prefix", `[main] INFO:audit:{"items":` + both + "}\n", in(`{"log_prefix":"[main] INFO:audit:"}`, one, two)},
	{
		"a page in a container", `{"log":` + q(`{"items":`+both+"}\n") + `,"stream":"stdout","attrs":{"a":"b"},"time":"2023-11-14T22:13:29Z"}`,
		in(`{"attrs":{"a":"b"}}`, one, two),
	},
	{"nearly JSON", `{"a":[NaN,-Infinity],"b":"NaN \x22\xC3\xA9 \\x22"}` + "\n", in("", `{"a":["NaN","-Infinity"],"b":"NaN \u0022é \\x22"}`)},
}

func TestWrappers(t *testing.T) {
	input := newInput(t, normalise.Options{})
	for _, c := range wrapped {
		t.Run(c.name, func(t *testing.T) {
			records := checkArrival(t, input, c.text, 7, 1)
			if diff := cmp.Diff(c.want, describe(records)); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
			var pretty bytes.Buffer
			if json.Indent(&pretty, []byte(c.text), "", "  ") != nil || strings.HasPrefix(c.text, `{"records"`) {
				return
			}
			ids := func(records []event.Record) (ids []string) {
				for _, r := range records {
					ids = append(ids, r.ID())
				}
				return ids
			}
			// Docker's lines are known only as lines.
			if got := readAtOnce(t, input, pretty.String()); len(got) != len(records) ||
				!slices.Equal(ids(got), ids(records)) && !strings.Contains(c.text, "stdout") {
				t.Errorf("pretty-printed, it gives %q", describe(got))
			}
		})
	}
}

var ordinary = []string{
	`{"action":"order.create","items":` + both + `}`,
	`{"user":"ann","records":` + both + `}`,
	`{"event_name":"","items":` + both + `}`,
	`{"event_id":"7","items":` + both + `}`,
	`{"type":"order.created","time":1700000009,"items":` + both + `}`,
	`{"time":1700000009,"history":` + both + `}`,
	`{"time":1700000009,"items":[{"sku":"a","created_at":1700000001}]}`,
	`{"order":7,"items":[{"sku":"a"}]}`,
	`{"order":7,"items":[]}`,
	`{"errors":[{"message":"no"}]}`,
	`{"action":"webhook","message":` + q(one) + `}`,
	`{"user":"ann","message":` + q(one) + `}`,
	`{"msg":"received","body":` + q(one) + `}`,
	`{"time":1700000009,"message":"{\"a\":1}"}`,
	`{"time":1700000009,"message":` + q("could not parse "+one) + `}`,
	`{"time":1700000009,"request":` + q(one) + `}`,
	`{"action":"publish","TopicArn":"t","Message":` + q(one) + `}`,
	`{"event":{"action":"read"},"log":{"offset":0},"message":` + q(one) + `}`,
	`{"time":"2023-11-14T22:13:29Z","source":"web","event":{"action":"login"}}`,
	`{"specversion":"1.0","data":{"events":` + both + `}}`,
	`{"detail-type":"State","detail":{"state":"up"}}`,
	`{"log":"up","kubernetes":{"pod_name":"p"}}`,
	`{"message":{"data":` + b64("up") + `},"subscription":"s"}`,
}

func TestOrdinaryEventsStayWhole(t *testing.T) {
	input := newInput(t, normalise.Options{})
	for _, text := range ordinary {
		if got := describe(readAtOnce(t, input, text)); !slices.Equal(got, []string{text}) {
			t.Errorf("%s gave %q", text, got)
		}
	}
	for _, text := range []string{`config is {"port":80}`, `ut","inner":` + one, "INFO " + one + " done", `{NaN:1}`, `"text"`, `["a"]`, `{"a":"\xZZ"}`} {
		if got := describe(readAtOnce(t, input, text+"\n")); !slices.Equal(got, []string{"!" + text}) {
			t.Errorf("%s gave %q", text, got)
		}
	}
}

func TestFieldsThatNameTheOuterObjectKeepItWhole(t *testing.T) {
	text := `{"at":1700000009,"items":[{"op":"pay"}],"log":` + q(one) + `}`
	for path, want := range map[string]string{"at": text, "items.op": text, "op": one + ` {"at":1700000009,"items":[{"op":"pay"}]}`} {
		input := newInput(t, normalise.Options{Fields: map[string]string{"region": path}})
		if got := describe(readAtOnce(t, input, text)); !slices.Equal(got, []string{want}) {
			t.Errorf("with %s: %q", path, got)
		}
	}
}

func TestLongBatches(t *testing.T) {
	input := newInput(t, normalise.Options{Limits: event.Limits{MaxBytes: 400}})
	repeated := func(element string) string { return strings.Repeat(element+",", 29) + element }
	hit := `{"_id":"a","_source":` + one + "}"
	scope := `{"scope":{"name":"n"},"logRecords":[` + repeated(one) + `]}`
	for text, want := range map[string][]string{
		`{"zone":"z","items":[` + repeated(one) + `],"kind":"List"}`:     slices.Repeat(in(`{"zone":"z"}`, one), 30),
		`{"items":[` + repeated(one) + `],"zone":"z"}`:                   append(slices.Repeat(in("", one), 30), `!"zone":"z"}`),
		`{"hits":{"total":1,"hits":[` + repeated(hit) + `]},"took":1}`:   slices.Repeat(in(`{"hits":{"total":1},"_id":"a"}`, one), 30),
		`{"resourceLogs":[{"scopeLogs":[` + scope + "," + scope + `]}]}`: slices.Repeat(in(`{"scope":{"name":"n"}}`, one), 60),
		`{"streams":[{"values":[` + repeated(`["1700000009000000000",`+q(one)+"]") + `]}]}`: slices.Repeat(
			in(`{"timestamp":"1700000009000000000"}`, one), 30),
	} {
		if diff := cmp.Diff(append(want, two), describe(checkArrival(t, input, text+"\n"+two, 50, 7))); diff != "" {
			t.Errorf("%.40s (-want +got):\n%s", text, diff)
		}
		var pretty bytes.Buffer
		_ = json.Indent(&pretty, []byte(text), "", " ")
		if got := checkArrival(t, input, pretty.String(), 50, 7); len(got) != len(want) || got[29].Event.Name != "login" {
			t.Errorf("%.40s, pretty-printed, gave %q", text, describe(got))
		}
	}

	// An element and a line after the batch are different events, even if both are first and equal.
	checkArrival(t, input, `{"items":[`+repeated(hit)+"]}\n"+hit, 50, 7)

	text := `{"action":"order","items":[` + repeated(one) + `]}`
	if got := describe(readAtOnce(t, input, text)); !slices.Equal(got, []string{"!" + text[:400]}) {
		t.Errorf("a long event gave %q", got)
	}
}

func TestAWrappersTimeIsTheEstimate(t *testing.T) {
	seoul := time.FixedZone("", 9*3600)
	input := newInput(t, normalise.Options{TimeZone: seoul})
	stamp := time.Now().Add(-100 * time.Hour).Truncate(time.Second).In(seoul)
	for _, text := range []string{
		fmt.Sprintf(`{"logEvents":[{"timestamp":%d,"message":%s}]}`, stamp.UnixMilli(), q(undated)),
		fmt.Sprintf(`{"__REALTIME_TIMESTAMP":"%d","MESSAGE":%s}`, stamp.UnixMicro(), q(undated)),
		fmt.Sprintf(`{"time":%d,"logEvents":[%s]}`, stamp.Unix(), undated),
		"<30>" + stamp.Format(time.Stamp) + " host app: " + undated,
		stamp.Format(time.DateTime) + ",000 INFO " + undated,
		"<30>1 " + stamp.UTC().Format(time.RFC3339) + " host app - - - " + undated,
	} {
		e := readAtOnce(t, input, text+"\n")[0].Event
		if e == nil || e.Raw != undated || !e.TimeEstimated || !e.Time.Equal(stamp) {
			t.Errorf("%s gave %+v", text, e)
		}
	}
}

func TestOnlyAProducersIDJoinsEventsOfDifferentWrappers(t *testing.T) {
	input := newInput(t, normalise.Options{})
	for inner, wantIDs := range map[string]int{one: 5, trail: 1} {
		ids := map[string]bool{}
		for _, text := range []string{
			inner, `{"zone":"a","items":[` + inner + `]}`, `{"zone":"b","items":[` + inner + `]}`,
			"2023-11-14T22:13:29Z stdout F INFO " + inner, "2023-11-14T22:13:30Z stdout F INFO " + inner,
		} {
			ids[readAtOnce(t, input, text+"\n")[0].ID()] = true
		}
		if len(ids) != wantIDs {
			t.Errorf("%s has %d IDs", inner, len(ids))
		}
	}
}

func TestRedactionReachesThroughWrappers(t *testing.T) {
	const secret = `{"action":"login","time":1700000001,"password":"SECRET"}`
	long := strings.Repeat(secret+",", 20) + secret
	for _, c := range []struct{ patterns, text string }{
		{"message.password", `{"message":` + q(secret) + `}`},
		{"password", `{"message":` + q(secret) + `}`},
		{"password", `{"message":` + q(secret) + `,"password":"SECRET"}`},
		{"password message.time", `{"message":` + q(secret) + `,"event":{"original":` + q(secret) + `}}`},
		{"logEvents.message.password", `{"logEvents":[{"message":` + q(secret) + `}]}`},
		{"items.password", `{"items":[` + long + `]}`},
		{"items.*.password zone", `{"zone":"SECRET","items":[` + long + `]}`},
		{"results.items.password results.zone", `{"results":[{"zone":"SECRET","items":[` + long + `]}]}`},
		{"items.password", `{"results":[{"items":[` + long + `]}]}`},
		{"password", `{"items":[` + long + `],"password":"SECRET"}`},
		{"password", `{"Records":[` + secret + `],"password":"SECRET"}`},
		{"password", `{"awslogs":{"data":` + b64(gz(secret)) + `}}`},
		{"password", `app password=SECRET ` + secret},
		{"log_prefix", `SECRET ` + one},
		{"attrs.key", `{"log":` + q(one+"\n") + `,"stream":"stdout","attrs":{"key":"SECRET"},"time":"2023-11-14T22:13:29Z"}`},
		{"db.key", `{"resourceLogs":[{"resource":{"attributes":[{"key":"db.key","value":{"stringValue":"SECRET"}}]},"logRecords":[` + one + `]}]}`},
		{"password", `{"action":"login","n":NaN,"password":"SECRET"}`},
		{"items.password", `{"items":[{"action":"login","n":NaN,"password":"SECRET"}]}`},
		{"items.password", `{"items":[` + long + `,{"action":"login","n":NaN,"password":"SECRET"}]}`},
	} {
		for _, patterns := range [][]string{nil, strings.Fields(c.patterns)} {
			input := newInput(t, normalise.Options{Redact: patterns, Limits: event.Limits{MaxBytes: 500}})
			records := readAtOnce(t, input, c.text+"\n")
			kept := strings.Join(describe(records), "\n")
			for _, r := range records {
				if r.Event != nil {
					kept += string(r.Event.RawBytes)
				}
			}
			if strings.Contains(kept, "SECRET") != (patterns == nil) || records[0].Event == nil || records[0].Event.Name != "login" {
				t.Errorf("%q on %.80s gave %.300s", patterns, c.text, kept)
			}
		}
	}
}

func TestARepairedElementKeepsItsOwnOriginal(t *testing.T) {
	const near = `{"action":"score","ratio":NaN}`
	records := readAtOnce(t, newInput(t, normalise.Options{}), `{"items":[`+one+","+near+"]}\n")
	if len(records) != 2 || records[0].Event.RawBytes != nil || string(records[1].Event.RawBytes) != near {
		t.Errorf("got %q", describe(records))
	}
}

func TestTheBounds(t *testing.T) {
	input := newInput(t, normalise.Options{Limits: event.Limits{MaxBytes: 100_000}})
	nested := func(depth int) string {
		return strings.Repeat(`{"logEvents":[`, depth) + one + strings.Repeat("]}", depth)
	}
	big := q(strings.Repeat("x", unwrap.MaxMembersBytes))
	bomb := `{"awslogs":{"data":` + b64(gz(`{"a":"`+strings.Repeat("x", 400_000)+`"}`)) + `}}`
	for text, want := range map[string]string{
		nested(unwrap.MaxDepth):     one,
		nested(unwrap.MaxDepth + 1): nested(1),
		bomb:                        "!" + bomb,
		`{"log":` + q(one) + `,"kubernetes":{"notes":` + big + `,"pod_name":"p"}}`: one + ` {"kubernetes":{"pod_name":"p"},"wrapper_truncated":true}`,
		`{"log":` + q(one) + `,"notes":` + big + `}`:                               `{"log":` + q(one) + `,"notes":` + big + `}`,
	} {
		if got := describe(readAtOnce(t, input, text)); !slices.Equal(got, []string{want}) {
			t.Errorf("%.100s gave %.200q", text, got)
		}
	}
}
