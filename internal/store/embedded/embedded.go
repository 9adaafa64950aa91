// Package embedded keeps records in one SQLite file, for one machine.
//
// SQLite gives it transactions, durability and readers in other processes. Records lie there in
// compressed chunks, in order of arrival. Package segment indexes each day's events, and its parts lie
// in the same file. So no filter becomes SQL, and a count reads no event. docs/stores.md describes the format.
package embedded

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"sync/atomic"

	_ "modernc.org/sqlite" // The driver, which needs no cgo.

	"golang.org/x/sync/semaphore"

	"trailkeep/internal/store"
	"trailkeep/internal/store/embedded/segment"
)

// FileName is the store's name in the data folder.
const FileName = "events.db"

// Backend is the embedded store. Several processes may have it open at once.
type Backend struct {
	path string
	file fs.FileInfo
	// identity tells this store's positions from those of any other.
	identity string
	// writer has one connection, so writes wait their turn here and not in SQLite's busy loop.
	writer, readers *sql.DB
	// writing is held by each Write, and guards growing.
	writing *semaphore.Weighted
	growing *growing
	catalog atomic.Pointer[cachedCatalog]
	cache   segment.Cache
	recent  recent
	// walAfterTruncate is the size of the write-ahead log after the last try to truncate it.
	walAfterTruncate atomic.Int64
}

var (
	_ store.Backend = (*Backend)(nil)
	_ store.Expirer = (*Backend)(nil)
)

// Open opens the store in a folder, and makes both if need be. It migrates a store of an older format.
func Open(dir string) (*Backend, error) {
	path, err := filepath.Abs(filepath.Join(dir, FileName))
	b := &Backend{path: path, writing: semaphore.NewWeighted(1)}
	if err == nil {
		err = b.open()
	}
	if err != nil {
		return nil, fmt.Errorf("open the embedded store %s: %w", path, err)
	}
	return b, nil
}

func (b *Backend) open() (err error) {
	if err := createOnce(b.path); err != nil {
		return err
	}
	b.file, err = os.Stat(b.path)
	if err != nil {
		return err
	}

	// With synchronous=FULL a commit returns only after the log was flushed to disk.
	walLimit := fmt.Sprintf("journal_size_limit(%d)", walBytes)
	b.writer, err = connect(b.path, 1, "synchronous(FULL)", "fullfsync(1)", "cache_size(-4096)", walLimit)
	if err != nil {
		return err
	}
	if err := migrate(b.writer, b.path); err != nil {
		return errors.Join(err, b.writer.Close())
	}

	b.readers, err = connect(b.path, max(8, 2*runtime.GOMAXPROCS(0)), "query_only(1)", "cache_size(-1024)")
	if err != nil {
		return errors.Join(err, b.writer.Close())
	}
	if err := b.readers.QueryRow(`SELECT identity FROM state`).Scan(&b.identity); err != nil {
		return errors.Join(err, b.Close())
	}
	return nil
}

// connect opens a pool of connections. A pool of one is a writer, whose transactions take the lock at once.
func connect(path string, connections int, pragmas ...string) (*sql.DB, error) {
	options := url.Values{"mode": {"rw"}, "_pragma": append(pragmas, fmt.Sprintf("busy_timeout(%d)", busyMillis))}
	if connections == 1 {
		options.Set("_txlock", "immediate")
	}
	name := url.URL{Scheme: "file", Path: filepath.ToSlash(path), OmitHost: true, RawQuery: options.Encode()}
	db, err := sql.Open("sqlite", name.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db, nil
}

// Ready reads the store once.
func (b *Backend) Ready(ctx context.Context) error {
	if err := b.checkSameFile(); err != nil {
		return unavailable(ctx, err)
	}
	return b.readIndex(ctx, func(*segment.Reader) error { return nil })
}

// checkSameFile notices a file that was deleted or replaced while open. Writes to it would be lost at exit.
func (b *Backend) checkSameFile() error {
	now, err := os.Stat(b.path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(now, b.file) {
		return errors.New("its file was deleted or replaced while in use: restart trail")
	}
	return err
}

// Close waits for the reads and writes under way.
func (b *Backend) Close() error { return errors.Join(b.readers.Close(), b.writer.Close()) }
