package send

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"
)

func connect(t *testing.T, url string, timeout time.Duration) *client {
	t.Helper()
	c, err := newClient(Connection{URL: url, Timeout: timeout}, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.network.CloseIdleConnections)
	return c
}

func TestBodiesOfAnySizeArriveWholeOnOneConnection(t *testing.T) {
	received := make(chan []byte, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		received <- body
		_, _ = io.WriteString(w, `{"errors":false,"items":[{"create":{"status":201}}]}`)
	}))
	defer server.Close()
	c, random := connect(t, server.URL, time.Minute), rand.NewChaCha8([32]byte{})
	for _, size := range []int{1, 3 << 20, 10, 3900, 4096, 5000, 1, 1 << 20} {
		body := make([]byte, size)
		_, _ = random.Read(body)
		if _, err := c.post(t.Context(), asDocuments, body, 1); err != nil || !bytes.Equal(<-received, body) {
			t.Fatalf("%d bytes: %v", size, err)
		}
	}
}

// The body is larger than a socket's buffers, so that its write blocks.
func TestAStoreThatDoesNotReadTheBodyBlocksNothing(t *testing.T) {
	for reply, timeout := range map[string]time.Duration{"": 200 * time.Millisecond, "HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n": time.Hour} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close()
		go func() {
			if conn, err := listener.Accept(); err == nil {
				defer conn.Close()
				_, _ = conn.Read(make([]byte, 1))
				_, _ = io.WriteString(conn, reply)
				<-t.Context().Done()
			}
		}()
		_, err = connect(t, "http://"+listener.Addr().String(), timeout).post(t.Context(), asDocuments, make([]byte, 32<<20), 1)
		var refused bulkStatus
		if reply == "" && !errors.Is(err, context.DeadlineExceeded) || reply != "" && (!errors.As(err, &refused) || refused.Status != http.StatusRequestEntityTooLarge) {
			t.Errorf("%q gave %v", reply, err)
		}
	}
}
