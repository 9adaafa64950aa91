package alerttest

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

const secret = "whsec_dGhlIHNlY3JldCBvZiB0aGUgdGVzdHMgb2YgYWxlcnRz"

// Receiver is a webhook on loopback. It fails the test for a message whose signature is wrong.
type Receiver struct {
	URL        string
	SecretFile string

	mutex    sync.Mutex
	messages []Message
	refuses  func() bool
}

// Message is one that a Receiver was sent.
type Message struct {
	ID, Path, Body string
	Refused        bool
	Data           struct{ Rule, Organization, URL string }
}

// NewReceiver starts one.
func NewReceiver(t testing.TB) *Receiver {
	t.Helper()
	r := &Receiver{SecretFile: filepath.Join(t.TempDir(), "secret")}
	verifier, err := standardwebhooks.NewWebhook(secret)
	if err == nil {
		err = os.WriteFile(r.SecretFile, []byte(secret+"\n"), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, err := io.ReadAll(request.Body)
		if err != nil {
			return
		}
		m := Message{ID: request.Header.Get("webhook-id"), Path: request.URL.Path, Body: string(body)}
		if err := errors.Join(verifier.Verify(body, request.Header), json.Unmarshal(body, &m)); err != nil {
			t.Errorf("%s: %v", body, err)
		}
		r.mutex.Lock()
		defer r.mutex.Unlock()
		m.Refused = r.refuses != nil && r.refuses()
		r.messages = append(r.messages, m)
		if m.Refused {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(server.Close)
	r.URL = server.URL
	return r
}

// RefuseWhen sets a test that each message is put to, one at a time.
func (r *Receiver) RefuseWhen(refuses func() bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.refuses = refuses
}

// Tries gives all messages so far.
func (r *Receiver) Tries() []Message {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.Clone(r.messages)
}

// Taken gives those that were not refused.
func (r *Receiver) Taken() []Message {
	return slices.DeleteFunc(r.Tries(), func(m Message) bool { return m.Refused })
}

// Eventually waits until a check passes.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for !holds() {
		if time.Now().After(deadline) {
			t.Fatalf("still not so: %s", what)
		}
		time.Sleep(10 * time.Millisecond)
	}
}
