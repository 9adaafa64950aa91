package send

import (
	"io"
	"net/http"
	"testing"
	"time"
)

// earlyReply refuses a request without reading it, and keeps it.
type earlyReply struct{ request *http.Request }

func (e *earlyReply) RoundTrip(r *http.Request) (*http.Response, error) {
	e.request = r
	return &http.Response{StatusCode: http.StatusRequestEntityTooLarge, Body: http.NoBody}, nil
}

func TestATransportCannotReadABatchOnceItsRequestHasEnded(t *testing.T) {
	transport := new(earlyReply)
	c, err := newClient(Connection{URL: "http://store", Timeout: time.Minute, Transport: transport}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := c.post(t.Context(), asDocuments, []byte("first"), 1); err == nil {
		t.Fatal("the refusal was not reported")
	}
	if length := transport.request.ContentLength; length != 5 {
		t.Errorf("the request states a length of %d", length)
	}
	if late, err := io.ReadAll(transport.request.Body); len(late) > 0 || err == nil {
		t.Errorf("the transport read %q, %v", late, err)
	}
}
