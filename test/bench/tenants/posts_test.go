//go:build benchmark

package tenants

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	"trailkeep/test/harness"
)

func gzipped(text []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(text)
	_ = w.Close()
	return out.Bytes()
}

// repeatPost is repeat for an upload.
func (r *run) repeatPost(connections int, path, key string, body []byte) {
	for range connections {
		r.workers.Go(func() {
			for r.noise.Err() == nil {
				text, err := r.post(r.noise, path, key, body)
				var reply struct {
					Errors json.RawMessage
					Error  *struct{ Code string }
				}
				var refusals []*refusal
				if err == nil && json.Unmarshal(text, &reply) == nil && json.Unmarshal(reply.Errors, &refusals) == nil && len(refusals) > 0 {
					err = refusals[0]
				} else if reply.Error != nil {
					refused := new(refusal)
					refused.Extensions.Code = reply.Error.Code
					err = refused
				} else if errors.Is(err, syscall.EPIPE) || errors.Is(err, syscall.ECONNRESET) {
					// A refusal that comes while the body is being sent may show as a broken connection.
					continue
				}
				if r.noise.Err() == nil {
					r.noteOutcome(err)
				}
				time.Sleep(50 * time.Millisecond)
			}
		})
	}
}

// victimPost gives the function that posts one event, and reads a page.
func victimPost(r *run) func() error {
	key := r.key(victim)
	return func() error {
		reply, err := r.post(r.ctx, "/events", key, []byte(harness.Line("posted", 0, "project_id", "p")))
		if err == nil && !bytes.HasPrefix(reply, []byte(`{"stored":1,`)) {
			return fmt.Errorf("the victim's post: %s", reply)
		}
		return errors.Join(err, r.victimPage())
	}
}

func postsThatUnpack(r *run) {
	wrapped := `{"account":"` + strings.Repeat("w", 3000) + `","Records":[` +
		strings.Repeat(`{"event_name":"e","event_time":"2026-01-01T00:00:00Z"},`, 150_000) + `{}]}`
	bodies := [][]byte{
		gzipped(gzipped(make([]byte, 200<<20))),
		gzipped(bytes.Repeat([]byte("x\n"), 10<<20)),
		gzipped([]byte(wrapped)),
	}
	key := r.key(noisy)
	r.measure(time.Second, victimPost(r), func() {
		for _, body := range bodies {
			r.repeatPost(4, "/events", key, body)
		}
	})
	r.checkIdle()
}

func largePosts(r *run) {
	line := harness.Line("posted", 0, "project_id", "p", "pad", strings.Repeat("p", 1000)) + "\n"
	posted := []byte(strings.Repeat(line, 28_000))
	plain := []byte(strings.Repeat(`{"index":{}}`+"\n"+line, 5000))
	key := r.key(noisy)
	r.measure(time.Second, victimPost(r), func() {
		r.repeatPost(2, "/events", key, posted)
		r.repeatPost(6, "/_bulk", r.key(noisy), plain)
	})
}
