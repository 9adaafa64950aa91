package gateway_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/zlib"
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"trailkeep/internal/config/settings"
	"trailkeep/internal/event"
	"trailkeep/internal/input"
	"trailkeep/internal/server/ingest"
	"trailkeep/internal/store"
)

type posted struct {
	ingest.Counts
	Rejections []struct {
		Member, Reason, Text string
		Position             int
	}
}

func (tr *trail) post(key, body string, headers ...string) (p posted) {
	tr.t.Helper()
	r := tr.do(http.MethodPost, "/events", key, body, headers...)
	if r.status != http.StatusOK || json.Unmarshal([]byte(r.text), &p) != nil {
		tr.t.Fatalf("%d %.500s", r.status, r.text)
	}
	tr.backend.Settle()
	return p
}

func packedBy[W io.WriteCloser](text string, wrap func(io.Writer) W) string {
	var out bytes.Buffer
	w := wrap(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func inZstd(text string) string {
	return packedBy(text, func(w io.Writer) *zstd.Encoder { z, _ := zstd.NewWriter(w); return z })
}

func inZip(name, text string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	member, _ := w.Create(name)
	_, _ = io.WriteString(member, text)
	_ = w.Close()
	return out.String()
}

func TestAPostTakesWhatAFileCouldHold(t *testing.T) {
	onBoth(t, func(t *testing.T, tr *trail) {
		key, age := tr.ingestKey(), time.Hour
		var want []string
		e := func() string {
			age -= time.Second
			want = append(want, fmt.Sprint("e", len(want)))
			return line(want[len(want)-1], age, "project_id", "p", "user_name", "kim")
		}
		for i, c := range []struct{ body, encoding string }{
			{e() + e(), ""},
			{"[\n" + e() + ",\n" + e() + "\n]", ""},
			{"\uFEFF" + e() + "\r\n" + e(), "identity"},
			{`{"Records":[` + e() + "," + e() + "]}", ""},
			{`{"kind":"EventList","apiVersion":"audit.k8s.io/v1","metadata":{},"items":[` + e() + "," + e() + "]}", ""},
			{zipped(e() + "\n" + e()), "gzip"},
			{zipped(e() + "\n" + e()), ""},
			{inZstd(e() + "\n" + e()), "zstd"},
			{packedBy(e()+"\n"+e(), zlib.NewWriter), "deflate"},
			{inZip("a.log", e()+"\n"+e()), ""},
		} {
			if got := tr.post(key, c.body, "Content-Encoding", c.encoding); got.Counts != (ingest.Counts{Stored: 2}) {
				t.Errorf("body %d: %+v", i, got)
			}
		}
		if got := tr.names(everyProject, nil); got != strings.Join(want, " ") {
			t.Errorf("stored: %q", got)
		}
	})
}

func TestARetryOfAPostStoresNothingTwice(t *testing.T) {
	onBoth(t, func(t *testing.T, tr *trail) {
		key := tr.ingestKey()
		same := line("same", time.Hour, "project_id", "p")
		body := strings.Join([]string{
			same, same, `{"event_name":"undated","project_id":"p"}`,
			line("own", time.Hour, "project_id", "p", "event_id", "1"), line("old", 100*event.Day), "no JSON",
		}, "\n")
		for i, step := range []struct {
			idempotencyKey string
			want           ingest.Counts
		}{
			{"a", ingest.Counts{Stored: 4, Late: 1, Rejected: 1}},
			{"a", ingest.Counts{Duplicate: 5, Rejected: 1}},
			{"b", ingest.Counts{Stored: 3, Duplicate: 1, Late: 1, Rejected: 1}},
			{"", ingest.Counts{Stored: 3, Duplicate: 1, Late: 1, Rejected: 1}},
			{"", ingest.Counts{Stored: 3, Duplicate: 1, Late: 1, Rejected: 1}},
		} {
			got := tr.post(key, body, "Idempotency-Key", step.idempotencyKey)
			if got.Counts != step.want || len(got.Rejections) != 1 {
				t.Fatalf("post %d: %+v", i, got)
			}
			if r := got.Rejections[0]; r.Text != "no JSON" || r.Position != len(body)-len(r.Text) || !strings.Contains(r.Reason, "JSON") {
				t.Errorf("post %d: %+v", i, r)
			}
		}
		// Another sender may number its requests in the same way.
		if got := tr.post(tr.ingestKey(), same, "Idempotency-Key", "a"); got.Stored != 1 {
			t.Errorf("another key: %+v", got)
		}
		if got := strings.Count(tr.ask(auditor, `{ rejected { nodes { text } } }`).text, "no JSON"); got != 4 {
			t.Errorf("%d rejected records", got)
		}
	})
}

func TestAKeysEventsGetAnInputsSettings(t *testing.T) {
	tr := embedded(t, func(s *settings.Settings) {
		s.Gateway.Ingest.Inputs = []ingest.KeyInput{
			{Input: input.Input{Organization: "other", Redact: []string{"kept"}}},
			{Key: "web", Input: input.Input{Redact: []string{"**.password"}, Fields: map[string]string{"event_name": "what"}}},
		}
	})
	web, err := tr.signer.NamedIngestKey("acme", "web", 0)
	must(t, err)
	const text = `{"what":"login","project_id":"p","kept":1,"form":{"password":"hunter2"}}`
	reply := tr.post(web, text+"\n"+`{"password":"hunter2",`)
	tr.do(http.MethodPost, "/_bulk", web, create+text+"\n")
	stored := tr.ask(everyProject, `{ events { nodes { name source raw } } }`).text
	all := fmt.Sprint(stored, tr.ask(auditor, `{ rejected { nodes { text } } }`).text, reply)
	if strings.Count(stored, `"name":"login","source":"web"`) != 2 || !strings.Contains(stored, "kept") || strings.Contains(all, "hunter2") {
		t.Errorf("got %s", all)
	}
	tr.post(tr.ingestKey(), text)
	if got := tr.ask(everyProject, `{ events { nodes { raw } } }`).text; !strings.Contains(got, "hunter2") {
		t.Errorf("another key: %s", got)
	}
}

func TestABadPostIsRefusedWhole(t *testing.T) {
	const limit = 64 << 10
	tr := embedded(t, limits(func(l *settings.Limits) { l.BulkBytes = limit }))
	good, key := line("good", 0, "project_id", "p")+"\n", tr.ingestKey()
	blank := good + strings.Repeat("\n", limit)
	var padded bytes.Buffer
	_ = tar.NewWriter(&padded).WriteHeader(&tar.Header{Name: "empty"})
	for name, c := range map[string]struct {
		token, body, encoding string
		status                int
		words                 string
	}{
		"no key":           {"", good, "", 401, "--ingest"},
		"a wrong key":      {key + "x", good, "", 401, "not signed"},
		"a reader's token": {tr.token(auditor), good, "", 403, "cannot write"},
		"empty":            {key, "", "", 400, "empty"},
		"too large":        {key, blank, "", 413, "limits.bulk_bytes"},
		"large decoded":    {key, zipped(blank), "gzip", 413, "limits.bulk_bytes"},
		"large unpacked":   {key, zipped(inZstd(blank)), "", 413, "limits.bulk_bytes"},
		"large member":     {key, inZip("a", blank), "", 413, "limits.bulk_bytes"},
		"endless padding":  {key, zipped(padded.String() + strings.Repeat("\x00", 2*limit)), "", 413, "limits.bulk_bytes"},
		"cut gzip":         {key, zipped(good)[:len(zipped(good))-4], "", 400, "ends early"},
		"not zstd":         {key, good, "zstd", 400, "magic"},
		"other encoding":   {key, good, "br", 415, "gzip"},
		"xz":               {key, "\xfd7zXZ\x00abc", "", 400, "xz"},
	} {
		if r := tr.do(http.MethodPost, "/events", c.token, c.body, "Content-Encoding", c.encoding); r.status != c.status || !strings.Contains(r.text, c.words) {
			t.Errorf("%s: %d %s", name, r.status, r.text)
		}
	}
	if got := tr.names(everyProject, nil); got != "" {
		t.Errorf("stored: %q", got)
	}
}

func TestAPostOfManyTinyTextsIsBounded(t *testing.T) {
	tr := embedded(t)
	r := tr.do(http.MethodPost, "/events", tr.ingestKey(), zipped(strings.Repeat("x\n", 10<<20)))
	if r.status != http.StatusRequestEntityTooLarge || !strings.Contains(r.text, "share") {
		t.Errorf("%d %.300s", r.status, r.text)
	}
}

func TestAPostOutlastsABriefFault(t *testing.T) {
	tr := embedded(t)
	var writes atomic.Int64
	tr.backend.setHook(func(_ context.Context, method string) error {
		if method == "Write" && writes.Add(1) <= 2 {
			return store.ErrUnavailable
		}
		return nil
	})
	if got := tr.post(tr.ingestKey(), line("good", 0)); got.Stored != 1 {
		t.Errorf("got %+v", got)
	}
	tr.backend.setDown(true)
	if r := tr.do(http.MethodPost, "/events", tr.ingestKey(), line("good", 0)); r.status != 503 || r.header.Get("Retry-After") == "" {
		t.Errorf("%d %s", r.status, r.text)
	}
}

func TestBulkTakesPlainDocuments(t *testing.T) {
	onBoth(t, func(t *testing.T, tr *trail) {
		named := func(name string, more ...any) string {
			return line(name, time.Duration(100-name[0]%50)*time.Minute, append(more, "project_id", "p")...) + "\n"
		}
		body := `{"index":{"_index":"logs"}}` + "\n" + named("a") +
			`{"create":{"_id":"1"}}` + "\n" + named("b") +
			`{"index":{"_id":"1"}}` + "\n" + named("c", "format_version", 7, "organization", "other") +
			create + "no JSON\n" +
			strings.Replace(bulkOf(records(t, "acme", named("d"))...), "create", "index", 1)
		login := "Basic " + base64.StdEncoding.EncodeToString([]byte("anyone:"+tr.ingestKey()))
		r := tr.do(http.MethodPost, "/logs/_bulk", "", body, "Authorization", login)
		const indexed, created = `{"index":{"status":201}}`, `{"create":{"status":201}}`
		if want := `{"errors":false,"items":[` + strings.Join([]string{indexed, created, indexed, created, indexed}, ",") + "]}\n"; r.text != want {
			t.Errorf("%d %s", r.status, r.text)
		}
		// Only the document without any ID is stored again.
		tr.do(http.MethodPost, "/_bulk", "", body, "Authorization", login)
		tr.backend.Settle()
		if got := tr.names(everyProject, nil); got != "d a a b c" {
			t.Errorf("stored: %q", got)
		}
		tr.ask(auditor, `{ rejected { nodes { text } } }`).is(t, `{"rejected":{"nodes":[{"text":"no JSON"},{"text":"no JSON"}]}}`)
	})
}

func TestASenderCannotMarkItsEventsAsLoaded(t *testing.T) {
	tr := embedded(t)
	marked := records(t, "acme", line("marked", 0, "project_id", "p"))
	marked[0].Loaded = true
	tr.ingest(bulkOf(marked...))
	arrived, _, err := tr.backend.Arrivals(t.Context(), nil, 10)
	if err != nil || len(arrived) != 1 || arrived[0].Loaded {
		t.Errorf("got %+v, %v", arrived, err)
	}
}
