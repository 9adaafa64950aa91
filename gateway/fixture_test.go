package gateway_test

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"trailkeep/gateway"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/auth/identity"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
	"trailkeep/internal/store/storetest"
)

// patience bounds each wait. It tests nothing: a wait ends as soon as it can.
const patience = time.Minute

type object = map[string]any

// trail is a gateway on loopback, over a real store that can be made to fail.
type trail struct {
	t       *testing.T
	url     string
	signer  *identity.Signer
	backend *faulty
	dataDir string
	client  *http.Client
	stop    func()
	rules   atomic.Pointer[[]*rule.Rule]
}

func start(t *testing.T, subject storetest.Subject, changes ...func(*settings.Settings)) *trail {
	t.Helper()
	s := settings.Default()
	s.DataDir, s.Gateway.Limits.OperationsPerSecond = t.TempDir(), 100_000
	for _, change := range changes {
		change(&s)
	}
	signer, err := identity.OpenSigner(s.DataDir)
	must(t, err)
	backend := &faulty{Subject: subject}
	records := store.New(backend)
	if surveyor, ok := subject.Backend.(store.Surveyor); ok {
		records = store.New(struct {
			*faulty
			store.Surveyor
		}{backend, surveyor})
	}
	tr := &trail{t: t, signer: signer, backend: backend, dataDir: s.DataDir}
	g, err := gateway.New(gateway.Options{Store: records, Settings: s, Signer: signer, Rule: tr.rule})
	must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- g.Serve(ctx, listener) }()
	client := &http.Client{Timeout: patience, Transport: &http.Transport{}}
	stop := sync.OnceFunc(func() {
		client.CloseIdleConnections()
		cancel()
		must(t, <-served)
	})
	t.Cleanup(stop)
	tr.url, tr.client, tr.stop = "http://"+listener.Addr().String(), client, stop
	return tr
}

func embedded(t *testing.T, changes ...func(*settings.Settings)) *trail {
	t.Helper()
	return start(t, storetest.Embedded(t, t.TempDir()), changes...)
}

func onBoth(t *testing.T, test func(*testing.T, *trail), changes ...func(*settings.Settings)) {
	storetest.OnBoth(t, func(t *testing.T, subject storetest.Subject) { test(t, start(t, subject, changes...)) })
}

func limits(change func(*settings.Limits)) func(*settings.Settings) {
	return func(s *settings.Settings) { change(&s.Gateway.Limits) }
}

func policy(p access.Policy) func(*settings.Settings) {
	return func(s *settings.Settings) { s.FieldPolicy = p }
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still not so: %s", what)
		}
	}
}

// faulty counts searches, and calls a hook before each request to the store.
type faulty struct {
	storetest.Subject
	hook     atomic.Pointer[func(ctx context.Context, method string) error]
	searches atomic.Int64
}

var errDown = fmt.Errorf("%w: switched off by the test", store.ErrUnavailable)

func (f *faulty) setHook(hook func(context.Context, string) error) { f.hook.Store(&hook) }

func (f *faulty) setDown(down bool) {
	if f.hook.Store(nil); down {
		f.setHook(func(context.Context, string) error { return errDown })
	}
}

func (f *faulty) before(ctx context.Context, method string) error {
	if hook := f.hook.Load(); hook != nil {
		return (*hook)(ctx, method)
	}
	return nil
}

func (f *faulty) Ready(ctx context.Context) error {
	if err := f.before(ctx, "Ready"); err != nil {
		return err
	}
	return f.Subject.Ready(ctx)
}

func (f *faulty) Write(ctx context.Context, records []event.Record) ([]store.WriteResult, error) {
	if err := f.before(ctx, "Write"); err != nil {
		return nil, err
	}
	return f.Subject.Write(ctx, records)
}

func (f *faulty) Search(ctx context.Context, searches []store.Search) ([][]*event.Event, error) {
	f.searches.Add(1)
	if err := f.before(ctx, "Search"); err != nil {
		return nil, err
	}
	return f.Subject.Search(ctx, searches)
}

func (f *faulty) Count(ctx context.Context, filters []filter.Expr) ([]int64, error) {
	f.searches.Add(1)
	if err := f.before(ctx, "Count"); err != nil {
		return nil, err
	}
	return f.Subject.Count(ctx, filters)
}

func (f *faulty) Arrivals(ctx context.Context, after store.Position, limit int) ([]event.Record, store.Position, error) {
	if err := f.before(ctx, "Arrivals"); err != nil {
		return nil, nil, err
	}
	return f.Subject.Arrivals(ctx, after, limit)
}

// line writes a native event of this name and age. Keys and values follow in turn.
func line(name string, age time.Duration, more ...any) string {
	fields := object{"event_name": name, "event_time": time.Now().Add(-age)}
	for i := 0; i < len(more); i += 2 {
		fields[more[i].(string)] = more[i+1]
	}
	return encode(fields)
}

func encode(value any) string {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return string(text)
}

