package cluster

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"trailkeep/internal/esconn"
)

// Restore brings back every incarnation of a partition that the snapshots hold, read-only and
// outside the lifecycle. Between them the copies hold each record once. It can be run again,
// also after it was cut short.
func Restore(ctx context.Context, client *esconn.Client, prefix string, held Holding) ([]Copy, error) {
	// A snapshot does not say which incarnation it holds, but a restored index says when it was
	// made: whatever an earlier snapshot has under the same name is an earlier incarnation.
	for rest := held.Snapshots; len(rest) > 0; {
		newest := rest[len(rest)-1]
		created, err := restoreOne(ctx, client, prefix, held.Partition.Index(prefix), copyName(prefix, held.Partition, newest), newest)
		if err != nil {
			return nil, fmt.Errorf("restore %s from %s: %w", held.Partition.Index(prefix), newest.Name, err)
		}
		for rest = rest[:len(rest)-1]; len(rest) > 0 && rest[len(rest)-1].Started.After(created); {
			rest = rest[:len(rest)-1]
		}
	}
	copies, err := restoredCopies(ctx, client, prefix, Range{From: held.Partition.Day, To: held.Partition.Day})
	if err != nil {
		return nil, err
	}
	copies = slices.DeleteFunc(copies, func(c Copy) bool { return c.Partition != held.Partition })
	return settle(ctx, client, copies)
}

// restoreOne gives the time at which the original index was made.
func restoreOne(ctx context.Context, client *esconn.Client, repository, index, name string, from Snapshot) (time.Time, error) {
	times, err := creationTimes(ctx, client, name+"*")
	if err != nil {
		return time.Time{}, err
	}
	if len(times) == 0 {
		request := object{
			"indices": index, "rename_pattern": ".+", "rename_replacement": name,
			"include_aliases": false, "include_global_state": false,
			"ignore_index_settings": []string{settingPolicy, settingAgeFromName},
			"index_settings":        object{settingWriteBlock: true},
		}
		// The request does not wait, because a proxy would cut it off long before a large day is back.
		if err := client.Do(ctx, http.MethodPost, "/_snapshot/"+repository+"/"+url.PathEscape(from.Name)+"/_restore", request, nil); err != nil {
			return time.Time{}, err
		}
	}
	if err := awaitCopy(ctx, client, name); err != nil {
		return time.Time{}, err
	}
	times, err = creationTimes(ctx, client, name)
	return times[name], err
}

// awaitCopy waits for the primary shards. It deletes a copy that cannot come back whole.
func awaitCopy(ctx context.Context, client *esconn.Client, name string) error {
	for {
		err := client.Do(ctx, http.MethodGet, "/_cluster/health/"+name+"?wait_for_active_shards=1&wait_for_status=yellow&wait_for_no_initializing_shards=true&timeout=2s", nil, nil)
		if err != nil && esconn.StatusOf(err) != http.StatusRequestTimeout {
			return err
		}
		var shards []struct {
			Kind    string `json:"prirep"`
			State   string `json:"state"`
			Details string `json:"unassigned.details"`
		}
		if err := client.Do(ctx, http.MethodGet, "/_cat/shards/"+name+"?format=json&h=prirep,state,unassigned.details", nil, &shards); err != nil {
			return err
		}
		started, moving, why := true, false, ""
		for _, shard := range shards {
			if shard.Kind == "p" && shard.State != "STARTED" && shard.State != "RELOCATING" {
				started, moving, why = false, moving || shard.State == "INITIALIZING", shard.Details
			}
		}
		if started {
			return nil
		}
		if !moving && !mayAllocate(ctx, client, name) {
			return errors.Join(fmt.Errorf("the cluster cannot bring the day back; check the repository and the free disk space: %s", why),
				deleteCopy(ctx, client, Copy{Index: name}))
		}
	}
}

// mayAllocate tells a shard that waits for its turn from one that the cluster has given up.
func mayAllocate(ctx context.Context, client *esconn.Client, name string) bool {
	var state any
	if client.Do(ctx, http.MethodGet, "/_cluster/state/routing_table/"+name, nil, &state) != nil {
		return true
	}
	shards, _ := dig(state, "routing_table", "indices", name, "shards").(object)
	for _, shard := range shards {
		for _, routing := range shard.([]any) {
			if dig(routing, "primary") == true && dig(routing, "unassigned_info", "allocation_status") == "deciders_no" {
				return false
			}
		}
	}
	return true
}

// settle leaves one copy of each incarnation, and each record in one copy. The copies are oldest first.
func settle(ctx context.Context, client *esconn.Client, copies []Copy) ([]Copy, error) {
	var kept []Copy
	for i, restored := range copies {
		// A day that is still live may have been restored before, from an older snapshot.
		if i+1 < len(copies) && copies[i+1].created.Equal(restored.created) {
			if err := deleteCopy(ctx, client, restored); err != nil {
				return nil, err
			}
			continue
		}
		for _, earlier := range kept {
			if err := dropRepeats(ctx, client, restored.Index, earlier.Index); err != nil {
				return nil, fmt.Errorf("drop from %s what %s has too: %w", restored.Index, earlier.Index, err)
			}
		}
		var counted struct{ Count int64 }
		if err := client.Do(ctx, http.MethodGet, "/"+restored.Index+"/_count", nil, &counted); err != nil {
			return nil, err
		}
		restored.Records = counted.Count
		kept = append(kept, restored)
	}
	return kept, nil
}
