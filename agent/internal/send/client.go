package send

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/elastic/elastic-transport-go/v8/elastictransport"
	"github.com/elastic/go-elasticsearch/v8/esapi"
	"github.com/klauspost/compress/gzip"
)

// Connection says where the store is and how to log in.
type Connection struct {
	URL    string
	CAFile string
	// APIKey is asked before each request. If it is nil or gives "", the user name is used, if any.
	APIKey             func() (string, error)
	Username, Password string
	Compress           bool
	// Timeout bounds one request.
	Timeout time.Duration
	// Transport, if set, replaces the network.
	Transport http.RoundTripper
}

// ParseURL checks the address of a store.
func ParseURL(text string) (*url.URL, error) {
	address, err := url.Parse(strings.TrimSuffix(strings.TrimRight(text, "/"), "/_bulk"))
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Host == "" {
		return nil, errors.New("use the address of a gateway or of Elasticsearch, such as https://trail.example.com:8080")
	}
	if address.User != nil {
		return nil, errors.New("it holds a login: use TRAIL_USERNAME and TRAIL_PASSWORD instead")
	}
	return address, nil
}

// ReadAuthorities reads a PEM file.
func ReadAuthorities(path string) (*x509.CertPool, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return pool, nil
}

type client struct {
	Connection
	transport *elastictransport.Client
	network   *http.Transport
	packers   sync.Pool
	// gatewayDays is the retention that a gateway has stated, or zero.
	gatewayDays atomic.Int64
}

func newClient(c Connection) (*client, error) {
	address, err := ParseURL(c.URL)
	if err != nil {
		return nil, fmt.Errorf("url: %w", err)
	}
	network := http.DefaultTransport.(*http.Transport).Clone()
	network.MaxIdleConnsPerHost, network.DisableCompression = 64, true
	network.DialContext = dialDirect(network.DialContext)
	if c.CAFile != "" {
		network.TLSClientConfig = &tls.Config{MinVersion: tls.VersionTLS12}
		if network.TLSClientConfig.RootCAs, err = ReadAuthorities(c.CAFile); err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
	}
	if c.Transport == nil {
		c.Transport = network
	}
	transport, err := elastictransport.NewClient(elastictransport.WithURLs(address), elastictransport.WithTransport(c.Transport), elastictransport.WithDisableRetry())
	return &client{Connection: c, transport: transport, network: network}, err
}

// Perform gives the request its length, which esapi knows only of the standard library's readers.
func (c *client) Perform(r *http.Request) (*http.Response, error) {
	if lent, ok := r.Body.(*loan); ok {
		r.ContentLength = int64(len(lent.rest))
	}
	return c.transport.Perform(r)
}

// failure is the store's word on an item or on a whole request.
type failure struct {
	Status int `json:"status"`
	Cause  struct {
		Type   string `json:"type"`
		Reason string `json:"reason"`
	} `json:"error"`
	// Index is a gateway's mark on an event that it filed as late.
	Index string `json:"_index"`
}

// maxReason bounds what a store's message adds to a log line or to a rejected record.
const maxReason = 500

func (f failure) Error() string {
	text := fmt.Sprintf("the store answered %d %s", f.Status, http.StatusText(f.Status))
	for _, part := range []string{f.Cause.Type, f.Cause.Reason[:min(len(f.Cause.Reason), maxReason)]} {
		if part != "" {
			text += ": " + strings.ToValidUTF8(part, "")
		}
	}
	return text
}

var (
	errNotBulk = errors.New("the reply is not that of _bulk: check --url")
	filterPath = []string{"errors", "items.*.status", "items.*.error.type", "items.*.error.reason"}
)

// maxReply is far above any true reply to maxItems documents.
const maxReply = 16 << 20

// post sends a body of so many items. It gives their answers, or none if all were created.
func (c *client) post(ctx context.Context, body []byte, items int) ([]failure, error) {
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	header, err := c.header()
	if err != nil {
		return nil, err
	}
	if c.Compress {
		p := c.pack(body)
		defer c.packers.Put(p)
		body = p.packed.Bytes()
	}
	lent := &loan{rest: body}
	defer lent.recall()
	response, err := esapi.BulkRequest{Body: lent, FilterPath: filterPath, Header: header}.Do(lent.offer(ctx), c)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	reply := replies.Get().(*bytes.Buffer)
	defer replies.Put(reply)
	reply.Reset()
	_, err = reply.ReadFrom(io.LimitReader(response.Body, maxReply))
	if response.StatusCode != http.StatusOK {
		return nil, refusal(response.StatusCode, reply.Bytes())
	} else if err != nil {
		return nil, fmt.Errorf("read the reply: %w", err)
	}
	if days, err := strconv.ParseInt(response.Header.Get("Trailkeep-Retention-Days"), 10, 64); err == nil {
		c.gatewayDays.Store(days)
	}
	return parseReply(reply.Bytes(), items)
}

var replies = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func (c *client) header() (http.Header, error) {
	header := http.Header{"Content-Type": {"application/x-ndjson"}, "User-Agent": {"trail-agent"}}
	if c.Compress {
		header.Set("Content-Encoding", "gzip")
	}
	if c.Username != "" {
		header.Set("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(c.Username+":"+c.Password)))
	}
	if c.APIKey == nil {
		return header, nil
	}
	key, err := c.APIKey()
	if key != "" {
		header.Set("Authorization", "ApiKey "+key)
	}
	return header, err
}

type packer struct {
	writer *gzip.Writer
	packed bytes.Buffer
}

func (c *client) pack(body []byte) *packer {
	p, reused := c.packers.Get().(*packer)
	if !reused {
		p = new(packer)
		p.writer, _ = gzip.NewWriterLevel(nil, gzip.BestSpeed) // The level is valid.
	}
	p.packed.Reset()
	p.writer.Reset(&p.packed)
	_, _ = p.writer.Write(body) // A buffer takes everything.
	_ = p.writer.Close()
	return p
}

func refusal(status int, reply []byte) failure {
	var f failure
	_ = json.Unmarshal(reply, &f) // A proxy's page leaves the status to speak for itself.
	f.Status = status
	return f
}

func parseReply(reply []byte, items int) ([]failure, error) {
	// Decoding would cost a third as much as making the records did.
	if bytes.Contains(reply, []byte(`"errors":false`)) && bytes.Count(reply, []byte(`"status":201`)) == items && !bytes.Contains(reply, []byte("-late-")) {
		return nil, nil
	}
	var decoded struct {
		Items []struct{ Create failure }
	}
	if json.Unmarshal(reply, &decoded) != nil || len(decoded.Items) != items {
		return nil, errNotBulk
	}
	answers := make([]failure, items)
	for i, item := range decoded.Items {
		answers[i] = item.Create
	}
	return answers, nil
}
