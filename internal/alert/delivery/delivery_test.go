package delivery_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"mime/quotedprintable"
	"net"
	"net/http"
	"net/http/httptest"
	"net/mail"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
	"github.com/hashicorp/go-hclog"
	"github.com/slack-go/slack"

	"trailkeep/internal/alert"
	"trailkeep/internal/alert/alerttest"
	"trailkeep/internal/alert/delivery"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/event"
)

var eventually = alerttest.Eventually

const markup = "<!channel> <https://example.com|*x*> @here &\r\nBcc: x@example.com\r\n.\r\n\u202e"

func newAlert(organization, name string, severity rule.Severity) alert.Alert {
	return alert.Alert{
		ID: event.GatewayID(name), Organization: organization, Type: event.TypeProject, Project: "web", Time: time.Now().UTC(),
		Details: alert.Details{
			Rule: name, Title: "Title <b>\nof it", Author: "The Author", Severity: severity, Sender: "sender",
			Group: []alert.Value{{Key: "user", Value: markup}, {Key: "long", Value: strings.Repeat("&", 1024)}},
		},
	}
}

func webhook(name, organization string, r *alerttest.Receiver) delivery.Destination {
	return delivery.Destination{Name: name, Organization: organization, Webhook: &delivery.Webhook{URL: r.URL + "/" + name, SecretFile: r.SecretFile}}
}

func open(t *testing.T, o delivery.Options, saved map[string]delivery.Queue) *delivery.Outbox {
	t.Helper()
	for _, d := range o.Destinations {
		d.Check(func(key string, problem error) {
			if problem != nil {
				t.Fatalf("%s: %v", key, problem)
			}
		})
	}
	o.PublicURL, o.FirstPause = "https://trail.example.com/", time.Millisecond
	if o.Logger == nil {
		o.Logger = hclog.NewNullLogger()
	}
	box, err := delivery.NewOutbox(o, saved)
	if err != nil {
		t.Fatal(err)
	}
	return box
}

func run(t *testing.T, box *delivery.Outbox) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { box.Run(ctx, func() {}) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func drain(t *testing.T, box *delivery.Outbox) {
	t.Helper()
	defer run(t, box)()
	eventually(t, "all is sent", func() bool {
		for _, q := range box.Queues() {
			if len(q.Waiting) > 0 {
				return false
			}
		}
		return true
	})
}

func TestAnAlertGoesOnlyWhereTheConfigSays(t *testing.T) {
	r := alerttest.NewReceiver(t)
	urgent := webhook("urgent", "acme", r)
	urgent.MinSeverity = "high"
	box := open(t, delivery.Options{Destinations: []delivery.Destination{webhook("acme", "acme", r), webhook("all", "*", r), urgent}}, nil)
	box.Add(newAlert("acme", "low", "low"), nil)
	box.Add(newAlert("acme", "high", "high"), nil)
	box.Add(newAlert("other", "theirs", "critical"), nil)
	box.Add(newAlert("acme", "named", "high"), []string{"urgent"})
	box.Add(newAlert("other", "named-theirs", "high"), []string{"acme"})
	drain(t, box)

	var got []string
	for _, m := range r.Taken() {
		got = append(got, m.Path+" "+m.Data.Rule)
		if m.ID != event.GatewayID(m.Data.Rule) || m.Data.URL != "https://trail.example.com/?alert="+m.ID || !strings.Contains(m.Body, "The Author") {
			t.Errorf("%+v", m)
		}
	}
	slices.Sort(got)
	if want := "/acme high,/acme low,/all high,/all low,/all theirs,/urgent high,/urgent named"; strings.Join(got, ",") != want {
		t.Errorf("%q", got)
	}
}

func TestReservedValuesStayHere(t *testing.T) {
	r := alerttest.NewReceiver(t)
	box := open(t, delivery.Options{
		Destinations: []delivery.Destination{webhook("hook", "*", r)},
		Policy:       access.Policy{access.UserLogin: {access.ProjectAdmin}, access.Raw: nil},
	}, nil)
	reserved, free := newAlert("acme", "reserved", "low"), newAlert("acme", "free", "low")
	free.IndependentOf = []string{access.UserLogin}
	box.Add(reserved, nil)
	box.Add(free, nil)
	drain(t, box)
	taken := r.Taken()
	for _, secret := range []string{"channel", "web", reserved.ID} {
		if strings.Contains(taken[0].Body+taken[0].ID, secret) {
			t.Errorf("%q is in %s", secret, taken[0].Body)
		}
	}
	if !strings.Contains(taken[1].Body, "channel") {
		t.Errorf("the values are missing from %s", taken[1].Body)
	}
}

func TestADeadDestinationHoldsUpNoOtherAndKeepsItsSecret(t *testing.T) {
	r := alerttest.NewReceiver(t)
	release := make(chan struct{})
	hanging := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-release }))
	defer hanging.Close()
	defer close(release)
	redirecting := httptest.NewServer(http.RedirectHandler(r.URL+"/redirected", http.StatusTemporaryRedirect))
	defer redirecting.Close()
	breaking := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer breaking.Close()

	destinations := []delivery.Destination{webhook("good", "*", r)}
	for name, server := range map[string]*httptest.Server{"hanging": hanging, "redirecting": redirecting, "breaking": breaking} {
		t.Setenv(name, server.URL+"/hush")
		destinations = append(destinations, delivery.Destination{Name: name, Organization: "*", Slack: &delivery.Slack{URLEnv: name}})
	}
	var log bytes.Buffer
	box := open(t, delivery.Options{Destinations: destinations, Logger: hclog.New(&hclog.LoggerOptions{Output: &log})}, nil)
	stop := run(t, box)
	box.Add(newAlert("acme", "one", "low"), nil)
	box.Add(newAlert("acme", "two", "low"), nil)
	eventually(t, "the good one has both", func() bool {
		q := box.Queues()
		return len(r.Taken()) == 2 && strings.Contains(q["redirecting"].Error, "307") && q["breaking"].Error != ""
	})
	stop()
	if told := fmt.Sprint(box.Queues()) + log.String(); strings.Contains(told, "hush") || len(r.Tries()) != 2 {
		t.Errorf("%s\n%+v", told, r.Tries())
	}
}

