package embedded

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"trailkeep/internal/base/atomicfile"
	"trailkeep/internal/event"
)

// version1Schema never changes: migrate.go has all that came later.
const version1Schema = `
CREATE TABLE state (identity TEXT NOT NULL, last_chunk INTEGER NOT NULL, revision INTEGER NOT NULL) STRICT;
CREATE TABLE partitions (name TEXT PRIMARY KEY, last_address INTEGER NOT NULL, bytes INTEGER NOT NULL) ` +
	`STRICT, WITHOUT ROWID;
CREATE TABLE chunks (id INTEGER PRIMARY KEY, partition TEXT NOT NULL, data BLOB NOT NULL) STRICT;
CREATE INDEX chunks_by_partition ON chunks (partition);
CREATE TABLE keys (key TEXT PRIMARY KEY, chunk INTEGER NOT NULL) STRICT, WITHOUT ROWID;
CREATE TABLE segments (
	id INTEGER PRIMARY KEY AUTOINCREMENT, partition TEXT NOT NULL, size INTEGER NOT NULL, weight INTEGER NOT NULL,
	first_time INTEGER NOT NULL, last_time INTEGER NOT NULL, bytes INTEGER NOT NULL) STRICT;
CREATE INDEX segments_by_partition ON segments (partition);
CREATE TABLE parts (segment INTEGER NOT NULL, name TEXT NOT NULL, data BLOB NOT NULL, UNIQUE (segment, name)) STRICT;
CREATE TABLE sources (
	partition TEXT NOT NULL, organization TEXT NOT NULL, source TEXT NOT NULL, records INTEGER NOT NULL,
	last_time INTEGER NOT NULL, last_received INTEGER NOT NULL,
	PRIMARY KEY (partition, organization, source)) STRICT, WITHOUT ROWID;
CREATE TABLE rejected (
	organization TEXT NOT NULL, received INTEGER NOT NULL, id TEXT NOT NULL, address INTEGER NOT NULL,
	PRIMARY KEY (organization, received, id)) STRICT, WITHOUT ROWID;`

// createOnce makes the file under another name first, so that no crash or race leaves half a store.
func createOnce(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := atomicfile.MakeFolder(filepath.Dir(path)); err != nil {
		return err
	}

	// Another process may be making it too, so look again under the lock.
	lock := flock.New(path + ".lock")
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}

	temporary := path + ".new"
	if err := writeSchema(temporary); err != nil {
		return err
	}
	return atomicfile.Rename(temporary, path)
}

func writeSchema(path string) error {
	// SQLite gives its write-ahead log the mode of this file.
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		return err
	}
	db, err := connect(path, 1)
	if err != nil {
		return err
	}
	return errors.Join(createTables(db), db.Close())
}

func createTables(db *sql.DB) error {
	if _, err := db.Exec(`PRAGMA page_size = 4096; PRAGMA auto_vacuum = INCREMENTAL`); err != nil {
		return err
	}
	err := transact(context.Background(), db, false, func(tx *transaction) error {
		if err := tx.exec(version1Schema+`INSERT INTO state VALUES (?, 0, 0)`, rand.Text()); err != nil {
			return err
		}
		if err := upgrade(tx); err != nil {
			return err
		}
		return setRetentionDays(tx, event.DefaultRetentionDays)
	})
	if err != nil {
		return err
	}
	_, err = db.Exec(`PRAGMA journal_mode = WAL`)
	return err
}
