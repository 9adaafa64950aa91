package send

import (
	"context"
	"io"
	"net"
	"net/http/httptrace"
	"sync"
	"sync/atomic"
)

// loan is a request body that can be taken back. After an early reply or a timeout, net/http may
// go on reading a body whose memory is about to be reused.
type loan struct {
	mutex    sync.Mutex
	rest     []byte
	recalled bool
}

func (l *loan) Read(p []byte) (int, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	switch {
	case len(l.rest) == 0:
		return 0, io.EOF
	case l.recalled:
		return 0, io.ErrClosedPipe
	}
	n := copy(p, l.rest)
	l.rest = l.rest[n:]
	return n, nil
}

func (l *loan) Close() error { return nil }

func (l *loan) recall() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.recalled = true
}

// offer shows the loan to the connection that the request gets, if that is a direct one.
func (l *loan) offer(ctx context.Context) context.Context {
	return httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) {
		if conn, ok := got.Conn.(*directConn); ok {
			conn.body.Store(l)
		}
	}})
}

// directConn writes a body from where it lies. net/http would copy it 32 KiB at a time, and hides
// it behind readers of its own. Under TLS the bytes are copied anyway, and this is not used.
type directConn struct {
	net.Conn
	body atomic.Pointer[loan]
}

type dialer = func(ctx context.Context, network, address string) (net.Conn, error)

func dialDirect(dial dialer) dialer {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return &directConn{Conn: conn}, nil
	}
}

// ReadFrom is how net/http hands over a body, or the rest of one.
func (c *directConn) ReadFrom(body io.Reader) (int64, error) {
	if l := c.body.Swap(nil); l != nil {
		return l.writeRest(c.Conn)
	}
	return io.Copy(c.Conn, body)
}

// writeRest may block recall, but only until net/http closes the connection of a request that has ended.
func (l *loan) writeRest(w io.Writer) (int64, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.recalled {
		return 0, io.ErrClosedPipe
	}
	n, err := w.Write(l.rest)
	l.rest = l.rest[n:]
	return int64(n), err
}
