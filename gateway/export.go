package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/server/errmap"
	"trailkeep/internal/server/export"
	"trailkeep/internal/server/readlog"
	"trailkeep/internal/store"
)

var orders = map[string]store.Order{
	"":             store.NewestFirst,
	"NEWEST_FIRST": store.NewestFirst,
	"OLDEST_FIRST": store.OldestFirst,
}

// exportRequest is the parameters of /export.
type exportRequest struct {
	extension, filter, query string
	order                    store.Order
}

func (g *Gateway) serveExport(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet {
		w.Header().Set("Allow", http.MethodGet)
		g.fail(w, plainJSON, http.StatusMethodNotAllowed, problem.New(problem.BadInput, "use GET"))
		return
	}
	c, refused := g.authorizeReader(r, r.Header.Get("Authorization"))
	var request exportRequest
	if refused == nil {
		request, refused = readExportRequest(r)
	}
	if refused == nil {
		refused = g.export(w, r, c, request)
	}
	if refused != nil {
		g.fail(w, plainJSON, refused.Code.Status(), refused)
	}
}

func readExportRequest(r *http.Request) (exportRequest, *problem.Error) {
	var request exportRequest
	if !r.ProtoAtLeast(1, 1) {
		return request, problem.New(problem.BadInput,
			"over HTTP/1.0 a broken export looks whole: use HTTP/1.1 (in nginx, proxy_http_version 1.1)")
	}

	// Be strict: ignoring a parameter would export more events than were wanted.
	given, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return request, problem.New(problem.BadInput, "the parameters are not URL-encoded: %.100s", err)
	}
	for name, values := range given {
		if !slices.Contains([]string{"format", "filter", "query", "order"}, name) || len(values) > 1 {
			return request, problem.New(problem.BadInput,
				"parameter %.64q: use format, filter, query and order, once each", name)
		}
	}

	extension := strings.ToLower(cmp.Or(given.Get("format"), "jsonl"))
	if _, known := export.Formats[extension]; !known {
		return request, problem.New(problem.BadInput, "format: use jsonl or csv")
	}
	order, known := orders[strings.ToUpper(given.Get("order"))]
	if !known {
		return request, problem.New(problem.BadInput, "order: use NEWEST_FIRST or OLDEST_FIRST")
	}
	return exportRequest{
		extension: extension,
		filter:    given.Get("filter"),
		query:     given.Get("query"),
		order:     order,
	}, nil
}

// loggedFilter gives the request as an EventFilter, for the read log.
func (e exportRequest) loggedFilter() any {
	var structured any = e.filter
	if json.Valid([]byte(e.filter)) {
		structured = json.RawMessage(e.filter)
	}
	switch {
	case e.filter == "" && e.query == "":
		return nil
	case e.filter == "":
		return map[string]any{"query": e.query}
	case e.query == "":
		return structured
	default:
		return map[string]any{"query": e.query, "any": []any{structured}}
	}
}

// export sends the file. It returns a problem that came before the first byte. A later one aborts the response.
func (g *Gateway) export(w http.ResponseWriter, r *http.Request, c *caller, request exportRequest) *problem.Error {
	end, refused := g.quotas.beginExport(c)
	if refused != nil {
		return refused
	}
	defer end()
	memory, refused := g.leaseMemory(c, exportOverhead+parsedCopies*len(r.URL.RawQuery))
	if refused != nil {
		return refused
	}
	defer memory.Release()
	tooSlow := problem.Limit("export_timeout",
		"the export took more than %v: export shorter ranges of time", g.exportTimeout)
	ctx, cancel := context.WithTimeoutCause(fair.WithMemory(r.Context(), memory), g.exportTimeout, tooSlow)
	defer cancel()

	read := readlog.Read{Name: readlog.Export, Path: c.route, Filter: request.loggedFilter()}
	if err := g.reads.Reserve(c.poolCaller(), &read); err != nil {
		return c.refuse(errmap.From(err))
	}

	out := deadlineWriter{w}
	begun := false
	err := g.writeExport(ctx, c, request, func(text []byte) error {
		if !begun {
			// Record it at the start, or an export that never ends would never be recorded.
			begun = true
			c.record(read)
			setExportHeaders(w.Header(), request.extension)
		}
		if _, err := out.Write(text); err != nil {
			return errClientGone
		}
		if err := out.flush(); err != nil {
			return errClientGone
		}
		return nil
	})
	if err == nil {
		return nil
	}

	read.Problem = errmap.During(ctx, err)
	if !begun {
		c.record(read)
		return read.Problem
	}
	g.reportError(read.Problem)
	// End with a line that cannot be parsed, for a client that keeps the file and misses the transfer's error.
	_, _ = io.WriteString(out, export.Formats[request.extension].Broken+string(read.Problem.Code))
	_ = out.flush()
	panic(http.ErrAbortHandler)
}

// writeExport passes the events that the caller may see to emit, in the format of the request.
func (g *Gateway) writeExport(ctx context.Context, c *caller, request exportRequest, emit func([]byte) error) error {
	scope := g.rules().Scope(c.Caller, time.Now())
	where, err := g.api.FilterContext(ctx, scope, request.filter, request.query)
	if err != nil {
		return err
	}
	return export.Formats[request.extension].Write(ctx, export.Options{
		Store:  g.store,
		Scope:  scope,
		Search: store.Search{Where: where, Order: request.order},
		CPU:    g.pools.cpu,
		Emit:   emit,
	})
}

func setExportHeaders(header http.Header, extension string) {
	stamp := time.Now().UTC().Format("20060102T150405Z")
	header.Set("Content-Type", export.Formats[extension].MediaType+"; charset=utf-8")
	header.Set("Content-Disposition", fmt.Sprintf(`attachment; filename="trail-%s.%s"`, stamp, extension))
	header.Set("Cache-Control", "no-store")
}
