package gateway

import (
	"net/http"

	"trailkeep/internal/base/problem"
	"trailkeep/internal/server/ingest"
)

// serveEvents takes a body that could be a log file, and answers once its records are durable.
func (g *Gateway) serveEvents(w http.ResponseWriter, r *http.Request) {
	reply, status, refused := g.receive(w, r, g.readPost)
	if refused == nil {
		send(w, plainJSON, status, reply)
		return
	}
	if refused.Code == problem.Unavailable {
		w.Header().Set("Retry-After", "1")
	}
	g.fail(w, plainJSON, status, refused)
}

func (g *Gateway) readPost(w http.ResponseWriter, r *http.Request, c *caller) (upload, error) {
	body, err := g.decodedBody(w, r)
	if err != nil {
		return nil, err
	}
	return ingest.ReadPost(r.Context(), body, g.uploads.maxBytes, g.ingestRules(r, c))
}
