package agent

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/agent/internal/follow"
	"trailkeep/agent/internal/send"
)

// unhealthyAfter is how long the store may take nothing before /healthz fails.
const unhealthyAfter = 30 * time.Second

// health is the reply of /healthz.
type health struct {
	Status          string  `json:"status"`
	Error           string  `json:"error,omitempty"`
	Files           int     `json:"files"`
	UnreadablePaths int     `json:"unreadable_paths"`
	LagBytes        int64   `json:"lag_bytes"`
	LagSeconds      float64 `json:"lag_seconds"`
	Stored          int64   `json:"stored"`
	Duplicate       int64   `json:"duplicate"`
	Late            int64   `json:"late"`
	Rejected        int64   `json:"rejected"`
	Retries         int64   `json:"retries"`
}

// monitor is what /metrics and /healthz tell of.
type monitor struct {
	sender *send.Sender
	status func() *follow.Status
}

func (m monitor) health() health {
	status := m.status()
	counts := &m.sender.Counts
	h := health{
		Status:          "ok",
		Files:           status.Files,
		UnreadablePaths: status.Unreadable,
		LagBytes:        status.LagBytes,
		Stored:          counts.Stored.Load(),
		Duplicate:       counts.Duplicate.Load(),
		Late:            counts.Late.Load(),
		Rejected:        counts.Rejected.Load(),
		Retries:         counts.Retries.Load(),
	}
	if !status.BehindSince.IsZero() {
		h.LagSeconds = time.Since(status.BehindSince).Round(time.Millisecond).Seconds()
	}
	if failure := m.sender.OldestFailure(); failure.Err != nil {
		h.Status = "retrying"
		h.Error = failure.Err.Error()
		if time.Since(failure.Since) > unhealthyAfter {
			h.Status = "stalled"
		}
	}
	return h
}

// metricsFormat is written by hand: Prometheus's client would add a quarter to the program for nine numbers.
const metricsFormat = `# HELP trail_agent_records_total Records by the store's answer.
# TYPE trail_agent_records_total counter
trail_agent_records_total{result="stored"} %d
trail_agent_records_total{result="duplicate"} %d
trail_agent_records_total{result="late"} %d
trail_agent_records_total{result="rejected"} %d
# HELP trail_agent_retries_total Requests that left something to send again.
# TYPE trail_agent_retries_total counter
trail_agent_retries_total %d
# HELP trail_agent_lag_bytes Bytes of the files that are not yet stored.
# TYPE trail_agent_lag_bytes gauge
trail_agent_lag_bytes %d
# HELP trail_agent_lag_seconds How long ago the oldest of those bytes was seen.
# TYPE trail_agent_lag_seconds gauge
trail_agent_lag_seconds %g
# HELP trail_agent_files Files that are followed.
# TYPE trail_agent_files gauge
trail_agent_files %d
# HELP trail_agent_unreadable_paths Files and folders that cannot be read.
# TYPE trail_agent_unreadable_paths gauge
trail_agent_unreadable_paths %d
`

func (m monitor) serve(address string, logger hclog.Logger) (stop func(), err error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("metrics_listen: %w", err)
	}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
		h := m.health()
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		fmt.Fprintf(w, metricsFormat, h.Stored, h.Duplicate, h.Late, h.Rejected, h.Retries,
			h.LagBytes, h.LagSeconds, h.Files, h.UnreadablePaths)
	})
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		h := m.health()
		w.Header().Set("Content-Type", "application/json")
		if h.Status == "stalled" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		_ = json.NewEncoder(w).Encode(h) // Only the caller could learn of a failure.
	})

	server := &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }() // It ends with ErrServerClosed.
	logger.Info("metrics at http://" + listener.Addr().String() + "/metrics")
	return func() { _ = server.Close() }, nil
}
