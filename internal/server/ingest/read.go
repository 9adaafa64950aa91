// Package ingest checks and stores what is sent to the gateway, and what the server reads itself. It trusts
// nothing in a request. For each document of _bulk it gives the status and error type that Elasticsearch would.
package ingest

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"time"

	"trailkeep/internal/base/fair"
	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
)

// maxDocuments keeps a request of tiny bad documents from making a huge reply.
const maxDocuments = 200_000

// ErrTooMany is the error for a request with too many documents.
var ErrTooMany = fmt.Errorf("the request holds more than %d records", maxDocuments)

// Rules say what one request may write.
type Rules struct {
	Key    Key
	Config Config
	// IdempotencyKey is the sender's name for the request, which a retry has too. It may be empty.
	IdempotencyKey string
	IndexPrefix    string
	Retention      time.Duration
	Limits         event.Limits
	Now            time.Time
	// CPU gives the turns in which documents are checked. Nil means no waiting.
	CPU *fair.Pool
}

// Read reads a whole request, whose size the caller must bound. An error means that the request is
// not a list of actions and documents, and that none of it may be stored.
func Read(ctx context.Context, body io.Reader, rules Rules) (*Batch, error) {
	batch := &Batch{prefix: rules.IndexPrefix}
	lines := bufio.NewScanner(body)
	lines.Buffer(make([]byte, 64<<10), math.MaxInt)
	for lines.Scan() {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		a, err := readAction(lines.Bytes())
		if err != nil {
			return nil, actionError(lines, len(batch.items)+1, err)
		}
		hasDocument := lines.Scan()
		if !hasDocument {
			return nil, actionError(lines, len(batch.items)+1, errors.New("no document follows it"))
		}
		if len(batch.items) == maxDocuments {
			return nil, ErrTooMany
		}
		if err := batch.addDocument(ctx, rules, a, lines.Bytes()); err != nil {
			return nil, err
		}
	}
	if lines.Err() == nil && len(batch.items) == 0 {
		return nil, errors.New("the request holds no document")
	}
	return batch, lines.Err()
}

// actionError prefers a read error, since a line that was cut off is not the sender's mistake.
func actionError(lines *bufio.Scanner, number int, err error) error {
	return cmp.Or(lines.Err(), fmt.Errorf("action %d: %w", number, err))
}

// itemBytes is about the memory of one document's result and its part of the reply.
const itemBytes = 64

// addDocument adds one of ours or a plain one. The work counts against the holder of the context's memory lease.
func (b *Batch) addDocument(ctx context.Context, rules Rules, a action, text []byte) error {
	if err := fair.Memory(ctx).Take(itemBytes); err != nil {
		return err
	}
	if bytes.Contains(text, versionKey) {
		if ours, err := b.addIfOurs(ctx, rules, a, text); ours || err != nil {
			return err
		}
	}
	return b.addPlain(ctx, rules, a, text)
}

func (b *Batch) addIfOurs(ctx context.Context, rules Rules, a action, text []byte) (ours bool, err error) {
	release, err := rules.CPU.Turn(ctx, fair.Memory(ctx).Caller())
	if err != nil {
		return false, err
	}
	defer release()
	record, err := document.Decode(text)
	if err == nil {
		err = record.Check(rules.Limits, rules.Now)
	}
	if err != nil && !claimsToBeOurs(text) {
		return false, nil
	}
	b.add(rules.judge(a.id, record, err))
	b.items[len(b.items)-1].indexed = a.indexed
	return true, nil
}

// action is the line before a document. Its _index is ignored, as a record's content decides where it is stored.
type action struct {
	id string
	// indexed says that it was index. That too only creates.
	indexed bool
}

func readAction(line []byte) (action, error) {
	var members map[string]struct {
		ID string `json:"_id"`
	}
	if json.Unmarshal(line, &members) != nil || len(members) != 1 {
		return action{}, errors.New(`expected a line such as {"create":{}}`)
	}
	if create, ok := members["create"]; ok {
		return action{id: create.ID}, nil
	}
	if index, ok := members["index"]; ok {
		return action{id: index.ID, indexed: true}, nil
	}
	return action{}, errors.New("only create and index are allowed: a trail is never changed")
}

// judge takes what decoding and checking gave. It gives the record to store, or why it is refused. Only
// document_parsing_exception is final. After any other refusal the agent keeps the record and tries again.
func (r Rules) judge(key string, record event.Record, err error) (event.Record, *failure) {
	switch {
	case errors.Is(err, event.ErrNewerFormat):
		return record, fail(http.StatusBadRequest, "strict_dynamic_mapping_exception", "%v", err)
	case errors.Is(err, event.ErrClockAhead):
		return record, fail(http.StatusBadRequest, "validation_exception", "%v", err)
	case err != nil:
		return record, fail(http.StatusBadRequest, unparsable, "%.300s", err)
	case record.Organization() != r.Key.Organization:
		return record, fail(http.StatusForbidden, "security_exception",
			"this key writes into the organization %s, and the document is of %s",
			r.Key.Organization, record.Organization())
	case event.CheckAgentSource(sourceOf(record)) != nil:
		return record, fail(http.StatusForbidden, "security_exception", "%v", event.CheckAgentSource(sourceOf(record)))
	case key != "" && key != record.Key():
		return record, fail(http.StatusBadRequest, unparsable,
			"_id is not the document's id, a dot and its organization")
	default:
		// With that mark a sender could keep its events from subscribers and from rules.
		record.Loaded = false
		return r.applyRetention(record), nil
	}
}

func sourceOf(record event.Record) string {
	if record.Event != nil {
		return record.Event.Source
	}
	return record.Rejected.Source
}

// applyRetention decides by the gateway's own clock and retention whether a record is late. So no sender
// can hide a recent event by calling it late, or open a partition for a day that is past the retention.
func (r Rules) applyRetention(record event.Record) event.Record {
	oldest := r.Now.Add(-r.Retention)
	var receivedAt *time.Time
	if e := record.Event; e != nil {
		record.Late = e.Time.Before(oldest)
		receivedAt = &e.ReceivedAt
	} else {
		receivedAt = &record.Rejected.ReceivedAt
	}
	if receivedAt.Before(oldest) {
		*receivedAt = r.Now.UTC()
	}
	return record
}
