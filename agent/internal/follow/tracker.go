// Package follow knows which text has been read, whatever happens to the files that hold it.
//
// A record's ID follows from the text alone, so reading anything again is safe. An inode or a name
// only suggests where to go on. The text must confirm it, and in doubt the file is read from its start.
//
// Scan and Written queue the files that may have something new. ReadNext reads one chunk and gives
// a Commit. Once the chunk's records are stored, Acknowledge moves the file's checkpoint.
package follow

import (
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/agent/internal/discover"
	"trailkeep/internal/base/notice"
	"trailkeep/internal/input/content"
	"trailkeep/internal/input/read"
)

// Options are the parts that a Tracker works with.
type Options struct {
	Finder *discover.Finder
	// Inputs is what Glob.Input is an index into.
	Inputs []*read.Input
	// Pins may be nil.
	Pins   read.Pins
	Logger hclog.Logger
	// DryRun reads each file whole, one after the other, even where it is a copy.
	DryRun bool
	// AllVersion1 is for state of format version 1 whose checkpoints are lost. Each file of the first
	// scan may then have been followed under that version.
	AllVersion1 bool
}

// Tracker holds every known file, and reads them in rotation. It is not safe for concurrent use.
type Tracker struct {
	// Finishing says that the run ends soon, so that no file is put off until later.
	Finishing bool
	// NeedsScan says that a file was not where or what it had been, and that a scan should follow soon.
	NeedsScan bool
	// Unsaved says that the checkpoints have changed. The caller resets it.
	Unsaved bool

	options Options
	reader  read.Reader
	notices *notice.Log

	files  []*file
	byID   map[fileID]*file
	byPath map[string]*file
	// byFamily groups the files that may be copies of one another, by discover.Family.
	byFamily map[string][]*file

	// readQueue has the files that may have something new.
	readQueue []*file
	// decompressQueue has the compressed ones that wait until fewer decompressors are in use.
	decompressQueue []*file
	decompressors   int
	opener          content.Opener

	openFiles    map[*file]struct{}
	maxOpenFiles int

	// scans counts the scans so far.
	scans int
	// problems has those of the last scan by path or glob, and missing is Status.Missing.
	problems map[string]error
	missing  int
}

// New gives a Tracker that knows no file.
func New(o Options) *Tracker {
	return &Tracker{
		options:      o,
		reader:       read.Reader{Pins: o.Pins},
		notices:      notice.NewLog(o.Logger),
		byID:         map[fileID]*file{},
		byPath:       map[string]*file{},
		byFamily:     map[string][]*file{},
		openFiles:    map[*file]struct{}{},
		maxOpenFiles: openFileLimit(),
	}
}

// Close releases every descriptor.
func (t *Tracker) Close() {
	for f := range t.openFiles {
		t.close(f)
	}
}

// Scan looks at every file.
func (t *Tracker) Scan() discover.Result {
	t.scans++
	t.NeedsScan = false
	clear(t.byPath)

	result := t.options.Finder.Find(t.visit)
	for _, f := range t.files {
		if f.lastScan != t.scans {
			t.followUnmatched(f)
		}
	}
	t.searchForLost()
	t.expire()
	t.reportProblems(result.Problems)
	return result
}

// Written looks at one file, if it is a known one.
func (t *Tracker) Written(path string) {
	f := t.byPath[path]
	if f == nil {
		return
	}
	if info, err := os.Stat(path); err == nil && idOf(path, info) == f.id {
		t.queueIfChanged(f, info)
	} else {
		t.NeedsScan = true
	}
}

// visit takes a file that a glob led to.
func (t *Tracker) visit(found discover.Found) {
	id := idOf(found.Path, found.Info)
	f := t.byID[id]
	if f != nil && f.lastScan == t.scans {
		// This scan has seen the file under another name.
		return
	}
	wanted := !found.Rotated || found.Glob.WantsCopy(found.Info.ModTime())
	if f == nil && !wanted {
		return
	}

	at := location{path: found.Path, origin: found.Origin, glob: found.Glob, rotated: found.Rotated}
	if f == nil {
		f = t.add(id, at)
	}
	f.wanted = wanted
	t.markSeen(f, at, found.Info)
}

func (t *Tracker) add(id fileID, at location) *file {
	f := &file{
		id:           id,
		location:     at,
		textLocation: at,
		version1:     t.options.AllVersion1 && t.scans == 1,
		firstSeen:    time.Now(),
		lastScan:     t.scans,
	}
	t.files = append(t.files, f)
	if id != (fileID{}) {
		t.byID[id] = f
	}
	t.addToFamily(f)
	t.Unsaved = true
	return f
}

// markSeen notes that this scan found the file at a location.
func (t *Tracker) markSeen(f *file, at location, info fs.FileInfo) {
	if at != f.location || f.isLost() {
		f.location = at
		f.recheck = true
		t.Unsaved = true
	}
	f.lastScan = t.scans
	f.lostSince = time.Time{}
	f.searchesLeft = 0
	t.byPath[at.path] = f
	t.queueIfChanged(f, info)
}

// queueIfChanged queues a file if it may have something new.
func (t *Tracker) queueIfChanged(f *file, info fs.FileInfo) {
	changed := f.latest != stampOf(info)
	f.latest = stampOf(info)
	if f.latest == f.done && !f.recheck && !f.lineTimedOut() {
		return
	}
	if f.behindSince.IsZero() && f.latest != f.done {
		f.behindSince = time.Now()
	}
	wasQueued := f.queued
	t.enqueue(f)
	if f.compressed || (wasQueued && !changed) {
		return
	}

	// Open the file now. It may wait long in the queue, as when the store is down, and be gone by then.
	if _, err := t.openAndCheck(f); errors.Is(err, read.ErrChanged) {
		f = t.replace(f)
	}
	if f.holdsDecompressor() {
		t.dropContent(f)
	}
	t.limitOpenFiles(f)
}

func (t *Tracker) enqueue(f *file) {
	if !f.queued {
		f.queued = true
		t.readQueue = append(t.readQueue, f)
	}
}

// replace is for a file whose inode now holds another text. The old text counts as lost, and is
// searched for. It gives a new file for the new text, or the old one if that text is not wanted.
func (t *Tracker) replace(old *file) *file {
	path := old.location.path
	t.options.Logger.Debug("the file holds another text now", "file", path)
	t.dropContent(old)
	delete(t.byID, old.id)
	delete(t.byPath, path)

	f := old
	if old.wanted {
		f = t.add(old.id, old.location)
		f.wanted = true
		f.latest = old.latest
		f.lostSince = old.lostSince
		f.behindSince = time.Now()
		t.byPath[path] = f
		t.moveHandle(old, f)
		t.enqueue(f)
	}

	t.close(old)
	t.notices.Clear(path, "")
	old.id = fileID{}
	old.location = old.textLocation
	old.failed = false
	// Start the search anew, even if the inode had lost its name before.
	old.lostSince = time.Time{}
	t.markLost(old)
	t.NeedsScan = true
	return f
}
