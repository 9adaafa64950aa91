package send

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/klauspost/compress/s2"

	"trailkeep/internal/event"
	"trailkeep/internal/event/eventtest"
	"trailkeep/internal/event/packed"
	"trailkeep/internal/input/read"
)

type noPins struct{}

func (noPins) FirstRead(string) (time.Time, bool) { return time.Time{}, false }
func (noPins) Pin(string, time.Time)              {}
func (noPins) Sync() error                        { return nil }

// A store is replaced under a running agent. test/e2e has the real gateways and Elasticsearch.
func TestTheFormFollowsTheStore(t *testing.T) {
	var store string
	var seen []string
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		sent := "documents"
		if r.Header.Get("Content-Encoding") == packed.Encoding {
			sent = "stream"
			body, _ = s2.Decode(nil, body)
		} else if bytes.Contains(body, []byte(`"format_version":1,`)) {
			sent = "version 1"
		}
		seen = append(seen, sent)
		if !bytes.Contains(body, []byte("shop-1")) {
			t.Errorf("the wrapper is not in %q", body)
		}

		if sent == "stream" && store != "gateway" {
			w.WriteHeader(http.StatusUnsupportedMediaType)
			return
		}
		if store != "elasticsearch" {
			w.Header().Set(retentionHeader, "90")
		}
		if store == "gateway" || store == "gateway behind a strict proxy" {
			w.Header().Set(packed.AcceptHeader, packed.MediaType)
		}
		item := `{"status":201}`
		if store == "old gateway" && sent == "documents" || store == "elasticsearch" && sent == "version 1" {
			item = `{"status":400,"error":{"type":"strict_dynamic_mapping_exception"}}`
		}
		fmt.Fprintf(w, `{"errors":%t,"items":[{"create":%s}]}`, strings.Contains(item, "error"), item)
	}))
	defer server.Close()

	for _, steps := range [][]string{
		{"elasticsearch: documents", "elasticsearch: documents"},
		{"gateway: documents", "gateway: stream", "old gateway: stream, documents, version 1", "old gateway: version 1"},
		{"old gateway: documents, version 1", "gateway: version 1", "gateway: stream", "elasticsearch: stream, documents"},
		{"old gateway: documents, version 1", "elasticsearch: version 1, documents"},
		{"gateway behind a strict proxy: documents", "gateway behind a strict proxy: stream, documents", "gateway behind a strict proxy: documents"},
	} {
		var log bytes.Buffer
		s, err := New(Options{
			Connection: Connection{URL: server.URL, Timeout: time.Minute}, IndexPrefix: "trail", Retention: event.Day,
			BatchBytes: 1 << 20, Pins: noPins{}, Logger: hclog.New(&hclog.LoggerOptions{Output: &log}),
		})
		if err != nil {
			t.Fatal(err)
		}
		for _, step := range steps {
			var want string
			store, want, _ = strings.Cut(step, ": ")
			seen = nil
			e := eventtest.Read(t, eventtest.TypicalLine)
			e.Wrapper = `{"pod":"shop-1"}`
			b := s.NewBatch()
			b.Add(nil, event.Record{Event: e}, read.Origin{})
			if err := s.Deliver(t.Context(), b); err != nil || !slices.Equal(seen, strings.Split(want, ", ")) {
				t.Errorf("%s: sent %q, with the error %v", step, seen, err)
			}
		}
		if s.Counts.Stored.Load() != int64(len(steps)) || log.Len() > 0 {
			t.Errorf("%q stored %d, and logged %s", steps, s.Counts.Stored.Load(), &log)
		}
		s.Close()
	}
}

func TestAddressesMayNotMixHTTPAndHTTPS(t *testing.T) {
	if _, err := ParseURLs("https://a.example,http://b.example"); err == nil || !strings.Contains(err.Error(), "mix") {
		t.Errorf("got %v", err)
	}
}
