package embedded

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/gofrs/flock"

	"trailkeep/internal/event"
)

// formatVersion is the file's user_version.
const formatVersion = 2

// stepsToVersion2 turn a store of version 1 into one of version 2, in order and in one transaction.
// They change only the tables, and are quick. Backend.Rebuild rewrites the records and their index later.
// A new store is made as version 1 and takes the same steps, so each table is defined once.
var stepsToVersion2 = []func(*transaction) error{
	addRetention,
	addChunkSpans,
	addExpired,
}

// addRetention leaves the days at 0, because version 1 did not record what it was run with.
func addRetention(tx *transaction) error {
	err := tx.exec(`CREATE TABLE retention (days INTEGER NOT NULL, clock TEXT NOT NULL) STRICT;
		INSERT INTO retention VALUES (0, '{}')`)
	return err
}

// addChunkSpans adds what today's chunks and segments need. Those of version 1 stay as they are.
// No chunk up to a partition's closed_chunk is packed together with later ones.
func addChunkSpans(tx *transaction) error {
	return tx.exec(`
		CREATE TABLE chunk_spans (
			partition TEXT NOT NULL, id INTEGER NOT NULL, first_address INTEGER NOT NULL, size INTEGER NOT NULL,
			PRIMARY KEY (partition, id)) STRICT, WITHOUT ROWID;
		CREATE TABLE arrival_keys (
			key TEXT PRIMARY KEY, partition TEXT NOT NULL, address INTEGER NOT NULL) STRICT, WITHOUT ROWID;
		CREATE INDEX arrival_keys_by_partition ON arrival_keys (partition, address);
		ALTER TABLE segments ADD version INTEGER NOT NULL DEFAULT 1;
		ALTER TABLE partitions ADD closed_chunk INTEGER NOT NULL DEFAULT 0;
		UPDATE partitions SET closed_chunk = last_address / 64`)
}

// addExpired adds the lists of what is still to be deleted. The chunks up to a partition's expired_chunk
// are from before the day last expired.
func addExpired(tx *transaction) error {
	return tx.exec(`
		CREATE TABLE expired_chunks (partition TEXT PRIMARY KEY, last_chunk INTEGER NOT NULL) STRICT, WITHOUT ROWID;
		CREATE TABLE expired_segments (id INTEGER PRIMARY KEY) STRICT;
		ALTER TABLE partitions ADD expired_chunk INTEGER NOT NULL DEFAULT 0`)
}

// migrate brings the store to the present format, wholly or not at all. It writes nothing to a
// file that is current, newer or not a store.
func migrate(db *sql.DB, path string) error {
	current, err := isCurrent(db)
	if err != nil || current {
		return err
	}
	// Other openers wait here, because a migration may outlast SQLite's busy timeout.
	lock := flock.New(path + ".lock")
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	current, err = isCurrent(db)
	if err != nil || current {
		return err
	}
	if err := transact(context.Background(), db, false, upgrade); err != nil {
		return fmt.Errorf("migrate it to format version %d: %w", formatVersion, err)
	}
	return nil
}

// isCurrent gives false for version 1, and an error for a version that cannot be opened.
func isCurrent(db *sql.DB) (bool, error) {
	var version int
	if err := db.QueryRow(`PRAGMA user_version`).Scan(&version); err != nil {
		return false, err
	}
	if version > formatVersion {
		return false, fmt.Errorf("format version %d is %w", version, event.ErrNewerFormat)
	}
	if version < 1 {
		return false, errors.New("the file is not a Trailkeep store")
	}
	// Another program's file may have the same version number.
	var identity string
	if err := db.QueryRow(`SELECT identity FROM state`).Scan(&identity); err != nil {
		return false, err
	}
	return version == formatVersion, nil
}

// upgrade takes the steps from version 1 to the present format.
func upgrade(tx *transaction) error {
	for _, step := range stepsToVersion2 {
		if err := step(tx); err != nil {
			return err
		}
	}
	return tx.exec(fmt.Sprintf(`PRAGMA user_version = %d`, formatVersion))
}
