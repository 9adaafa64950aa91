package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"

	"trailkeep/internal/elasticsearch/esconn"
	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
	"trailkeep/internal/store/elastic"
)

// OutdatedDay is a searchable day that holds documents of format version 1.
type OutdatedDay struct {
	Index string
	// Events counts those documents.
	Events int64
	// Bytes is their share of the day's size, replicas included.
	Bytes int64
}

// OutdatedDays lists the days that need Reindex, newest first, because those are searched most.
func OutdatedDays(ctx context.Context, client *esconn.Client, prefix string) ([]OutdatedDay, error) {
	indices, err := readIndices(ctx, client, prefix, false)
	if err != nil {
		return nil, err
	}
	var days []OutdatedDay
	for _, index := range slices.Backward(indices) {
		// A read-only day is past the retention, and one that is mapped wrongly is rebuilt first.
		if index.Partition.Kind != event.KindEvents || index.ReadOnly() || index.needsRebuild() {
			continue
		}
		day, err := measureOutdated(ctx, client, index.Name)
		// The policy may have deleted the day meanwhile.
		if err != nil && esconn.StatusOf(err) != http.StatusNotFound {
			return nil, fmt.Errorf("count the events of %s: %w", index.Name, err)
		}
		if err == nil && day.Events > 0 {
			days = append(days, day)
		}
	}
	return days, nil
}

func measureOutdated(ctx context.Context, client *esconn.Client, index string) (OutdatedDay, error) {
	day := OutdatedDay{Index: index}
	all, err := count(ctx, client, index)
	if err != nil || all == 0 {
		return day, err
	}
	var outdated struct{ Count int64 }
	err = client.Do(ctx, http.MethodPost, "/"+index+"/_count", object{"query": elastic.UntracedQuery()}, &outdated)
	if err != nil || outdated.Count == 0 {
		return day, err
	}
	var stats struct {
		All struct {
			Total struct {
				Store struct {
					Bytes int64 `json:"size_in_bytes"`
				}
			}
		} `json:"_all"`
	}
	err = client.Do(ctx, http.MethodGet, "/"+index+"/_stats/store", nil, &stats)
	day.Events = outdated.Count
	day.Bytes = int64(float64(stats.All.Total.Store.Bytes) * float64(outdated.Count) / float64(all))
	return day, err
}

// Reindex writes each event of version 1 in a day once more, in place, and says how many it wrote. Only
// searchable copies change. It calls progress with the number so far. It can be cut short and run again.
func Reindex(ctx context.Context, client *esconn.Client, index string, progress func(written int64)) (int64, error) {
	var written int64
	request := object{"size": copyPage, "query": elastic.UntracedQuery(), "seq_no_primary_term": true}
	err := scroll(ctx, client, index, request, func(hits page) error {
		count, err := overwrite(ctx, client, index, withNewCopies(hits))
		written += count
		progress(written)
		return err
	})
	if err == nil {
		// The old documents leave the disk only once the new ones are committed.
		err = client.Do(ctx, http.MethodPost, "/"+index+"/_flush", nil, nil)
	}
	if err == nil {
		err = client.Do(ctx, http.MethodPost, "/"+index+"/_refresh", nil, nil)
	}
	if err != nil {
		return written, fmt.Errorf("rebuild %s: %w", index, err)
	}
	return written, nil
}

// withNewCopies leaves out what some other program wrote.
func withNewCopies(hits page) *esconn.Batch {
	batch := new(esconn.Batch)
	for _, hit := range hits.Hits.Hits {
		record, err := document.Decode(hit.Source)
		if err != nil || record.Event == nil {
			continue
		}
		// The condition keeps a day that was deleted meanwhile from coming back.
		target := object{"_id": hit.ID, "if_seq_no": hit.Sequence, "if_primary_term": hit.PrimaryTerm}
		action, _ := json.Marshal(object{"index": target}) // Strings and numbers always encode.
		batch.Lines = fmt.Appendf(batch.Lines, "%s\n%s\n", action, document.Append(nil, record))
		batch.EndItem()
	}
	return batch
}

func overwrite(ctx context.Context, client *esconn.Client, index string, batch *esconn.Batch) (int64, error) {
	var written int64
	for part, err := range client.SendBatch(ctx, "/"+index+"/_bulk", batch) {
		if err != nil {
			return written, err
		}
		var reply struct{ Items []struct{ Index bulkItem } }
		if err := json.Unmarshal(part.Reply, &reply); err != nil {
			return written, fmt.Errorf("read Elasticsearch's reply: %w", err)
		}
		for _, item := range reply.Items {
			switch item.Index.Status {
			case http.StatusOK:
				written++
			case http.StatusConflict:
				// Another run was first.
			default:
				return written, fmt.Errorf("the document %q was refused, and stays as it was: %s\n"+
					"Mend the cause, and run this again", item.Index.ID, item.Index.Error.Reason)
			}
		}
	}
	return written, nil
}
