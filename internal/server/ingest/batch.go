package ingest

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"trailkeep/internal/elasticsearch/bulk"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

const unparsable = "document_parsing_exception"

// Batch is the documents of one request.
type Batch struct {
	// Forbidden says why the first document that the key may not write was refused, if there is one.
	Forbidden string

	prefix  string
	items   []item
	records []event.Record
	// plain has the records of the documents that are not ours, and is nil if there are none.
	plain *texts
}

// item is the result for one document. One that passed the checks is empty until the batch is stored.
type item struct {
	partition event.Partition
	failure   *failure
	// indexed says that its action was index, and plain that it is not a document of ours.
	indexed, plain bool
}

type failure struct {
	status int
	Type   string `json:"type"`
	Reason string `json:"reason"`
}

func fail(status int, kind, format string, args ...any) *failure {
	return &failure{status: status, Type: kind, Reason: fmt.Sprintf(format, args...)}
}

var duplicate = fail(http.StatusConflict, "version_conflict_engine_exception", "the document is stored already")

func (b *Batch) add(record event.Record, failed *failure) {
	b.items = append(b.items, item{failure: failed})
	if failed == nil {
		b.records = append(b.records, record)
	} else if failed.status == http.StatusForbidden && b.Forbidden == "" {
		b.Forbidden = failed.Reason
	}
}

// Store writes the valid documents. After an error the whole request must be sent again.
func (b *Batch) Store(ctx context.Context, s *store.Store) error {
	// The senders of plain documents drop what fails as an item, so theirs are stored whole or fail the request.
	if b.plain != nil {
		if err := b.plain.store(ctx, s); err != nil {
			return err
		}
	}
	results, err := writeInSteps(ctx, s, b.records)
	if err != nil {
		return err
	}
	for i := range b.items {
		if it := &b.items[i]; it.failure == nil && !it.plain {
			it.partition, it.failure = results[0].Partition, failureOf(results[0])
			results = results[1:]
		}
	}
	return nil
}

func failureOf(result store.WriteResult) *failure {
	switch result.Status {
	case store.Stored:
		return nil
	case store.Duplicate:
		return duplicate
	case store.Refused:
		return fail(http.StatusBadRequest, unparsable, "%s", result.Reason)
	default:
		return fail(http.StatusServiceUnavailable, "unavailable_shards_exception", "%s", result.Reason)
	}
}

// Results counts the stored batch's documents by the verdict that their sender will reach.
func (b *Batch) Results() map[string]int {
	counts := map[string]int{}
	if b.plain != nil {
		counts = b.plain.verdicts()
	}
	for _, it := range b.items {
		if it.plain {
			continue
		}
		verdict := bulk.Stored
		if f := it.failure; f != nil {
			verdict = bulk.Judge(f.status, f.Type, f.Reason)
		}
		counts[verdict.String()]++
	}
	return counts
}

// Reply gives the answer to the stored batch: one item a document, in order.
func (b *Batch) Reply() []byte {
	failed := slices.ContainsFunc(b.items, func(it item) bool { return it.failure != nil })
	text := fmt.Appendf(nil, `{"errors":%t,"items":[`, failed)
	for i, it := range b.items {
		if i > 0 {
			text = append(text, ',')
		}
		if it.indexed {
			text = append(text, `{"index":{"status":`...)
		} else {
			text = append(text, `{"create":{"status":`...)
		}
		if it.failure == nil {
			text = strconv.AppendInt(text, http.StatusCreated, 10)
		} else {
			cause, _ := json.Marshal(it.failure) // It holds only text.
			text = strconv.AppendInt(text, int64(it.failure.status), 10)
			text = append(text, `,"error":`...)
			text = append(text, cause...)
		}
		// The sender's retention may differ, so it is told which events count as late here.
		if it.partition.Kind == event.KindLate && (it.failure == nil || it.failure == duplicate) {
			text = append(text, `,"_index":"`...)
			text = append(text, it.partition.Index(b.prefix)...)
			text = append(text, '"')
		}
		text = append(text, "}}"...)
	}
	return append(text, "]}"...)
}
