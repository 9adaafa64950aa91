package gateway

import (
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"trailkeep/internal/server/readlog"
)

// metrics are served without a token, so every label's value is a constant of this program.
type metrics struct {
	registry      *prometheus.Registry
	requests      *prometheus.CounterVec
	durations     *prometheus.HistogramVec
	errors        *prometheus.CounterVec
	documents     *prometheus.CounterVec
	subscriptions prometheus.Gauge
}

func newMetrics(reads *readlog.Log) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector())
	registry.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	add.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "trail_read_events_waiting",
		Help: "Read events that are not stored yet.",
	}, func() float64 {
		waiting, _ := reads.Counts()
		return float64(waiting)
	})
	add.NewCounterFunc(prometheus.CounterOpts{
		Name: "trail_read_events_lost_total",
		Help: "Read events that could not be kept.",
	}, func() float64 {
		_, lost := reads.Counts()
		return float64(lost)
	})
	return &metrics{
		registry: registry,
		requests: add.NewCounterVec(prometheus.CounterOpts{
			Name: "trail_http_requests_total",
			Help: "Finished requests, by route and HTTP status.",
		}, []string{"route", "code"}),
		durations: add.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "trail_http_request_duration_seconds",
			Help:    "The time that requests took, without subscriptions.",
			Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30},
		}, []string{"route"}),
		errors: add.NewCounterVec(prometheus.CounterOpts{
			Name: "trail_errors_total",
			Help: "Replies with errors, by the code of the first.",
		}, []string{"code"}),
		documents: add.NewCounterVec(prometheus.CounterOpts{
			Name: "trail_ingest_documents_total",
			Help: "Records sent to /_bulk and /events, by what became of them.",
		}, []string{"result"}),
		subscriptions: add.NewGauge(prometheus.GaugeOpts{
			Name: "trail_subscriptions",
			Help: "Running subscriptions.",
		}),
	}
}

func (m *metrics) handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// measure counts a route's requests, and times those that are not subscriptions.
func (m *metrics) measure(route string, next http.HandlerFunc) http.Handler {
	labels := prometheus.Labels{"route": route}
	counted := promhttp.InstrumentHandlerCounter(m.requests.MustCurryWith(labels), next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		timer := prometheus.NewTimer(m.durations.With(labels))
		counted.ServeHTTP(w, r)
		if w.Header().Get("Upgrade") == "" && !strings.HasPrefix(w.Header().Get("Content-Type"), eventStream) {
			timer.ObserveDuration()
		}
	})
}
