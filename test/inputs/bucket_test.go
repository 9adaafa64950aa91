package inputs

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"trailkeep/test/harness"
)

// s3 is a server with the bucket logs. The key READER may only read, and pages are short.
type s3 struct {
	backend *s3mem.Backend
	url     string
	down    atomic.Bool
	mutex   sync.Mutex
	reads   map[string]int
}

func newS3(t *testing.T) *s3 {
	s := &s3{backend: s3mem.New(), reads: map[string]int{}}
	must(t, s.backend.CreateBucket("logs"))
	handler := gofakes3.New(s.backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		signedBy := func(key string) bool { return strings.Contains(r.Header.Get("Authorization"), "Credential="+key+"/") }
		switch {
		case s.down.Load():
			panic(http.ErrAbortHandler)
		case signedBy("WRITER"):
		case !signedBy("READER"):
			w.WriteHeader(http.StatusForbidden)
			fmt.Fprint(w, "<Error><Code>InvalidAccessKeyId</Code></Error>")
			return
		case r.Method != http.MethodGet:
			t.Errorf("%s %s", r.Method, r.URL)
		case r.URL.Query().Has("list-type"):
			query := r.URL.Query()
			query.Set("max-keys", "7")
			r.URL.RawQuery = query.Encode()
		case r.URL.RawQuery == "":
			s.mutex.Lock()
			s.reads[r.URL.Path]++
			s.mutex.Unlock()
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *s3) as(key string, command harness.Command) harness.Command {
	return command.With("AWS_ACCESS_KEY_ID="+key, "AWS_SECRET_ACCESS_KEY=secret", "AWS_SESSION_TOKEN=",
		"TRAIL_S3_ENDPOINT="+s.url, "TRAIL_ARCHIVE_S3_ENDPOINT="+s.url)
}

func (s *s3) put(t *testing.T, key, body string) {
	_, err := s.backend.PutObject("logs", key, map[string]string{"Last-Modified": time.Now().UTC().Format(http.TimeFormat)},
		strings.NewReader(body), int64(len(body)), nil)
	must(t, err)
}

// deliver puts objects as CloudTrail does, and gives the names of their events.
func (s *s3) deliver(t *testing.T, folder string, objects int) (names []string) {
	for i := range objects {
		key := fmt.Sprintf("trail/%s/%03d é+.json.gz", folder, i)
		lines, some := numbered(key, 3, time.Hour, "password", "hunter2")
		s.put(t, key, gzipped(`{"Records":[`+strings.Join(lines, ",")+"]}"))
		names = append(names, some...)
	}
	return names
}

func TestABucketIsFollowed(t *testing.T) {
	harness.OnBothStores(t, func(t *testing.T, store harness.Store) {
		bucket := newS3(t)
		first := bucket.deliver(t, "west/2026/12/20", 30)
		bucket.put(t, "trail/notes.txt", "excluded")
		bucket.put(t, "trail-other/a.json", harness.Line("beside the prefix", 0))
		config := write(t, filepath.Join(t.TempDir(), "tail.yaml"),
			"poll_interval: 100ms\ninputs:\n  - paths: [s3://logs/trail]\n    exclude: ['*.txt']\n    redact: [password]\n")
		serve := func() *harness.Gateway {
			g := harness.StartGateway(t, bucket.as("READER", store.Trail("serve", "--tail-config", config)))
			g.Store = store
			return g
		}
		g := serve()
		awaitExactly(t, g, first)
		earlier := bucket.deliver(t, "east/2026/12/19", 10)
		awaitExactly(t, g, first, earlier)

		bucket.down.Store(true)
		g.Await(t, "cannot read the bucket")
		during := bucket.deliver(t, "west/2026/12/01", 10)
		bucket.down.Store(false)
		g.Await(t, "the bucket is read again")
		g.Kill()
		stopped := bucket.deliver(t, "middle/2026/12/20", 10)
		g = serve()
		awaitExactly(t, g, first, earlier, during, stopped)

		if _, total := g.Find(t, store.Auditor(t, "default"), map[string]any{"query": "hunter2"}); total > 0 {
			t.Errorf("%d events are not redacted", total)
		}
		g.Stop(t)
		for path, count := range bucket.reads {
			if count != 1 {
				t.Errorf("%s was read %d times", path, count)
			}
		}
		if len(bucket.reads) != 60 {
			t.Errorf("%d objects were read", len(bucket.reads))
		}
	})
}

func TestAWrongBucketIsNamedAtOnce(t *testing.T) {
	bucket := newS3(t)
	bucket.deliver(t, "a", 1)
	for _, start := range [][]string{{"serve", "--data-dir", t.TempDir(), "--tail"}, {"open"}} {
		command := func(key, address string) harness.Command {
			return bucket.as(key, harness.Trail(append(start, address, "--listen", "127.0.0.1:0")...)).With("HOME=" + t.TempDir())
		}
		wantFailure(t, command("READER", "s3://missing"), "does not exist")
		wantFailure(t, command("REVOKED", "s3://logs"), "does not accept the access key")
		wantFailure(t, command("", "s3://logs"), "AWS_ACCESS_KEY_ID")
		wantFailure(t, command("READER", "s3://logs/*.gz"), "wildcard")
	}
	wantFailure(t, bucket.as("READER", harness.Trail("open", "s3://logs/nothing")), "holds no object")
	wantFailure(t, harness.Trail("serve", "--tail", "s3://logs", "--tail", "s3://logs/a"), "objects in common")
	wantFailure(t, harness.Agent("--dry-run", "s3://logs"), "trail serve --tail")
}
