package segment

import (
	"context"
	"iter"
	"sync"

	"trailkeep/internal/event"
	"trailkeep/internal/search/filter"
	"trailkeep/internal/store"
)

// Source supplies what was stored, as it was at one moment.
type Source interface {
	// Part appends the data of one part, and nothing if there is no such part.
	Part(dst []byte, segment int64, name string) ([]byte, error)
	// EachPart visits the parts whose names have the prefix. Their data lasts only for the visit, in
	// which the Source may be used.
	EachPart(segment int64, prefix string, visit func(name string, data []byte)) error
	// Events gives the event of each Ref.
	Events(refs []Ref) ([]*event.Event, error)
}

// Reader answers searches and counts from the segments of a Catalog. It is for one request and one goroutine.
//
// After its first failure it sees only empty parts and no more segments, and every answer is that
// failure. So the code that evaluates a filter has no errors to pass on.
type Reader struct {
	ctx     context.Context
	source  Source
	catalog *Catalog
	cache   *Cache
	memo    *memo
	// readOnce says that the parts will not be needed again soon, and would only crowd the cache.
	readOnce bool
	err      error

	current  current
	version1 version1
	// loaded is room for a part that is kept, and scanned for one that is not.
	loaded, scanned []byte
}

var readers = sync.Pool{New: func() any { return new(Reader) }}

// NewReader gives a Reader that stops working when the context ends. The caller must close it.
func NewReader(ctx context.Context, source Source, catalog *Catalog, cache *Cache) *Reader {
	r := readers.Get().(*Reader)
	r.ctx, r.source, r.catalog, r.cache, r.memo = ctx, source, catalog, cache, store.Memo[memo](ctx)
	if r.memo != nil && !r.memo.counted.Swap(true) {
		cache.requests.Add(1)
	}
	r.current.Reader, r.version1.Reader = r, r
	return r
}

// Close frees the Reader's memory for the next one.
func (r *Reader) Close() {
	r.ctx, r.source, r.catalog, r.cache, r.memo, r.err = nil, nil, nil, nil, nil, nil
	readers.Put(r)
}

// segments gives those whose times allow a match.
func (r *Reader) segments(where filter.Expr, direction store.Order) iter.Seq[*Info] {
	from, to := nanosRange(filter.Span(where))
	return func(yield func(*Info) bool) {
		for _, s := range r.catalog.sorted[direction] {
			if s.Last < from || s.First >= to {
				continue
			}
			if r.stopped() || !yield(s) {
				return
			}
		}
	}
}

func (r *Reader) index(s *Info) index {
	if s.Version == 1 {
		return &r.version1
	}
	return &r.current
}

func (r *Reader) match(s *Info, q *question) rowSet {
	// A filter may scan one segment's columns thousands of times, so a check between segments is not enough.
	if r.stopped() {
		return nil
	}
	return r.index(s).match(s, q)
}

// fail keeps the first error.
func (r *Reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

// stopped reports whether the Reader has failed, or its request is over.
func (r *Reader) stopped() bool {
	r.fail(r.ctx.Err())
	return r.err != nil
}

func (r *Reader) order(s *Info) order {
	if o, ok := loadPart(r, s, orderPart, decodeOrder); ok {
		return o
	}
	return make(order, s.Rows)
}

// events gives nil after a failure.
func (r *Reader) events(refs ...Ref) []*event.Event {
	if r.stopped() {
		return nil
	}
	events, err := r.source.Events(refs)
	r.fail(err)
	if r.err != nil {
		return nil
	}
	return events
}

// textPart is a part that is used as it was stored.
type textPart string

func (p textPart) memory() int { return len(p) }

// text gives a part that must be there.
func (r *Reader) text(s *Info, name string) string {
	p, _ := loadPart(r, s, name, func(data string, _ *Info) (textPart, error) {
		if data == "" {
			return "", ErrDamaged
		}
		return textPart(data), nil
	})
	return string(p)
}

// readPart is text without the cache. Its result lasts until its next call.
func (r *Reader) readPart(s *Info, name string) []byte {
	data, err := r.source.Part(r.scanned[:0], s.ID, name)
	if err == nil && len(data) == 0 {
		err = ErrDamaged
	}
	r.fail(err)
	r.scanned = data
	return data
}

func (r *Reader) eachPart(s *Info, prefix string, visit func(name string, data []byte)) {
	r.fail(r.source.EachPart(s.ID, prefix, visit))
}

// loadPart takes a part from the cache, or else from the Source.
func loadPart[P part](r *Reader, s *Info, name string, decode func(string, *Info) (P, error)) (loaded P, ok bool) {
	return loadPartAs(r, s, name, name, decode)
}

// loadPartAs is loadPart for a second form of a part, which the cache knows by another name.
func loadPartAs[P part](
	r *Reader, s *Info, name, cachedAs string, decode func(string, *Info) (P, error),
) (loaded P, ok bool) {
	key := partKey{segment: s.ID, name: cachedAs}
	if cached := r.cache.get(key); cached != nil {
		return cached.(P), true
	}
	data, err := r.source.Part(r.loaded[:0], s.ID, name)
	if err == nil {
		r.loaded = data
		loaded, err = decode(string(data), s)
	}
	if err != nil {
		r.fail(err)
		return loaded, false
	}
	if !r.readOnce {
		r.cache.put(key, loaded)
	}
	return loaded, true
}
