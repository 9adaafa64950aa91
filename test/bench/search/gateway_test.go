//go:build benchmark

package search

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"testing"
	"time"

	"trailkeep/test/harness"
)

var client = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 128, DisableCompression: true}}

// gateway is the built trail serve, with its default settings, on one trail.
type gateway struct {
	*harness.Gateway
	trail trail
	// tokens are used in turn, which keeps each caller under the limit on operations a second.
	tokens  []string
	cursors []string
}

// reader gives a token for every project. It does not see the gateway's record of each read,
// so the pages stay the same throughout a run.
func (tr trail) reader(b *testing.B, owner string, n int) string {
	return tr.Token(b, "--user", fmt.Sprintf("reader%d@example.com", n), "--organization", owner, "--project", "*=reader")
}

func serve(b *testing.B, tr trail, callers int) *gateway {
	g := &gateway{Gateway: tr.Serve(b), trail: tr}
	for n := range callers {
		g.tokens = append(g.tokens, tr.reader(b, organization, n))
	}
	return g
}

// findCursors notes where the deep pages start.
func (g *gateway) findCursors(b *testing.B) {
	for n := range depths {
		found, _, err := g.ask(b.Context(), n, pageQuery, object{"filter": object{"to": depth(n)}})
		if err != nil {
			b.Fatal(err)
		}
		g.cursors = append(g.cursors, found.PageInfo.EndCursor)
	}
}

func (g *gateway) send(ctx context.Context, method, path, token string, header http.Header, body []byte) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, g.URL+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = header
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		defer response.Body.Close()
		text, _ := io.ReadAll(response.Body)
		return nil, fmt.Errorf("%s: %s: %.500s", path, response.Status, text)
	}
	return response.Body, nil
}

func (g *gateway) post(ctx context.Context, path, token, contentType string, body []byte) ([]byte, error) {
	reply, err := g.send(ctx, http.MethodPost, path, token, http.Header{"Content-Type": {contentType}}, body)
	if err != nil {
		return nil, err
	}
	defer reply.Close()
	return io.ReadAll(reply)
}

func encode(value any) []byte {
	encoded, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return encoded
}

type connection struct {
	Nodes            []struct{}
	PageInfo         struct{ EndCursor string }
	Facet, Histogram []struct{ Count int }
}

// ask times an operation up to the reply's last byte.
func (g *gateway) ask(ctx context.Context, caller int, query string, variables object) (connection, time.Duration, error) {
	body, began := encode(object{"query": query, "variables": variables}), time.Now()
	text, err := g.post(ctx, "/graphql", g.tokens[caller%len(g.tokens)], "application/json", body)
	took := time.Since(began)
	var reply struct {
		Data   struct{ Events connection }
		Errors []any
	}
	if err == nil && (json.Unmarshal(text, &reply) != nil || len(reply.Errors) > 0) {
		err = fmt.Errorf("%s: %.500s", g.trail, text)
	}
	return reply.Data.Events, took, err
}

func (g *gateway) page(ctx context.Context, caller int, q question, n int) (time.Duration, error) {
	found, took, err := g.ask(ctx, caller, pageQuery, q.variables(n, g.cursors))
	if err == nil && len(found.Nodes) != q.events {
		err = fmt.Errorf("%s: %s has %d events, not %d", g.trail, q.name, len(found.Nodes), q.events)
	}
	return took, err
}

// overview asks for the histogram or the facet.
func (g *gateway) overview(ctx context.Context, caller int, query string) (time.Duration, error) {
	found, took, err := g.ask(ctx, caller, query, nil)
	counted := 0
	for _, bar := range found.Histogram {
		counted += bar.Count
	}
	if err == nil && counted != g.trail.size && len(found.Facet) != 10 {
		err = fmt.Errorf("%s: the histogram has %d events, and the facet %d values", g.trail, counted, len(found.Facet))
	}
	return took, err
}

// mebibytes reads VmRSS, the resident memory, or VmHWM, its peak. Only Linux has them.
func (g *gateway) mebibytes(b *testing.B, name string) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", g.Cmd.Process.Pid))
	match := regexp.MustCompile(name + `:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		b.Fatalf("no %s for the gateway: %v", name, err)
	}
	kibibytes, _ := strconv.Atoi(string(match[1]))
	return float64(kibibytes) / 1024
}
