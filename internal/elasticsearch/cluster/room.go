package cluster

import (
	"context"
	"fmt"
	"net/http"

	"trailkeep/internal/elasticsearch/esconn"
)

// CheckRoom gives an error unless the data nodes can take the Reindex of the days. A day may hold its old
// and its new documents at once, and afterwards stays up to half as large again.
func CheckRoom(ctx context.Context, client *esconn.Client, days []OutdatedDay) error {
	var all, largest int64
	for _, day := range days {
		all += day.Bytes
		largest = max(largest, day.Bytes)
	}
	needed := all/2 + largest
	room, err := readRoom(ctx, client)
	if err != nil || needed <= room {
		return err
	}
	const mebibyte = 1 << 20
	return fmt.Errorf("the rebuild needs about %d MiB of disk, and the cluster has %d MiB before its high watermark: "+
		"free some or add a node, and run this again. The older events stay searchable as they are",
		needed/mebibyte+1, room/mebibyte)
}

// readRoom adds up what the data nodes can write before they reach the high watermark.
func readRoom(ctx context.Context, client *esconn.Client) (room int64, err error) {
	var stats struct {
		Nodes map[string]struct {
			FS struct {
				Data []struct {
					Available int64 `json:"available_in_bytes"`
					Reserved  int64 `json:"high_watermark_free_space_in_bytes"`
				}
			}
		}
	}
	if err := client.Do(ctx, http.MethodGet, "/_nodes/data:true/stats/fs", nil, &stats); err != nil {
		return 0, fmt.Errorf("read the free disk space: %w", err)
	}
	for _, node := range stats.Nodes {
		for _, disk := range node.FS.Data {
			room += max(disk.Available-disk.Reserved, 0)
		}
	}
	return room, nil
}
