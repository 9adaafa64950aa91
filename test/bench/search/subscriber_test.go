//go:build benchmark

package search

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
)

const liveQuery = `subscription Live($filter: EventFilter) { events(filter: $filter) { id receivedAt name project { id } user { login } } }`

// subscriber follows one project, or all if that is empty.
type subscriber struct {
	project string

	mutex  sync.Mutex
	got    map[string]int
	delays timings
	err    error
}

func (s *subscriber) operation() object {
	variables := object{}
	if s.project != "" {
		variables["filter"] = object{"projectIds": []string{s.project}}
	}
	return object{"query": liveQuery, "variables": variables}
}

func (s *subscriber) take(payload []byte) error {
	var reply struct {
		Data struct {
			Events struct {
				ID         string
				ReceivedAt time.Time
			}
		}
		Errors []any
	}
	if err := json.Unmarshal(payload, &reply); err != nil || len(reply.Errors) > 0 {
		return fmt.Errorf("a subscriber got %.300s", payload)
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.got[reply.Data.Events.ID]++
	s.delays = append(s.delays, time.Since(reply.Data.Events.ReceivedAt))
	return nil
}

// follow runs until the context ends. Any other end is an error.
func (s *subscriber) follow(ctx context.Context, g *gateway, token string, overWebSocket bool) {
	listen := s.overSSE
	if overWebSocket {
		listen = s.overWebSocket
	}
	if err := listen(ctx, g, token); ctx.Err() == nil {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.err = errors.Join(errors.New("the subscription ended"), err)
	}
}

func (s *subscriber) overSSE(ctx context.Context, g *gateway, token string) error {
	header := http.Header{"Content-Type": {"application/json"}, "Accept": {"text/event-stream"}}
	body, err := g.send(ctx, http.MethodPost, "/graphql", token, header, encode(s.operation()))
	if err != nil {
		return err
	}
	defer body.Close()
	lines := bufio.NewScanner(body)
	for err == nil && lines.Scan() {
		if payload, isData := bytes.CutPrefix(lines.Bytes(), []byte("data:")); isData {
			err = s.take(payload)
		}
	}
	return errors.Join(err, lines.Err())
}

func (s *subscriber) overWebSocket(ctx context.Context, g *gateway, token string) error {
	//nolint:bodyclose // The library closes it.
	socket, _, err := websocket.Dial(ctx, g.URL+"/graphql", &websocket.DialOptions{Subprotocols: []string{"graphql-transport-ws"}})
	if err != nil {
		return err
	}
	defer func() { _ = socket.CloseNow() }()
	err = wsjson.Write(ctx, socket, object{"type": "connection_init", "payload": object{"Authorization": "Bearer " + token}})
	for err == nil {
		var message struct {
			Type    string
			Payload json.RawMessage
		}
		if err := wsjson.Read(ctx, socket, &message); err != nil {
			return err
		}
		switch message.Type {
		case "connection_ack":
			err = wsjson.Write(ctx, socket, object{"type": "subscribe", "id": "1", "payload": s.operation()})
		case "ping":
			err = wsjson.Write(ctx, socket, object{"type": "pong"})
		case "pong":
		case "next":
			err = s.take(message.Payload)
		default:
			err = fmt.Errorf("%s: %s", message.Type, message.Payload)
		}
	}
	return err
}

// hasBegun reports whether an event has come. It forgets the delays so far.
func (s *subscriber) hasBegun() (bool, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.delays = nil
	return len(s.got) > 0, s.err
}

// audit compares what came with what was sent, which is a project's ID for each event's.
func (s *subscriber) audit(sent map[string]string) (due, missed, wrong int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for id, project := range sent {
		got := s.got[id]
		if s.project == "" || s.project == project {
			due, missed, got = due+1, missed+max(1-got, 0), max(got-1, 0)
		}
		wrong += got
	}
	return due, missed, wrong
}
