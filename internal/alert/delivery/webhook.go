package delivery

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"trailkeep/internal/base/tlsconfig"
)

// Webhook posts JSON that is signed as the Standard Webhooks specification says.
type Webhook struct {
	// URL is for an address that is no secret.
	URL        string `yaml:"url"`
	URLFile    string `yaml:"url_file"`
	URLEnv     string `yaml:"url_env"`
	SecretFile string `yaml:"secret_file"`
	SecretEnv  string `yaml:"secret_env"`
	CAFile     string `yaml:"ca_file"`
}

func (w *Webhook) secretURL() secret  { return secret{"url", w.URLFile, w.URLEnv} }
func (w *Webhook) signingKey() secret { return secret{"secret", w.SecretFile, w.SecretEnv} }

func (w *Webhook) check(report reporter) {
	w.signingKey().check(report)
	switch {
	case (w.URL != "") == w.secretURL().isSet():
		report("url", errors.New("give exactly one of url, url_file and url_env"))
	case w.URL != "":
		report("url", CheckURL(w.URL))
	default:
		w.secretURL().check(report)
	}
}

func (w *Webhook) open() (sender, error) {
	to, err := openEndpoint(w.URL, w.secretURL(), w.CAFile)
	if err != nil {
		return nil, err
	}
	key, err := w.signingKey().read()
	if err != nil {
		return nil, err
	}
	signer, err := standardwebhooks.NewWebhook(key)
	if err != nil {
		return nil, errors.New("secret: use whsec_ and then base64, such as that of openssl rand -base64 32")
	}

	return func(ctx context.Context, m message) error {
		body, err := json.Marshal(map[string]any{"type": "alert.created", "timestamp": m.Time, "data": m})
		if err != nil {
			return err
		}
		now := time.Now()
		signature, err := signer.Sign(m.ID, now, body)
		if err != nil {
			return err
		}
		return to.post(ctx, body, map[string]string{
			standardwebhooks.HeaderWebhookID:        m.ID,
			standardwebhooks.HeaderWebhookTimestamp: strconv.FormatInt(now.Unix(), 10),
			standardwebhooks.HeaderWebhookSignature: signature,
		})
	}, nil
}

// endpoint takes JSON by POST.
type endpoint struct {
	address string
	client  *http.Client
}

// openEndpoint reads the address from the secret unless it is given.
func openEndpoint(address string, kept secret, caFile string) (_ endpoint, err error) {
	if address == "" {
		address, err = kept.read()
		if err != nil {
			return endpoint{}, err
		}
	}
	if err := CheckURL(address); err != nil {
		return endpoint{}, fmt.Errorf("url: %w", err)
	}
	transport, err := tlsconfig.Trust{CAFile: caFile}.Transport()
	if err != nil {
		return endpoint{}, fmt.Errorf("ca_file: %w", err)
	}
	// Only the operator chooses where an alert goes.
	refuseRedirect := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return endpoint{address: address, client: &http.Client{Transport: transport, CheckRedirect: refuseRedirect}}, nil
}

func (e endpoint) post(ctx context.Context, body []byte, headers map[string]string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, e.address, bytes.NewReader(body))
	if err != nil {
		return withoutURL(err)
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "Trailkeep")
	for name, value := range headers {
		request.Header.Set(name, value)
	}
	response, err := e.client.Do(request)
	if err != nil {
		return withoutURL(err)
	}
	defer response.Body.Close()

	// The reply is read only so that the connection can be used again.
	_, _ = io.CopyN(io.Discard, response.Body, 64<<10)
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("the answer was %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	return nil
}

// withoutURL takes the address, whose path may be a secret, out of an error.
func withoutURL(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err
	}
	return err
}
