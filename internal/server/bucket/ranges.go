package bucket

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"trailkeep/internal/base/atomicfile"
	"trailkeep/internal/event"
)

// keyRange is the keys after one key, up to and including the next range's After. Together the ranges
// cover every key, so a new object always lies in one. Its JSON is the format of the state.
type keyRange struct {
	After string `json:"after"`
	// Unfinished says that it has objects which were listed and not yet read, or has never been listed whole.
	Unfinished bool `json:"unfinished,omitempty"`
	// EndsSeries says that today's objects of some account or region would be put here: see seriesOf.
	EndsSeries bool `json:"ends_series,omitempty"`
	// Gained is when an object last came that the first listing did not have.
	Gained time.Time `json:"gained,omitzero"`
	// Objects counts them, as of the last listing.
	Objects int `json:"objects"`

	// turn orders the ranges by their last listing.
	turn int64
	// retry is set while it has objects that could not be fetched.
	retry retry
}

// retry spaces out the tries for objects that a server keeps back, as it does all those in Glacier.
type retry struct {
	at    time.Time
	pause time.Duration
	// newest is the latest time at which one of them was written.
	newest time.Time
}

// next gives the retry after one more failure.
func (r retry) next(newest time.Time) retry {
	pause := min(max(2*r.pause, time.Second), 6*time.Hour)
	return retry{at: time.Now().Add(pause), pause: pause, newest: newest}
}

// covers reports whether an unread object may be one of those that failed.
func (r retry) covers(o Object) bool { return r.pause > 0 && !o.Modified.After(r.newest) }

// savedRange is a range's file.
type savedRange struct {
	Version int `json:"format_version"`
	keyRange
	// Read has the hash of each object whose records are stored.
	Read []uint64 `json:"read"`
}

const formatVersion = 2

func hashOf(o Object) uint64 { return xxhash.Sum64String(o.Key + "\x00" + o.ETag) }

// ranges keeps a file for each range in a folder. Only the hashes of the range in hand are in memory.
// A file that is lost or damaged costs no more than a second reading of its objects.
type ranges struct {
	folder string
	// all is in the order of the keys. The first begins before every key.
	all []*keyRange
}

const rangeSuffix = ".json"

func (r *ranges) pathOf(after string) string {
	return filepath.Join(r.folder, fmt.Sprintf("%016x%s", xxhash.Sum64String(after), rangeSuffix))
}

func openRanges(folder string) (*ranges, error) {
	if err := atomicfile.MakeFolder(folder); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	r := &ranges{folder: folder}
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		saved := loadRange(path)
		switch {
		case saved.Version > formatVersion:
			return nil, fmt.Errorf("%s was %w", path, event.ErrNewerFormat)
		case saved.Version > 0 && path == r.pathOf(saved.After):
			r.all = append(r.all, new(saved.keyRange))
		default:
			// It is damaged, or a draft that a crash has left.
			_ = os.Remove(path)
		}
	}
	slices.SortFunc(r.all, func(a, b *keyRange) int { return strings.Compare(a.After, b.After) })
	if len(r.all) == 0 || r.all[0].After != "" {
		r.all = slices.Insert(r.all, 0, &keyRange{Unfinished: true})
	}
	return r, nil
}

// loadRange gives the zero value for a file that cannot be read.
func loadRange(path string) (saved savedRange) {
	text, err := os.ReadFile(path)
	if err != nil || json.Unmarshal(text, &saved) != nil {
		return savedRange{}
	}
	return saved
}

func (r *ranges) readHashes(k *keyRange) []uint64 { return loadRange(r.pathOf(k.After)).Read }

func (r *ranges) save(k *keyRange, read []uint64) error {
	text, err := json.Marshal(savedRange{Version: formatVersion, keyRange: *k, Read: read})
	if err == nil {
		err = atomicfile.Replace(r.pathOf(k.After), text)
	}
	if err != nil {
		return fmt.Errorf("save which objects were read: %w", err)
	}
	return nil
}

// end gives the last key that a range can hold, or "" for the last range.
func (r *ranges) end(k *keyRange) string {
	if i := slices.Index(r.all, k); i+1 < len(r.all) {
		return r.all[i+1].After
	}
	return ""
}

// split makes the keys after one a range of their own. That keeps all the hashes, since they do not tell their keys.
func (r *ranges) split(k *keyRange, after string, read []uint64) error {
	rest := &keyRange{After: after, Unfinished: true, Gained: k.Gained}
	if err := r.save(rest, read); err != nil {
		return err
	}
	r.all = slices.Insert(r.all, slices.Index(r.all, k)+1, rest)
	return nil
}

// remove gives a range's keys to the one before it, which must exist.
func (r *ranges) remove(k *keyRange) error {
	if err := os.Remove(r.pathOf(k.After)); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	i := slices.Index(r.all, k)
	r.all = slices.Delete(r.all, i, i+1)
	return nil
}
