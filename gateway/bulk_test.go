package gateway_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/elasticsearch/bulk"
	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/server/readlog"
)

const create = `{"create":{}}` + "\n"

func bulkOf(records ...event.Record) (body string) {
	for _, r := range records {
		body += `{"create":{"_index":"any","_id":"` + r.Key() + `"}}` + "\n" + string(document.Append(nil, r)) + "\n"
	}
	return body
}

func (tr *trail) ingestKey() string {
	key, err := tr.signer.IngestKey("acme", 0)
	must(tr.t, err)
	return key
}

// ingest gives the verdicts that an agent would reach.
func (tr *trail) ingest(body string, headers ...string) (verdicts []bulk.Verdict) {
	tr.t.Helper()
	r := tr.do(http.MethodPost, "/_bulk", "", body, append(headers, "Authorization", "ApiKey "+tr.ingestKey())...)
	var answer struct {
		Items []struct {
			Create struct {
				Status int
				Error  struct{ Type, Reason string }
			}
		}
	}
	if json.Unmarshal([]byte(r.text), &answer) != nil || r.status != http.StatusOK || r.header.Get("X-Elastic-Product") != "Elasticsearch" {
		tr.t.Fatalf("%d %.500s", r.status, r.text)
	}
	for _, item := range answer.Items {
		verdicts = append(verdicts, bulk.Judge(item.Create.Status, item.Create.Error.Type, item.Create.Error.Reason))
	}
	tr.backend.Settle()
	return verdicts
}

func zipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func TestEachDocumentIsJudgedAlone(t *testing.T) {
	onBoth(t, func(t *testing.T, tr *trail) {
		changed := func(name string, change func(*event.Event)) string {
			r := records(t, "acme", line(name, time.Hour, "project_id", "p"))[0]
			change(r.Event)
			return bulkOf(r)
		}
		good := changed("good", func(*event.Event) {})
		var body string
		var want []bulk.Verdict
		for _, document := range []struct {
			text string
			want bulk.Verdict
		}{
			{good, bulk.Stored},
			{good, bulk.Duplicate},
			{create + `{"format_version":2,"cut` + "\n", bulk.Refused},
			{create + `{"format_version":2,"organization":"acme","received_at":"never"}` + "\n", bulk.Refused},
			{create + `{"format_version":99,"organization":"acme","received_at":0}` + "\n", bulk.Hold},
			{changed("foreign", func(e *event.Event) { e.Organization = "other" }), bulk.Hold},
			{changed("forged read", func(e *event.Event) { e.Source = readlog.Source }), bulk.Hold},
			{changed("forged in capitals", func(e *event.Event) { e.Source = "Trail Serve" }), bulk.Hold},
			{changed("forged with spaces", func(e *event.Event) { e.Source = " tra\u0130l\u00a0 ser\u200bve" }), bulk.Hold},
			{changed("clock ahead", func(e *event.Event) { e.ReceivedAt = e.ReceivedAt.Add(3 * event.Day) }), bulk.Hold},
			{changed("moved", func(e *event.Event) { e.Time = e.Time.Add(-event.Day) }), bulk.Refused},
			{changed("bad raw", func(e *event.Event) { e.Raw = "{" }), bulk.Refused},
			{strings.Replace(changed("wrong _id", func(*event.Event) {}), `"_id":"`, `"_id":"x`, 1), bulk.Refused},
			{strings.Replace(changed("called late", func(*event.Event) {}), `"format_version"`, `"late":true,"format_version"`, 1), bulk.Stored},
			{bulkOf(records(t, "acme", line("old", 91*event.Day, "project_id", "p"), "broken")...), bulk.Stored},
			{"\n", bulk.Stored},
		} {
			body, want = body+document.text, append(want, document.want)
		}
		if got := tr.ingest(zipped(body), "Content-Encoding", "gzip"); !slices.Equal(got, want) {
			t.Errorf("\n got %v\nwant %v", got, want)
		}
		if got := tr.names(everyProject, nil); got != "good called late" {
			t.Errorf("stored: %q", got)
		}
		tr.ask(auditor, `{ rejected { nodes { text } } }`).is(t, `{"rejected":{"nodes":[{"text":"broken"}]}}`)
		other := access.Caller{Login: "u", Organization: "other", OrganizationRole: access.OrganizationAdmin, Projects: roles{"*": access.ProjectAdmin}}
		if got := tr.names(other, nil); got != "" {
			t.Errorf("written into another organization: %q", got)
		}
	})
}

func TestASenderCannotOpenOldPartitions(t *testing.T) {
	tr := embedded(t)
	old := records(t, "acme", line("old", 400*event.Day), "broken")
	old[0].Event.ReceivedAt, old[0].Late, old[1].Rejected.ReceivedAt = old[0].Event.Time, false, old[0].Event.Time
	tr.ingest(bulkOf(old...))
	partitions, err := tr.backend.Partitions(t.Context(), "acme")
	must(t, err)
	for _, p := range partitions {
		if p.Partition.Kind == event.KindEvents || time.Since(p.Partition.Day) > 2*event.Day {
			t.Errorf("made %v", p.Partition)
		}
	}
	if len(partitions) != 2 {
		t.Errorf("partitions: %v", partitions)
	}
}

func TestABadRequestStoresNothing(t *testing.T) {
	const limit = 64 << 10
	tr := embedded(t, limits(func(l *settings.Limits) { l.BulkBytes = limit }))
	good, key := bulkOf(records(t, "acme", line("good", 0, "project_id", "p"))...), tr.ingestKey()
	for name, c := range map[string]struct {
		token, body, encoding string
		status                int
		words                 string
	}{
		"no key":           {"", good, "", 401, "--ingest"},
		"a reader's token": {tr.token(auditor), good, "", 403, "cannot write"},
		"update":           {key, good + strings.Replace(good, "create", "update", 1), "", 400, "only create"},
		"delete":           {key, good + `{"delete":{"_id":"x"}}` + "\n", "", 400, "action 2"},
		"no document":      {key, good + create, "", 400, "no document follows"},
		"empty":            {key, "", "", 400, "no document"},
		"too large":        {key, strings.Repeat(good, limit/len(good)+1), "", 413, "limits.bulk_bytes"},
		"large unpacked":   {key, zipped(good + strings.Repeat("\n", limit)), "gzip", 413, "limits.bulk_bytes"},
		"not gzip":         {key, good, "gzip", 400, "gzip"},
		"cut gzip":         {key, zipped(good)[:len(zipped(good))-4], "gzip", 400, "EOF"},
		"other encoding":   {key, good, "br", 415, "gzip"},
	} {
		if r := tr.do(http.MethodPost, "/_bulk", c.token, c.body, "Content-Encoding", c.encoding); r.status != c.status || !strings.Contains(r.text, c.words) {
			t.Errorf("%s: %d %s", name, r.status, r.text)
		}
	}
	tr.backend.setDown(true)
	if r := tr.do(http.MethodPost, "/_bulk", key, good); r.status != http.StatusServiceUnavailable {
		t.Errorf("with the store down: %d %s", r.status, r.text)
	}
	tr.backend.setDown(false)
	if got := tr.ingest(good); !slices.Equal(got, []bulk.Verdict{bulk.Stored}) {
		t.Errorf("a refused request had stored it: %v", got)
	}
}
