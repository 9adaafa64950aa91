package embedded

import (
	"context"
	"errors"
	"slices"
	"strings"

	"trailkeep/internal/event"
	"trailkeep/internal/store/embedded/segment"
)

// A stored record is found by its key in one of three ways. An event that is filed by the time in its
// ID is in the index of that moment. Any other record is listed in the table arrival_keys. A record
// that waits for the migration is listed in the table keys.

// needsKey reports whether a record belongs into arrival_keys.
func needsKey(r event.Record) bool { return r.FiledByArrival() || !r.Event.IDBeginsWithTime() }

func insertKey(tx *transaction, key, partition string, at address) error {
	// The key may be there from a late copy, or from an expired day that is still being deleted.
	return tx.exec(`INSERT OR REPLACE INTO arrival_keys VALUES (?, ?, ?)`, key, partition, int64(at))
}

// insertMigratedKey leaves a key that was listed since, which is that of a late event that became searchable.
func insertMigratedKey(tx *transaction, key, partition string, at address) error {
	return tx.exec(`INSERT OR IGNORE INTO arrival_keys VALUES (?, ?, ?)`, key, partition, int64(at))
}

// keyFinder finds the records that were stored before a write began.
type keyFinder struct {
	tx    *transaction
	index *segment.Reader
}

// listedKeys gives the keys from one text to another. For a key of version 1 it gives the address at which
// its chunk begins, and says so. It leaves out the records of expired days.
const listedKeys = `
	SELECT key, partition, address, false FROM arrival_keys JOIN partitions ON name = partition
		WHERE key BETWEEN ?1 AND ?2 AND address / 64 > expired_chunk
	UNION ALL
	SELECT key, partition, chunk * 64, true FROM keys JOIN chunks ON id = chunk JOIN partitions ON name = partition
		WHERE key BETWEEN ?1 AND ?2 AND chunk > expired_chunk`

// listedKey is a row of listedKeys.
type listedKey struct {
	key string
	location
	version1 bool
}

func (f keyFinder) eachListed(from, to string, visit func(listedKey) error) error {
	var row listedKey
	var partition string
	into := []any{&row.key, &partition, &row.address, &row.version1}
	return f.tx.eachRow(listedKeys, []any{from, to}, into, func() error {
		row.partition, _ = event.ParsePartition(partition)
		return visit(row)
	})
}

// partitionsOf gives the partition of each of the records that is stored, by its key.
func (f keyFinder) partitionsOf(records []event.Record, keys []string) (map[string]event.Partition, error) {
	stored := map[string]event.Partition{}
	if err := f.findListed(slices.Sorted(slices.Values(keys)), stored); err != nil {
		return nil, err
	}

	ids := map[string][]string{}
	for _, r := range records {
		if r.Event != nil {
			ids[r.Organization()] = append(ids[r.Organization()], r.ID())
		}
	}
	for organization, some := range ids {
		found, err := f.index.Locate(organization, some)
		if err != nil {
			return nil, err
		}
		for id, ref := range found {
			stored[id+"."+organization] = locationOf(ref).partition
		}
	}
	return stored, nil
}

// findListed skips from each key to the next listed one. Usually the first step passes them all.
func (f keyFinder) findListed(sorted []string, stored map[string]event.Partition) error {
	for len(sorted) > 0 {
		var next string
		const query = `SELECT coalesce(min(key), '') FROM (
			SELECT min(key) AS key FROM arrival_keys WHERE key >= ?1
			UNION ALL SELECT min(key) FROM keys WHERE key >= ?1)`
		if err := f.tx.oneRow(query, []any{sorted[0]}, &next); err != nil || next == "" {
			return err
		}
		i, found := slices.BinarySearch(sorted, next)
		if found {
			i++
			err := f.eachListed(next, next, func(row listedKey) error {
				// An event that has become searchable may still be listed as late too.
				if stored[row.key].Kind != event.KindEvents {
					stored[row.key] = row.partition
				}
				return nil
			})
			if err != nil {
				return err
			}
		}
		sorted = sorted[i:]
	}
	return nil
}

// findFormerCopy gives the partition in which a record is stored under another ID, if it is.
func (f keyFinder) findFormerCopy(r event.Record, former event.FormerID) (in event.Partition, found bool, err error) {
	var candidates []listedKey
	// The tilde sorts after every character that a key can hold.
	err = f.eachListed(former.Start, former.Start+"~", func(row listedKey) error {
		if _, owner, _ := strings.Cut(row.key, "."); owner == r.Organization() {
			candidates = append(candidates, row)
		}
		return nil
	})
	if err == nil && former.Whole() && r.Event != nil {
		var indexed map[string]segment.Ref
		indexed, err = f.index.Locate(r.Organization(), []string{former.Start})
		for _, ref := range indexed {
			candidates = append(candidates, listedKey{location: locationOf(ref)})
		}
	}
	if err != nil {
		return in, false, err
	}

	for _, candidate := range candidates {
		if !r.IsCoveredBy(candidate.partition) {
			continue
		}
		stored, err := f.recordsAt(candidate)
		if err != nil || slices.ContainsFunc(stored, r.IsReplayOf) {
			return candidate.partition, err == nil, err
		}
	}
	return in, false, nil
}

// recordsAt gives the record of a key. For a key of version 1 it gives all records of the chunk.
func (f keyFinder) recordsAt(row listedKey) ([]event.Record, error) {
	if !row.version1 {
		return fetch(context.Background(), f.tx, []location{row.location})
	}
	var c chunk
	err := c.load(f.tx, row.partition.String(), idOf(row.address))
	records, decodeErr := c.records()
	return records, errors.Join(err, decodeErr)
}

func (c *chunk) records() ([]event.Record, error) {
	records := make([]event.Record, len(c.lines))
	for i, line := range c.lines {
		var err error
		records[i], err = recordOf(line)
		if err != nil {
			return nil, err
		}
	}
	return records, nil
}

// deleteVersion1Keys takes records out of the table keys.
func deleteVersion1Keys(tx *transaction, records []event.Record) error {
	for _, r := range records {
		if err := tx.exec(`DELETE FROM keys WHERE key = ?`, r.Key()); err != nil {
			return err
		}
	}
	return nil
}
