package gateway

import (
	"bufio"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trailkeep/test/harness"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// subscribe gives a function that waits for the next reply.
func subscribe(t *testing.T, client *http.Client, g *harness.Gateway, token string) (next func() string) {
	t.Helper()
	request := must(http.NewRequest(http.MethodGet, g.URL+"/graphql?query="+url.QueryEscape(`subscription { events(filter: {types: PROJECT}) { name } }`), nil))
	request.Header = http.Header{"Authorization": {"Bearer " + token}, "Accept": {"text/event-stream"}}
	client.Timeout = 2 * time.Minute
	response, err := client.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { response.Body.Close() })
	lines := bufio.NewScanner(response.Body)
	return func() string {
		for lines.Scan() {
			if reply, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
				return reply
			}
		}
		return fmt.Sprint("the stream ended: ", lines.Err())
	}
}

// issue writes a new certificate for loopback, and gives a client that trusts it alone.
func issue(t *testing.T, dir string) *http.Client {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate := must(x509.CreateCertificate(rand.Reader, template, template, public, private))
	for name, block := range map[string]*pem.Block{
		"tls.crt": {Type: "CERTIFICATE", Bytes: certificate}, "tls.key": {Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))},
	} {
		if err := os.WriteFile(filepath.Join(dir, name), pem.EncodeToMemory(block), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	trusted := x509.NewCertPool()
	trusted.AddCert(must(x509.ParseCertificate(certificate)))
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, ForceAttemptHTTP2: true}}
}

func get(client *http.Client, address string) (string, error) {
	response, err := client.Get(address)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return fmt.Sprintf("%s %d %s", response.Proto, response.StatusCode, text), err
}

func TestTLSWithRenewalAndAGracefulStop(t *testing.T) {
	s, dir := harness.Embedded(t), t.TempDir()
	config := writeFile(t, "trail.yaml", fmt.Sprintf("tls: {cert_file: %[1]s/tls.crt, key_file: %[1]s/tls.key}\n", dir))
	if r := s.Trail("serve", "--listen", "127.0.0.1:0", "--config", config).Run(t); r.Code == 0 || !strings.Contains(r.Stderr, "tls.crt") {
		t.Errorf("without the files: %+v", r)
	}
	client := issue(t, dir)
	g, token := s.Serve(t, "--config", config), s.Auditor(t, "acme")
	if got, err := get(client, g.URL+"/readyz"); got != "HTTP/2.0 200 ready\n" {
		t.Fatal(got, err)
	}
	next, file := subscribe(t, client, g, token), filepath.Join(dir, "audit.log")
	harness.Append(t, file, harness.Line("over TLS", 0, "project_id", "p"))
	g.Agent(t, "acme", filepath.Join(dir, "state"), "--once", "--ca-file", filepath.Join(dir, "tls.crt"), file).Succeed(t)
	if got := next(); !strings.Contains(got, "over TLS") {
		t.Error(got)
	}

	renewed := issue(t, dir)
	harness.Eventually(t, func() error { _, err := get(renewed, g.URL+"/healthz"); return err })
	last := subscribe(t, renewed, g, token)
	if code := g.Stop(t); code != 0 || !strings.Contains(next(), "stopping") || !strings.Contains(last(), "stopping") {
		t.Errorf("SIGTERM ended it with %d, or without a word to its subscribers", code)
	}
	var reads struct{ Events struct{ TotalCount int } }
	if s.Serve(t).Query(t, token, `{ events(filter: {names: "Events Subscribe"}) { totalCount } }`, nil, &reads); reads.Events.TotalCount != 2 {
		t.Errorf("%d of 2 subscriptions are on record", reads.Events.TotalCount)
	}
}

// The gateway reaches the real cluster through a proxy that the test takes away, while an agent
// writes straight to the cluster.
func TestAnOutageOfElasticsearchCostsASubscriberNothing(t *testing.T) {
	direct, dir := harness.Elasticsearch(t), t.TempDir()
	cluster, address := *direct.Cluster, harness.FreeAddress(t)
	connect := func() (disconnect func()) {
		proxy := httptest.NewUnstartedServer(httputil.NewSingleHostReverseProxy(must(url.Parse(direct.Cluster.URL))))
		proxy.Listener.Close()
		proxy.Listener = must(net.Listen("tcp", address))
		proxy.Start()
		t.Cleanup(proxy.Close)
		return proxy.Close
	}
	cluster.URL = "http://" + address
	s := harness.Store{DataDir: direct.DataDir, Cluster: &cluster}
	g, token := s.Serve(t, "--config", writeFile(t, "trail.yaml", "limits: {query_timeout: 5m}\n")), s.Auditor(t, "acme")
	expect := func(status, code string) {
		t.Helper()
		harness.Eventually(t, func() error {
			ready, err := get(http.DefaultClient, g.URL+"/readyz")
			reply := g.Ask(t, token, `{ events { totalCount } }`, nil)
			if !strings.Contains(ready, status) || reply.Code() != code || strings.Contains(fmt.Sprint(ready, reply), address) {
				return errors.Join(err, fmt.Errorf("%s, %+v", ready, reply))
			}
			return nil
		})
	}
	expect("503", "UNAVAILABLE")
	disconnect := connect()
	expect("200", "")
	next := subscribe(t, &http.Client{}, g, token)

	disconnect()
	expect("503", "UNAVAILABLE")
	file := filepath.Join(dir, "audit.log")
	harness.Append(t, file, harness.Line("held for an hour", time.Hour, "project_id", "p"))
	harness.Agent("--url", direct.Cluster.URL, "--index-prefix", cluster.Prefix, "--state-dir", filepath.Join(dir, "state"), "--organization", "acme", "--once", file).
		With("TRAIL_USERNAME="+cluster.Username, "TRAIL_PASSWORD="+cluster.Password).Succeed(t)
	connect()
	expect("200", "")
	if got := next(); !strings.Contains(got, "held for an hour") {
		t.Error(got)
	}

	var admin struct {
		Health struct {
			RetentionDays int
			Sources       []struct{ Name string }
		}
	}
	g.Query(t, token, `{ health { ok retentionDays findings { severity code summary remedy } days { day events } sources { name lastReceived } archive { lagSeconds } } }`, nil, &admin)
	if admin.Health.RetentionDays != 90 || len(admin.Health.Sources) == 0 {
		t.Errorf("health: %+v", admin)
	}
}
