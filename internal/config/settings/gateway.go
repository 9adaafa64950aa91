package settings

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"net/url"
	"runtime"
	"strings"
	"time"

	"trailkeep/internal/auth/identity"
	"trailkeep/internal/event"
	"trailkeep/internal/server/ingest"
)

// Gateway has the settings of trail serve's HTTP side.
type Gateway struct {
	// SigningKeyFile is a key that replicas share. It is only read. Empty means a key in the data folder.
	SigningKeyFile string `yaml:"signing_key_file"`
	// RevokedTokensFile lists the IDs of revoked tokens. Empty means a file in the data folder.
	RevokedTokensFile string `yaml:"revoked_tokens_file"`
	TLS               TLS    `yaml:"tls"`
	// AllowedOrigins lists the other sites whose pages may call the gateway. * stands for all.
	AllowedOrigins []string `yaml:"allowed_origins"`
	// TrustedProxies lists the addresses or CIDR ranges whose X-Forwarded-For is believed.
	TrustedProxies []string      `yaml:"trusted_proxies"`
	OIDC           identity.OIDC `yaml:"oidc"`
	Limits         Limits        `yaml:"limits"`
	Ingest         ingest.Config `yaml:"ingest"`
}

// TLS names a PEM certificate chain and its key. Without them the gateway speaks plain HTTP.
type TLS struct {
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`
}

// Limits bound what one request or caller may ask.
type Limits struct {
	EventBytes int `yaml:"event_bytes"`
	EventDepth int `yaml:"event_depth"`
	BulkBytes  int `yaml:"bulk_bytes"`

	RequestBytes     int           `yaml:"request_bytes"`
	QueryTokens      int           `yaml:"query_tokens"`
	QueryDepth       int           `yaml:"query_depth"`
	QueryCost        int           `yaml:"query_cost"`
	QueryTimeout     time.Duration `yaml:"query_timeout"`
	FilterConditions int           `yaml:"filter_conditions"`
	PageSize         int           `yaml:"page_size"`
	ReplyBytes       int           `yaml:"reply_bytes"`

	OperationsPerSecond int           `yaml:"operations_per_second"`
	Subscriptions       int           `yaml:"subscriptions"`
	SubscriptionBacklog int           `yaml:"subscription_backlog"`
	Exports             int           `yaml:"exports"`
	ExportTimeout       time.Duration `yaml:"export_timeout"`

	// MemoryBytes is for all requests that read, of all organizations.
	MemoryBytes int `yaml:"memory_bytes"`
	// StoreReads is how many searches and counts the store is asked at once. Zero means a number that
	// grows with the cores.
	StoreReads int `yaml:"store_reads"`
}

// Reads gives StoreReads or its default, which leaves one of the embedded store's connections free.
func (l Limits) Reads() int { return cmp.Or(l.StoreReads, max(8, 2*runtime.GOMAXPROCS(0))-1) }

func defaultGateway() Gateway {
	return Gateway{Limits: Limits{
		EventBytes:          event.DefaultMaxBytes,
		EventDepth:          event.DefaultMaxDepth,
		BulkBytes:           32 << 20,
		RequestBytes:        1 << 20,
		QueryTokens:         10_000,
		QueryDepth:          15,
		QueryCost:           250_000,
		QueryTimeout:        30 * time.Second,
		FilterConditions:    500,
		PageSize:            1000,
		ReplyBytes:          64 << 20,
		OperationsPerSecond: 100,
		Subscriptions:       20,
		SubscriptionBacklog: 10_000,
		Exports:             4,
		ExportTimeout:       time.Hour,
		MemoryBytes:         384 << 20,
	}}
}

func (g Gateway) check(report report) {
	if (g.TLS.CertFile == "") != (g.TLS.KeyFile == "") {
		report("tls", errors.New("give both cert_file and key_file"))
	}
	for i, origin := range g.AllowedOrigins {
		report(fmt.Sprintf("allowed_origins[%d]", i), checkOrigin(origin))
	}
	for i, proxy := range g.TrustedProxies {
		if _, ok := parseRange(proxy); !ok {
			report(fmt.Sprintf("trusted_proxies[%d]", i), fmt.Errorf("%q: use an address or a CIDR range", proxy))
		}
	}
	g.OIDC.Check(func(key string, problem error) { report("oidc."+key, problem) })
	g.Limits.check(report)
	g.Ingest.Check(func(key string, problem error) { report("ingest."+key, problem) })
}

func checkOrigin(origin string) error {
	if origin == "*" {
		return nil
	}
	address, err := url.Parse(origin)
	hostOnly := err == nil && address.Host != "" && strings.EqualFold(origin, address.Scheme+"://"+address.Host)
	if hostOnly && !strings.Contains(origin, "*") {
		return nil
	}
	return fmt.Errorf(`%q: use a scheme and a host with no path, such as https://app.example.com, or "*"`, origin)
}

func parseRange(text string) (netip.Prefix, bool) {
	if address, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(address, address.BitLen()), true
	}
	prefix, err := netip.ParsePrefix(text)
	return prefix, err == nil
}

// Proxies gives TrustedProxies as ranges.
func (g Gateway) Proxies() (ranges []netip.Prefix) {
	for _, proxy := range g.TrustedProxies {
		if prefix, ok := parseRange(proxy); ok {
			ranges = append(ranges, prefix)
		}
	}
	return ranges
}

func (l Limits) check(report report) {
	const huge = 1 << 30
	for _, limit := range []struct {
		key         string
		value, most int
	}{
		{"event_bytes", l.EventBytes, huge},
		{"event_depth", l.EventDepth, 10_000},
		{"bulk_bytes", l.BulkBytes, huge},
		{"request_bytes", l.RequestBytes, huge},
		{"query_tokens", l.QueryTokens, 1_000_000},
		{"query_depth", l.QueryDepth, 1000},
		{"query_cost", l.QueryCost, huge},
		{"filter_conditions", l.FilterConditions, huge},
		{"reply_bytes", l.ReplyBytes, huge},
		// A page is read with one event more, and a store gives at most 10,000.
		{"page_size", l.PageSize, 9999},
		{"operations_per_second", l.OperationsPerSecond, huge},
		{"subscriptions", l.Subscriptions, huge},
		{"subscription_backlog", l.SubscriptionBacklog, huge},
		{"exports", l.Exports, huge},
	} {
		report("limits."+limit.key, within(&limit.value, 1, limit.most))
	}
	report("limits.memory_bytes", within(&l.MemoryBytes, 1<<20, math.MaxInt/2))
	report("limits.store_reads", within(&l.StoreReads, 0, 10_000))
	report("limits.query_timeout", checkTimeout(l.QueryTimeout))
	report("limits.export_timeout", checkTimeout(l.ExportTimeout))
}

func checkTimeout(timeout time.Duration) error {
	if timeout < time.Millisecond {
		return errors.New("use a duration with its unit, such as 30s")
	}
	return nil
}
