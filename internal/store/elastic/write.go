package elastic

import (
	"context"
	"net/http"
	"time"

	"trailkeep/internal/bulk"
	"trailkeep/internal/esconn"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

// bulkBytes keeps a request well below Elasticsearch's limit of 100 MB.
const bulkBytes = 16 << 20

// pending is a record on its way, and where its fate is to be noted.
type pending struct {
	event.Record
	result *store.WriteResult
}

// Write looks for the template every time, because an index that is made without it can neither
// be searched nor expire.
func (b *Backend) Write(ctx context.Context, records []event.Record) ([]store.WriteResult, error) {
	if err := b.checkTemplate(ctx); err != nil {
		return nil, err
	}
	results, batch := make([]store.WriteResult, len(records)), make([]pending, len(records))
	for i, record := range records {
		results[i].Partition, batch[i] = record.Partition(), pending{Record: record, result: &results[i]}
	}
	// The second round is for events whose day has become read-only, and which are now late.
	for len(batch) > 0 {
		var err error
		if batch, err = b.create(ctx, b.withoutReplays(ctx, batch)); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// create sends the batch, and gives back the events that must be filed as late.
func (b *Backend) create(ctx context.Context, batch []pending) (late []pending, err error) {
	for len(batch) > 0 {
		var lines esconn.Lines
		count := 0
		for ; count < len(batch) && len(lines) < bulkBytes; count++ {
			lines = b.appendItem(lines, batch[count].Record)
		}
		var reply struct{ Items []struct{ Create itemReply } }
		if err := b.do(ctx, http.MethodPost, "/_bulk?filter_path=items.*.status,items.*.error", lines, &reply); err != nil {
			return nil, err
		}
		if len(reply.Items) != count {
			return nil, unavailablef("the reply to %d documents has %d answers", count, len(reply.Items))
		}
		for i, p := range batch[:count] {
			if reply.Items[i].Create.settle(p.result) == bulk.WriteBlocked && b.pastRetention(p.Partition()) {
				p.Late = true
				*p.result = store.WriteResult{Partition: p.Partition()}
				late = append(late, p)
			}
		}
		batch = batch[count:]
	}
	return late, nil
}

func (b *Backend) pastRetention(p event.Partition) bool {
	return p.Kind == event.KindEvents && time.Since(p.Day.Add(event.Day)) >= b.Retention
}

func (b *Backend) appendItem(lines []byte, record event.Record) []byte {
	lines = append(append(lines, `{"create":{"_index":"`...), record.Partition().Index(b.prefix)...)
	lines = append(append(append(lines, `","_id":`...), encode(record.Key())...), "}}\n"...)
	return append(record.AppendDocument(lines), '\n')
}

type itemReply struct {
	Status int
	Error  failure
}

func (item itemReply) settle(result *store.WriteResult) bulk.Verdict {
	verdict := bulk.Judge(item.Status, item.Error.Type, item.Error.Reason)
	switch verdict {
	case bulk.Stored:
		result.Status = store.Stored
	case bulk.Duplicate:
		result.Status = store.Duplicate
	case bulk.Refused:
		result.Status, result.Reason = store.Refused, item.Error.String()
	default:
		result.Status, result.Reason = store.Retry, item.Error.String()
	}
	return verdict
}