func records(t testing.TB, organization string, lines ...string) (all []event.Record) {
	t.Helper()
	n, err := normalise.New(normalise.Options{Organization: organization, Source: "test"})
	must(t, err)
	chain := event.NewChain(organization, "test")
	for _, text := range lines {
		all = append(all, n.Read(normalise.Input{Text: []byte(text), File: "audit.log", ReadAt: time.Now()}, &chain).Clone())
	}
	return all
}

// put stores events of the organization acme behind the gateway's back, as an agent with a key to Elasticsearch does.
func (tr *trail) put(lines ...string) {
	tr.t.Helper()
	tr.backend.MustWrite(tr.t, store.Stored, records(tr.t, "acme", lines...)...)
	tr.backend.Settle()
}

type roles = map[string]access.Role

var auditor = access.Caller{Login: "auditor@example.com", Organization: "acme", OrganizationRole: access.OrganizationAdmin, Projects: roles{"*": access.ProjectAdmin}}

// member sees no organization event, and so none of the gateway's record of reads.
func member(projects roles) access.Caller {
	return access.Caller{Login: "kim@example.com", Organization: "acme", Projects: projects}
}

var everyProject = member(roles{"*": access.ProjectReader})

func (tr *trail) token(caller access.Caller) string {
	token, err := tr.signer.Token(caller, time.Hour)
	must(tr.t, err)
	return token
}

// open sends a request. Header names and values follow in turn.
func (tr *trail) open(method, path, token, body string, headers ...string) *http.Response {
	tr.t.Helper()
	request, err := http.NewRequest(method, tr.url+path, strings.NewReader(body))
	must(tr.t, err)
	request.Header.Set("Content-Type", "application/json")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := tr.client.Do(request)
	must(tr.t, err)
	return response
}

type reply struct {
	status int
	header http.Header
	text   string
	Data   json.RawMessage
	Errors []replyError
}

type replyError struct {
	Message    string
	Path       []any
	Extensions struct {
		Code     string
		Position int
	}
}

func parseReply(text string) (r reply) {
	r.text = text
	_ = json.Unmarshal([]byte(text), &r) // Not every route answers in JSON.
	return r
}

func (tr *trail) do(method, path, token, body string, headers ...string) reply {
	tr.t.Helper()
	response := tr.open(method, path, token, body, headers...)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(tr.t, err)
	r := parseReply(string(text))
	r.status, r.header = response.StatusCode, response.Header
	return r
}

func operation(query string, variables ...object) object {
	body := object{"query": query}
	if len(variables) > 0 {
		body["variables"] = variables[0]
	}
	return body
}

func (tr *trail) ask(caller access.Caller, query string, variables ...object) reply {
	tr.t.Helper()
	return tr.do(http.MethodPost, "/graphql", tr.token(caller), encode(operation(query, variables...)))
}

func (r reply) code() string {
	if len(r.Errors) == 0 {
		return ""
	}
	return r.Errors[0].Extensions.Code
}

// is checks that there is no error, and that the data is this JSON.
func (r reply) is(t *testing.T, want string) {
	t.Helper()
	if len(r.Errors) > 0 {
		t.Errorf("errors: %.1000s", r.text)
	}
	r.has(t, want)
}

func (r reply) has(t *testing.T, want string) {
	t.Helper()
	var compact bytes.Buffer
	must(t, json.Compact(&compact, []byte(want)))
	if string(r.Data) != compact.String() {
		t.Errorf("\n got %.3000s\nwant %.3000s", r.Data, &compact)
	}
}

// fails checks the first error's code and a piece of its message.
func (r reply) fails(t *testing.T, code, words string) {
	t.Helper()
	if r.code() != code || !strings.Contains(r.Errors[0].Message, words) {
		t.Errorf("want %s with %q, got %d %.500s", code, words, r.status, r.text)
	}
}

func (r reply) into(t *testing.T, out any) {
	t.Helper()
	if len(r.Errors) > 0 {
		t.Fatalf("errors: %.1000s", r.text)
	}
	must(t, json.Unmarshal(r.Data, out))
}

// stream is a subscription over server-sent events.
type stream struct {
	t     *testing.T
	lines *bufio.Reader
	close func() error
}

// subscribe returns once the subscription is in place.
func (tr *trail) subscribe(token, query string, variables ...object) *stream {
	tr.t.Helper()
	response := tr.open(http.MethodPost, "/graphql", token, encode(operation(query, variables...)), "Accept", "text/event-stream")
	tr.t.Cleanup(func() { response.Body.Close() })
	if response.StatusCode != http.StatusOK {
		tr.t.Fatalf("subscribe: %s", response.Status)
	}
	return &stream{t: tr.t, lines: bufio.NewReader(response.Body), close: response.Body.Close}
}

// next gives the empty reply for the end.
func (s *stream) next() reply {
	s.t.Helper()
	for {
		text, err := s.lines.ReadString('\n')
		must(s.t, err)
		if data, ok := strings.CutPrefix(text, "data:"); ok {
			return parseReply(strings.TrimSpace(data))
		}
	}
}
