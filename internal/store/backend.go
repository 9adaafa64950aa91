package store

import (
	"context"
	"errors"
	"time"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
)

var (
	// ErrUnavailable is wrapped by each error that means "no whole answer now": the store is down,
	// not set up, not readable with this key, or answered in part. The text names cause and remedy.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrTooLarge is wrapped by each error for a request that passes a limit, which the text names.
	ErrTooLarge = errors.New("the request is too large")
	// ErrForbidden is the answer to a scope that may not make this kind of read at all.
	ErrForbidden = errors.New("only an organization admin may read this")
)

// Backend keeps records. It knows nothing of callers: Store has confined each filter
// before a Backend gets it. Filters apply to the events partitions alone. All methods are safe
// for concurrent use, and give a whole answer or an error.
type Backend interface {
	// Info says what the store is called, and what it can do.
	Info() Info
	// Ready says why reads would fail or mislead, if they would.
	Ready(ctx context.Context) error
	// Write gives one result a record. What it calls Stored or Duplicate is on disk, and is
	// searchable within about a second. After an error any of the records may have been stored.
	Write(ctx context.Context, records []event.Record) ([]WriteResult, error)

	// Search answers each of the searches, in as few round trips as it can.
	Search(ctx context.Context, searches []Search) ([][]*event.Event, error)
	// Count gives the number of events that match each of the filters.
	Count(ctx context.Context, filters []filter.Expr) ([]int64, error)
	// Tally counts the matching events by value.
	Tally(ctx context.Context, tally Tally) (Counts, error)
	// Histogram gives one Slot for each gap between two of the edges.
	Histogram(ctx context.Context, histogram Histogram) ([]Slot, error)

	// Rejected lists an organization's rejected records, by ReceivedAt and then ID, both descending.
	Rejected(ctx context.Context, organization string, after *Cursor, limit int) ([]*event.Rejected, error)
	// Sources lists by organization and name the agents whose records are held, of any kind.
	// The empty organization stands for all.
	Sources(ctx context.Context, organization string) ([]Source, error)
	// Partitions lists by kind and day the partitions that hold records of the organization.
	// The empty organization stands for all.
	Partitions(ctx context.Context, organization string) ([]PartitionSize, error)

	// Head gives the position after all that is stored now.
	Head(ctx context.Context) (Position, error)
	// Arrivals gives up to limit records, of every kind, that were stored after a position, and
	// the position after them. Followed from the nil position it gives every record exactly once,
	// whoever wrote it and whatever its times say. Fewer than limit means that it has caught up.
	// The same position may be used again, also by another process. A rebuild moves a record to
	// the end of the order, and marks it as Rewritten.
	Arrivals(ctx context.Context, after Position, limit int) ([]event.Record, Position, error)

	Close() error
}

// Info describes a store, so that no other part needs to know which store it has.
type Info struct {
	// Kind names the kind of store for people, as in trail status.
	Kind string
	// Name is what the store is called in the archive's manifests. It is stored, so it must never change.
	Name string
	// SharedName says that other stores may have the same Name. Their positions then have different
	// keys, and whoever saves a position under the name must keep the keys of the others.
	SharedName bool
	// Snapshots says that the store takes snapshots of itself.
	Snapshots bool
	// RebuildsItself says that the store is a Rebuilder.
	RebuildsItself bool
	// SearchDelay is how long a record that is stored may take to become searchable.
	SearchDelay time.Duration
}

// Expirer is a Backend that deletes old days when it is told to, because it has no lifecycle of its own.
type Expirer interface {
	// Expire deletes each partition whose day ended by the cutoff and whose every record lies
	// before the archived position. It lists what it deleted.
	Expire(ctx context.Context, cutoff time.Time, archived Position) ([]event.Partition, error)
}

// WriteStatus says whether one record was stored.
type WriteStatus int

// The statuses. The zero value acknowledges nothing.
const (
	// Retry means that the sender must keep the record: the refusal is temporary, or an admin must lift it.
	Retry WriteStatus = iota
	Stored
	Duplicate
	// Refused means that this record can never be stored as it is.
	Refused
)

// WriteResult says what became of one record.
type WriteResult struct {
	Status WriteStatus
	// Partition is where the record is. That is a late one if the event's day takes no more writes.
	Partition event.Partition
	// Reason explains Retry and Refused.
	Reason string
}

// Order is the direction of a search, by time and then by ID.
type Order int

// The orders.
const (
	NewestFirst Order = iota
	OldestFirst
)

// Cursor points into an ordered list. It stays valid whatever arrives later.
type Cursor struct {
	Time time.Time
	ID   string
}

// CursorOf gives the cursor that points at an event.
func CursorOf(e *event.Event) *Cursor { return &Cursor{Time: e.Time, ID: e.ID} }

// Search asks for one page.
type Search struct {
	Where filter.Expr
	Order Order
	// After points at the last event of the page before, and nil for the first page.
	After *Cursor
	// Limit is at most 10,000.
	Limit int
}

// Tally asks for the Limit most frequent values of one of these:
//
//   - a Field, other than the source ID;
//   - the attribute whose key is exactly Attribute;
//   - if both are empty, the attribute keys that begin with KeyPrefix, that Except does not cover
//     and whose guard does not overlap Hide. WithMapped adds the keys that became fields.
//
// An event counts once for each different value that it has.
type Tally struct {
	Where      filter.Expr
	Field      event.Field
	Attribute  string
	KeyPrefix  string
	Except     event.Paths
	Hide       event.Guard
	WithMapped bool
	// Only, if not nil, limits the tally to these values.
	Only  []string
	Limit int
}

// Bucket is the exact number of events that have a value.
type Bucket struct {
	Value string
	Count int64
}

// Counts lists buckets by falling count, and equal counts by value in byte order.
type Counts struct {
	Buckets []Bucket
	// MayMiss says that a value left out may be more frequent than one that is listed.
	MayMiss bool
}

// Histogram asks for counts by time.
type Histogram struct {
	Where filter.Expr
	// Edges rise, and are whole minutes. Where matches nothing outside them.
	Edges []time.Time
	// By, if set, also asks for a count of each of Values in that field.
	By     event.Field
	Values []string
}

// Slot is the count from one edge up to the next.
type Slot struct {
	Count int64
	// Groups has one count for each of the histogram's Values.
	Groups []int64
}

// Source is what is known of one agent.
type Source struct {
	Organization, Name     string
	Events, Late, Rejected int64
	// LastEvent is the time of its newest searchable event, or zero. It and LastReceived are
	// cut to the millisecond.
	LastEvent    time.Time
	LastReceived time.Time
}

// PartitionSize says how much a partition holds.
type PartitionSize struct {
	Partition event.Partition
	Records   int64
	// Bytes is the whole partition's size on disk. It is 0 where it is not known, and where one
	// organization was asked for.
	Bytes int64
}

// Position says how far a reader has come in the order of arrival. Only its Backend can interpret it.
// Others may save it, also as JSON. No method changes a Position that it was given.
type Position map[string]string
