package client

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"
)

const (
	// longestSilence is several of the gateway's keep-alive intervals.
	longestSilence = time.Minute
	longestMessage = 64 << 20
)

// subscription is a stream of events from the gateway, as server-sent events.
type subscription struct {
	body      io.ReadCloser
	lines     *bufio.Scanner
	watchdog  *time.Timer
	cancel    context.CancelCauseFunc
	lastHeard time.Time
}

func (c *Client) subscribe(ctx context.Context, search Search) (*subscription, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	s := &subscription{cancel: cancel}
	s.watchdog = time.AfterFunc(longestSilence, func() {
		cancel(fmt.Errorf("the gateway was silent for %v", longestSilence))
	})
	defer s.watchdog.Stop()

	operation := `subscription TrailFollow($filter: EventFilter) { events(filter: $filter) { ` +
		search.Fields + ` } }`
	variables := map[string]any{"filter": search.filter()}
	response, err := c.post(ctx, "text/event-stream", operation, variables) //nolint:bodyclose // close does it.
	if err != nil {
		cancel(nil)
		return nil, err
	}
	s.body = response.Body
	s.lastHeard = time.Now()
	s.lines = bufio.NewScanner(s)
	s.lines.Buffer(nil, longestMessage)
	if mediaType(response) != "text/event-stream" {
		defer s.close()
		return nil, c.refusal(response)
	}

	// A comment says that the subscription is in place. Anything else is a refusal.
	confirmed := s.lines.Scan() && bytes.HasPrefix(s.lines.Bytes(), []byte(":"))
	if !confirmed {
		defer s.close()
		_, err := s.next()
		return nil, cmp.Or(err, errors.New("the gateway did not confirm the subscription"))
	}
	return s, nil
}

// Read runs the watchdog only while it waits, so that a slow reader of the output does not trip it.
func (s *subscription) Read(buffer []byte) (int, error) {
	s.watchdog.Reset(longestSilence)
	defer s.watchdog.Stop()
	n, err := s.body.Read(buffer)
	if n > 0 {
		s.lastHeard = time.Now()
	}
	return n, err
}

func (s *subscription) close() {
	s.cancel(nil)
	s.body.Close()
}

// next waits for the next event. A message is its data lines, up to an empty line.
func (s *subscription) next() (json.RawMessage, error) {
	var data []byte
	for s.lines.Scan() {
		line := s.lines.Bytes()
		if part, ok := bytes.CutPrefix(line, []byte("data:")); ok {
			data = append(data, part...)
			data = append(data, '\n')
		} else if len(line) == 0 && len(bytes.TrimSpace(data)) > 0 {
			var r reply[json.RawMessage]
			if err := json.Unmarshal(data, &r); err != nil {
				return nil, fmt.Errorf("read the gateway's message: %w", err)
			}
			event, err := r.events()
			if err != nil {
				return nil, err
			}
			return *event, nil
		}
	}
	if err := s.lines.Err(); err != nil {
		return nil, fmt.Errorf("the connection broke: %w", err)
	}
	return nil, errors.New("the gateway ended the subscription")
}
