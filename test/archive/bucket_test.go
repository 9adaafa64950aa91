package archive

import (
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"trailkeep/test/harness"
)

func withBucket(t *testing.T) (*trail, *bucket) {
	b := newBucket(t)
	tr := &trail{T: t, store: harness.Embedded(t), place: b}
	tr.storeAgo(day91, lines(3, day91)...)
	return tr, b
}

func ignoreConditions(w http.ResponseWriter, r *http.Request, server http.Handler) {
	r.Header.Del("If-None-Match")
	server.ServeHTTP(w, r)
}

func TestStatusNamesTheCauseAndTheCopyCatchesUp(t *testing.T) {
	for code, harm := range map[string]func(*bucket) (env []string, undo func()){
		"archive-no-bucket": func(b *bucket) ([]string, func()) {
			sure(b.backend.DeleteBucket(bucketName))
			return nil, func() { sure(b.backend.CreateBucket(bucketName)) }
		},
		"archive-bad-credentials": func(*bucket) ([]string, func()) { return []string{"AWS_ACCESS_KEY_ID=REVOKED"}, func() {} },
		"archive-denied":          func(b *bucket) ([]string, func()) { return nil, b.denyWrites() },
		"archive-full": func(b *bucket) ([]string, func()) {
			return nil, b.refuseWrites(http.StatusInsufficientStorage, "XMinioStorageFull")
		},
		"archive-unreachable": func(b *bucket) ([]string, func()) {
			return nil, b.inject(func(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) })
		},
		"archive-unconditional": func(b *bucket) ([]string, func()) { return nil, b.inject(ignoreConditions) },
	} {
		t.Run(code, func(t *testing.T) {
			tr, b := withBucket(t)
			env, undo := harm(b)
			if result := tr.command("archive", "run").With(env...).Run(t); result.Code != 1 || strings.Contains(result.Stderr, secretKey) {
				t.Errorf("got %+v", result)
			}
			tr.wantEqual(tr.findings(env...), code)
			// An admin's shell has no key to the bucket.
			tr.wantEqual(tr.findings("AWS_ACCESS_KEY_ID="), code)
			tr.wantHeld(3)
			undo()
			tr.archive()
			tr.wantEqual(tr.findings())
			tr.wantHeld(0)
			tr.wantWhole()
		})
	}
}

func TestWithoutAKeyNoServerIsAsked(t *testing.T) {
	tr, b := withBucket(t)
	var requests atomic.Int64
	b.inject(func(http.ResponseWriter, *http.Request, http.Handler) { requests.Add(1) })
	tr.wantFailure(tr.command("archive", "run").With("AWS_ACCESS_KEY_ID="), "no access key")
	tr.wantEqual(tr.findings("AWS_ACCESS_KEY_ID="), "archive-no-credentials")
	if requests.Load() > 0 {
		t.Errorf("%d requests were sent", requests.Load())
	}
}

func TestAKeyFileAndAPrivateAuthority(t *testing.T) {
	tr, b := withBucket(t)
	server := httptest.NewTLSServer(b.handler())
	defer server.Close()
	b.url = server.URL
	authority, login := filepath.Join(t.TempDir(), "ca.pem"), filepath.Join(t.TempDir(), "credentials")
	tr.check(os.WriteFile(authority, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	harness.Append(t, login, "[default]", "aws_access_key_id = "+accessKey, "aws_secret_access_key = "+secretKey)
	tr.wantFailure(tr.command("archive", "run"), "certificate")
	config := tr.config("archive:\n  s3:\n    ca_file: " + authority + "\n    credentials_file: " + login)
	tr.command("archive", "run").With(config, "AWS_ACCESS_KEY_ID=REVOKED").Succeed(t)
	tr.wantEqual(tr.values("id", tr.zcat("/trail/")), tr.ids...)
}

func TestASingleWriterNeedsNoConditionalWrites(t *testing.T) {
	tr, b := withBucket(t)
	b.inject(ignoreConditions)
	for range 2 {
		tr.command("archive", "run").With(tr.config("archive:\n  s3:\n    single_writer: true")).Succeed(t)
	}
	tr.wantWhole()
}

func TestALostReplyDoublesNothing(t *testing.T) {
	tr, b := withBucket(t)
	var writes atomic.Int64
	b.inject(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method == http.MethodPut && strings.Contains(r.URL.Path, "/manifests/") && writes.Add(1) == 1 {
			server.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		}
		server.ServeHTTP(w, r)
	})
	if out := tr.archive(); writes.Load() < 2 || !strings.Contains(out, "Records: 3.") {
		t.Errorf("after %d writes of a manifest: %s", writes.Load(), out)
	}
	tr.wantWhole()
}