func TestQueuesAreBoundedAndOrganizationsTakeTurns(t *testing.T) {
	r := alerttest.NewReceiver(t)
	options := delivery.Options{Destinations: []delivery.Destination{webhook("hook", "*", r)}}
	box := open(t, options, nil)
	for i := range 1005 {
		box.Add(newAlert("loud", fmt.Sprint(i), "low"), nil)
	}
	box.Add(newAlert("quiet", "quiet", "low"), nil)
	saved := box.Queues()
	if q := saved["hook"]; len(q.Waiting) != 1001 || q.RecentlyDropped() != 5 {
		t.Fatalf("%d wait, and %d are dropped", len(q.Waiting), q.Dropped)
	}

	// The first has been tried for long enough, and fails once more.
	saved["hook"].Waiting[0].Since = time.Now().Add(-4 * event.Day)
	var tries atomic.Int64
	r.RefuseWhen(func() bool { return tries.Add(1) == 1 })
	box = open(t, options, saved)
	stop := run(t, box)
	eventually(t, "some are sent", func() bool { return len(r.Taken()) > 1 })
	stop()
	if first := r.Taken()[0]; first.Data.Rule != "quiet" || box.Queues()["hook"].Dropped != 6 {
		t.Errorf("%+v, with %d dropped", first.Data, box.Queues()["hook"].Dropped)
	}

	options.Destinations[0].Organization = "quiet"
	if waiting := open(t, options, saved).Queues()["hook"].Waiting; len(waiting) != 1 {
		t.Errorf("%d wait for a destination that is now another organization's", len(waiting))
	}
}

func TestSlackGetsEventTextAsPlainText(t *testing.T) {
	var got slack.WebhookMessage
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if err := json.NewDecoder(r.Body).Decode(&got); err != nil {
			t.Error(err)
		}
	}))
	defer server.Close()
	t.Setenv("SLACK", server.URL)
	box := open(t, delivery.Options{Destinations: []delivery.Destination{{Name: "s", Organization: "*", Slack: &delivery.Slack{URLEnv: "SLACK"}}}}, nil)
	a := newAlert("acme", "a", "high")
	box.Add(a, nil)
	drain(t, box)

	link := "<https://trail.example.com/?alert=" + a.ID + "|Open its events>"
	if want := `[high] Title &lt;b&gt;\nof it (rule by The Author) ` + link; got.Text != want {
		t.Errorf("%q", got.Text)
	}
	var plain string
	for _, block := range got.Blocks.BlockSet {
		var text *slack.TextBlockObject
		if section, ok := block.(*slack.SectionBlock); ok {
			text = section.Text
		} else {
			text = block.(*slack.ContextBlock).ContextElements.Elements[0].(*slack.TextBlockObject)
		}
		if err := text.Validate(); err != nil || text.Type != slack.PlainTextType && text.Text != link {
			t.Errorf("%+v: %v", text, err)
		}
		if text.Type == slack.PlainTextType {
			plain += text.Text
		}
	}
	if strings.ContainsAny(plain, "<>\n\u202e") || !strings.Contains(plain, "user: &lt;!channel&gt;") {
		t.Error(plain)
	}
}

// mailbox is a session of an SMTP server, which refuses the first mail.
type mailbox struct {
	login   string
	to      []string
	letters [][]byte
}

func (*mailbox) Reset()                               {}
func (*mailbox) Logout() error                        { return nil }
func (*mailbox) Mail(string, *smtp.MailOptions) error { return nil }
func (*mailbox) AuthMechanisms() []string             { return []string{sasl.Plain} }

func (m *mailbox) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		m.login = user + ":" + password
		return nil
	}), nil
}

