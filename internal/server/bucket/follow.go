package bucket

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"
	"golang.org/x/time/rate"

	"trailkeep/internal/base/notice"
	"trailkeep/internal/event"
	"trailkeep/internal/input"
	"trailkeep/internal/server/ingest"
	"trailkeep/internal/store"
)

// FollowOptions are what Follow needs.
type FollowOptions struct {
	Input  input.Input
	Common input.Options
	Store  *store.Store
	// Retention decides which events are late.
	Retention func() time.Duration
	// StateDir is a folder for this bucket alone.
	StateDir string
	// PollInterval is the pause between polls. Zero means 5 s, or a second for each range that a poll has listed.
	PollInterval time.Duration
	Logger       hclog.Logger
}

const (
	// A range that has grown to PageKeys objects is cut after cutObjects, which leaves room for late ones.
	cutObjects = 700
	// groupObjects are read between two saves of the state, and so again after a crash.
	groupObjects  = 100
	shortestPause = 5 * time.Second
)

// follower is the state of one call of Follow.
type follower struct {
	FollowOptions
	bucket    *Bucket
	ranges    *ranges
	writer    *ingest.Writer
	log       *input.RecordLog
	reader    *Reader
	notices   *notice.Log
	unreadLog rate.Sometimes
	// turns counts the listings.
	turns int64
	// everWorked says that the bucket has been listed, in this run or an earlier one.
	everWorked bool
}

// Follow stores the records of every object, old or new, until ctx ends. It waits out any failure,
// unless the bucket has never worked and the settings are at fault.
func (b *Bucket) Follow(ctx context.Context, o FollowOptions) error {
	f, err := b.newFollower(ctx, o)
	if err != nil {
		return err
	}
	for {
		before := f.turns
		err := f.poll(ctx)
		switch {
		case ctx.Err() != nil:
			return nil //nolint:nilerr // A stop is no failure.
		case errors.Is(err, ErrSetup) && !f.everWorked:
			return err
		case err != nil:
			const message = "cannot read the bucket; nothing is lost, and it is tried again"
			f.notices.Raise(hclog.Error, "poll", message, "error", err)
		default:
			f.notices.Clear("poll", "the bucket is read again")
		}
		f.log.Summarise(f.writer.Counts().Late, int64(f.Retention()/event.Day))
		listed := min(f.turns-before, seriesEnds+busyRanges+mostQuiet)
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(cmp.Or(o.PollInterval, max(shortestPause, time.Duration(listed)*time.Second))):
		}
	}
}

func (b *Bucket) newFollower(ctx context.Context, o FollowOptions) (f *follower, err error) {
	f = &follower{
		FollowOptions: o,
		bucket:        b,
		writer:        ingest.NewWriter(ctx, o.Store, o.Retention),
		log:           input.NewRecordLog(o.Logger),
		notices:       notice.NewLog(o.Logger),
		unreadLog:     rate.Sometimes{Interval: 5 * time.Minute},
	}
	f.ranges, err = openRanges(o.StateDir)
	if err != nil {
		return nil, err
	}
	f.everWorked = len(f.ranges.all) > 1 || !f.ranges.all[0].Unfinished
	// A server that restarts often must not always begin with the same ranges.
	for _, k := range f.ranges.all {
		k.turn = -rand.Int64()
	}
	f.reader, err = b.NewReader(ReaderOptions{
		Input:     o.Input,
		Common:    o.Common,
		Output:    f.log.Wrap(f.writer),
		OutputErr: f.writer.Err,
	})
	return f, err
}

// poll lists the ranges that are due, and then each that is unfinished.
func (f *follower) poll(ctx context.Context) error {
	start := f.turns
	for _, k := range f.ranges.due(time.Now()) {
		if err := f.visit(ctx, k); err != nil {
			return err
		}
	}
	for {
		i := slices.IndexFunc(f.ranges.all, func(k *keyRange) bool { return k.Unfinished && k.turn <= start })
		if i < 0 {
			return nil
		}
		if err := f.visit(ctx, f.ranges.all[i]); err != nil {
			return err
		}
	}
}

// visit lists a range, and reads what is new in it.
func (f *follower) visit(ctx context.Context, k *keyRange) error {
	f.turns++
	k.turn = f.turns
	// One request usually reaches the end of the range, and not far beyond it.
	pageKeys := min(k.Objects+PageKeys/10, PageKeys)
	if k.Unfinished {
		pageKeys = PageKeys
	}
	objects, err := f.bucket.List(ctx, k.After, f.ranges.end(k), PageKeys, pageKeys)
	if err != nil {
		return err
	}
	f.everWorked = true
	if len(objects) == 0 && k.After != "" {
		// A lifecycle rule has deleted them all.
		return f.ranges.remove(k)
	}

	hashes := f.ranges.readHashes(k)
	read, unread := sortOut(objects, hashes)
	if !k.Unfinished && slices.ContainsFunc(unread, func(o Object) bool { return !k.retry.covers(o) }) {
		k.Gained = time.Now().UTC()
	}
	if len(objects) == PageKeys {
		objects = objects[:cutObjects]
		if err := f.ranges.split(k, objects[cutObjects-1].Key, hashes); err != nil {
			return err
		}
		read, unread = sortOut(objects, hashes)
	}
	waits := time.Now().Before(k.retry.at)
	if waits {
		unread = slices.DeleteFunc(unread, k.retry.covers)
	}
	if len(unread) == 0 && len(objects) == k.Objects && !k.Unfinished {
		return nil
	}

	k.Objects = len(objects)
	k.EndsSeries = endsSeries(k.After, objects)
	newestFailed, err := f.readObjects(ctx, k, read, unread)
	if newestFailed != nil {
		k.retry = k.retry.next(*newestFailed)
	} else if err == nil && !waits {
		k.retry = retry{}
	}
	return err
}

// sortOut gives the hashes of the objects that are among those that were read, and the other objects.
func sortOut(objects []Object, hashes []uint64) (read []uint64, unread []Object) {
	slices.Sort(hashes)
	for _, o := range objects {
		if _, found := slices.BinarySearch(hashes, hashOf(o)); found {
			read = append(read, hashOf(o))
		} else {
			unread = append(unread, o)
		}
	}
	return read, unread
}

// readObjects adds each object to those that were read, once its records are stored. If some cannot
// be fetched, it gives the latest time at which one of them was written.
func (f *follower) readObjects(
	ctx context.Context, k *keyRange, read []uint64, unread []Object,
) (newestFailed *time.Time, err error) {
	k.Unfinished = true
	for group := range slices.Chunk(unread, groupObjects) {
		failed, err := f.reader.Read(ctx, group)
		if err := cmp.Or(f.writer.Flush(), err); err != nil {
			return nil, err
		}
		for _, o := range group {
			why := failed[o.Key]
			if why == nil {
				read = append(read, hashOf(o))
				continue
			}
			// There may be thousands with one cause.
			f.unreadLog.Do(func() { f.Logger.Error("an object cannot be read, and is tried again", "error", why) })
			if newestFailed == nil || o.Modified.After(*newestFailed) {
				newestFailed = &o.Modified
			}
		}
		if err := f.ranges.save(k, read); err != nil {
			return nil, err
		}
	}
	k.Unfinished = false
	return newestFailed, f.ranges.save(k, read)
}
