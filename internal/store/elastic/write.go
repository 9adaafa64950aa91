package elastic

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"trailkeep/internal/elasticsearch/bulk"
	"trailkeep/internal/elasticsearch/esconn"
	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/store"
)

// bulkBytes keeps a request well below Elasticsearch's limit of 100 MB.
const bulkBytes = 16 << 20

// pending is a record of a Write that is under way.
type pending struct {
	event.Record
	// result is the record's entry in what Write returns.
	result *store.WriteResult
	// former is set by withFormerIDs.
	former event.FormerID
}

// decided reports whether a look-up has given the record its result, so that it must not be sent.
func (p pending) decided() bool { return p.result.Status == store.Duplicate || p.result.Reason != "" }

func (p pending) reportDuplicate(storedIn event.Partition) {
	*p.result = store.WriteResult{Status: store.Duplicate, Partition: storedIn}
}

// Write looks for the template every time, because an index that is made without it can neither
// be searched nor expire.
func (b *Backend) Write(ctx context.Context, records []event.Record) ([]store.WriteResult, error) {
	if err := b.checkTemplate(ctx); err != nil {
		return nil, err
	}
	results := make([]store.WriteResult, len(records))
	batch := make([]pending, len(records))
	for i, record := range records {
		results[i].Partition = record.Partition()
		batch[i] = pending{Record: record, result: &results[i]}
	}

	// The second round is for events whose day has become read-only, and which are now late.
	for len(batch) > 0 {
		late, err := b.create(ctx, b.withoutReplays(ctx, batch))
		if err != nil {
			return nil, err
		}
		batch = late
	}
	b.held.note(b.logger, results, time.Now())
	return results, nil
}

// create sends the batch, and gives back the events that must be filed as late.
func (b *Backend) create(ctx context.Context, batch []pending) (late []pending, err error) {
	for len(batch) > 0 {
		var body esconn.Batch
		for body.Len() < len(batch) && len(body.Lines) < bulkBytes {
			body.Lines = b.appendItem(body.Lines, batch[body.Len()].Record)
			body.EndItem()
		}
		for part, err := range b.client.SendBatch(ctx, "/_bulk?filter_path=items.*.status,items.*.error", &body) {
			sent := batch[part.First:][:part.Count]
			if esconn.StatusOf(err) == http.StatusRequestEntityTooLarge {
				sent[0].reportTooLarge(part.Bytes, err)
				continue
			}
			if err != nil {
				return nil, classify(ctx, err)
			}
			blocked, err := b.readBulkReply(sent, part.Reply)
			if err != nil {
				return nil, err
			}
			late = append(late, blocked...)
		}
		batch = batch[body.Len():]
	}
	return late, nil
}

// readBulkReply sets the result of each record that was sent, and gives back those that must be filed as late.
func (b *Backend) readBulkReply(sent []pending, answer []byte) (late []pending, err error) {
	var reply struct{ Items []struct{ Create itemReply } }
	if err := json.Unmarshal(answer, &reply); err != nil {
		return nil, unavailablef("read Elasticsearch's reply: %w", err)
	}
	if len(reply.Items) != len(sent) {
		return nil, unavailablef("the reply to %d documents has %d answers", len(sent), len(reply.Items))
	}
	for i, p := range sent {
		verdict := reply.Items[i].Create.report(p.result)
		if verdict == bulk.WriteBlocked && b.pastRetention(p.Partition()) {
			p.Late = true
			*p.result = store.WriteResult{Partition: p.Partition()}
			late = append(late, p)
		}
	}
	return late, nil
}

// minSizeLimit is below any size limit that is set on purpose. A 413 for a smaller document is a
// mistake that an admin will mend, so the sender keeps the record.
const minSizeLimit = 8 << 10

// reportTooLarge is for a record that does not fit even alone and compressed. Once it is refused,
// its sender stores its text as a rejected record, which is smaller, and goes on.
func (p pending) reportTooLarge(bytes int, err error) {
	p.result.Status = store.Refused
	if bytes < minSizeLimit {
		p.result.Status = store.Retry
	}
	p.result.Reason = fmt.Sprintf("a document of %d bytes is too large: %v", bytes, err)
}

// pastRetention reports whether a day is so old that the lifecycle, and no admin, has made it read-only.
func (b *Backend) pastRetention(p event.Partition) bool {
	return p.Kind == event.KindEvents && time.Since(p.Day.Add(event.Day)) >= b.retention
}

func (b *Backend) appendItem(lines []byte, record event.Record) []byte {
	lines = append(lines, `{"create":{"_index":"`...)
	lines = append(lines, record.Partition().Index(b.prefix)...)
	lines = append(lines, `","_id":`...)
	lines = append(lines, encode(record.Key())...)
	lines = append(lines, "}}\n"...)
	lines = document.Append(lines, record)
	return append(lines, '\n')
}

type itemReply struct {
	Status int
	Error  failure
}

// report puts the item's outcome into the result.
func (item itemReply) report(result *store.WriteResult) bulk.Verdict {
	verdict := bulk.Judge(item.Status, item.Error.Type, item.Error.Reason)
	switch verdict {
	case bulk.Stored:
		result.Status = store.Stored
	case bulk.Duplicate:
		result.Status = store.Duplicate
	case bulk.Refused:
		result.Status = store.Refused
		result.Reason = item.Error.String()
	default:
		result.Status = store.Retry
		result.Reason = item.Error.String()
		if item.Error.Type == "strict_dynamic_mapping_exception" {
			result.Reason = "the index has the mapping of an earlier release: run `trail setup` (" + result.Reason + ")"
		}
	}
	return verdict
}