func (m *mailbox) Rcpt(to string, _ *smtp.RcptOptions) error {
	m.to = append(m.to, to)
	return nil
}

func (m *mailbox) Data(r io.Reader) error {
	letter, err := io.ReadAll(r)
	m.letters = append(m.letters, letter)
	if len(m.letters) == 1 {
		return &smtp.SMTPError{Code: 451, Message: "later"}
	}
	return err
}

// startSMTP gives the settings that reach a new server.
func startSMTP(t *testing.T, security string, box *mailbox) *delivery.SMTP {
	certified := httptest.NewTLSServer(nil)
	certified.Close()
	caFile := filepath.Join(t.TempDir(), "ca.pem")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	err = errors.Join(err, os.WriteFile(caFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certified.Certificate().Raw}), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	settings := &delivery.SMTP{
		Host: "127.0.0.1", Port: listener.Addr().(*net.TCPAddr).Port, Security: security, CAFile: caFile,
		From: "Trail <trail@example.com>", To: []string{"team@example.com"},
	}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return box, nil }))
	if security != "none" {
		t.Setenv("PASSWORD", "hush")
		settings.Username, settings.PasswordEnv = "trail", "PASSWORD"
		server.TLSConfig = &tls.Config{Certificates: certified.TLS.Certificates}
	}
	if security == "tls" {
		listener = tls.NewListener(listener, server.TLSConfig)
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return settings
}

func TestMail(t *testing.T) {
	for _, security := range []string{"none", "starttls", "tls"} {
		t.Run(security, func(t *testing.T) {
			var got mailbox
			box := open(t, delivery.Options{Destinations: []delivery.Destination{{Name: "m", Organization: "*", SMTP: startSMTP(t, security, &got)}}}, nil)
			a := newAlert("acme", "a", "high")
			box.Add(a, nil)
			drain(t, box)
			if len(got.letters) != 2 || len(slices.Compact(got.to)) != 1 || (got.login == "trail:hush") != (security != "none") {
				t.Fatalf("%d letters to %v from %q", len(got.letters), got.to, got.login)
			}
			for _, text := range got.letters {
				letter, err := mail.ReadMessage(bytes.NewReader(text))
				if err != nil {
					t.Fatal(err)
				}
				body, _ := io.ReadAll(quotedprintable.NewReader(letter.Body))
				h := letter.Header
				if h.Get("Message-Id") != "<"+a.ID+"@trailkeep.invalid>" || h.Get("Subject") != `[high] Title <b>\nof it` || h.Get("Bcc") != "" {
					t.Errorf("%v", h)
				}
				for _, want := range []string{`@here &\r\nBcc: x@example.com\r\n.\r\n\u202e`, "author: The Author", "/?alert=" + a.ID} {
					if !strings.Contains(string(body), want) {
						t.Errorf("%q is not in %s", want, body)
					}
				}
			}
		})
	}
}

func TestMailIsNotSentInTheClearByDefault(t *testing.T) {
	var got mailbox
	settings := startSMTP(t, "none", &got)
	settings.Security = ""
	box := open(t, delivery.Options{Destinations: []delivery.Destination{{Name: "m", Organization: "*", SMTP: settings}}}, nil)
	box.Add(newAlert("acme", "a", "high"), nil)
	run(t, box)
	eventually(t, "it fails", func() bool { return strings.Contains(box.Queues()["m"].Error, "STARTTLS") })
}

func TestMistakesInADestinationAreNamed(t *testing.T) {
	for want, d := range map[string]delivery.Destination{
		"name organization min_severity name": {MinSeverity: "severe"},
		"webhook.secret_file webhook.url":     {Name: "a", Organization: "*", Webhook: &delivery.Webhook{URL: "ftp://hush"}},
		"slack.url_file":                      {Name: "a", Organization: "*", Slack: &delivery.Slack{URLFile: "a", URLEnv: "b"}},
		"smtp.host smtp.from smtp.to[0] smtp.security": {Name: "a", Organization: "*", SMTP: &delivery.SMTP{
			Host: "mail:25", To: []string{"a@example.com\r\nBcc: b@example.com"}, Username: "u", Security: "none",
		}},
	} {
		var keys []string
		d.Check(func(key string, problem error) {
			if problem != nil {
				keys = append(keys, key)
			}
		})
		if got := strings.Join(keys, " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	t.Setenv("SECRET", "hush!")
	for _, d := range []delivery.Destination{
		{Slack: &delivery.Slack{URLEnv: "SECRET"}},
		{Slack: &delivery.Slack{URLFile: "https://example.com/hush"}},
		{Webhook: &delivery.Webhook{URL: "https://example.com", SecretEnv: "SECRET"}},
		{Webhook: &delivery.Webhook{URL: "https://example.com", SecretEnv: "hush"}},
	} {
		if err := d.CheckSecrets(); err == nil || strings.Contains(err.Error(), "hush") {
			t.Errorf("%v", err)
		}
	}
}
