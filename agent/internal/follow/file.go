package follow

import (
	"io/fs"
	"os"
	"slices"
	"time"

	"trailkeep/agent/internal/discover"
	"trailkeep/internal/input/content"
	"trailkeep/internal/input/read"
)

// stamp is a file's size and modification time. It changes when the file does, unless two changes
// fall into one tick of the file system's clock. Its JSON is part of the state's format.
type stamp struct {
	Size     int64 `json:"size"`
	Modified int64 `json:"modified"`
}

func stampOf(info fs.FileInfo) stamp {
	return stamp{Size: info.Size(), Modified: info.ModTime().UnixNano()}
}

func (s stamp) age() time.Duration { return time.Since(time.Unix(0, s.Modified)) }

// clockTick is the resolution of modification times on the coarsest file system.
const clockTick = 2 * time.Second

// settled reports whether any further change would give another stamp.
func (s stamp) settled() bool { return s.age().Abs() > clockTick }

// location is where a file was seen.
type location struct {
	// path and origin are as in discover.Found.
	path, origin string
	// glob is nil for a file of an earlier run that no input wants now.
	glob *discover.Glob
	// rotated says that the glob does not match the file under this name.
	rotated bool
}

// name is the file's name in records. A link goes by its own name and not by its target's, since
// the folders in that name can decide an event's type.
func (l location) name() string {
	if l.rotated && discover.Family(l.path) == discover.Family(l.origin) {
		return l.path
	}
	return l.origin
}

// file is one text that grows. When an inode comes to hold another text, that is another file.
type file struct {
	// id is zero once the inode holds another text.
	id fileID
	// location is where the inode is now, and textLocation where it was last found to hold this text.
	location, textLocation location
	// wanted says that whatever text the inode holds is to be read, and not only this one.
	wanted      bool
	fingerprint read.Fingerprint
	compressed  bool
	// hasZstd is content.File's, as last seen. slots is how many of the decompressors the open content counts for.
	hasZstd bool
	slots   int
	// version1 says that the text was followed under state of format version 1.
	version1 bool

	// cursor is how far records were made, and storedCursor how far they are acknowledged.
	cursor, storedCursor read.Cursor
	// earlierCursors lie before cursor. A copy that was made before the last lines came goes on from one.
	earlierCursors []read.Cursor

	// latest is the newest stamp seen.
	latest stamp
	// opened is the stamp with which the latest read began.
	opened stamp
	// confirmed is the newest stamp under which the inode was found to hold this text.
	confirmed stamp
	// done is the stamp under which the end was reached, and doneStored the one that is acknowledged.
	done, doneStored stamp
	// recheck asks for a read even if the stamp is still done.
	recheck bool

	handle  *os.File
	content *content.File
	// verified says that the inode is known to hold the text before cursor.
	verified bool
	// verification is set while that is being checked.
	verification *read.Verification

	// queued says that the file is in one of the tracker's queues.
	queued bool
	// unacknowledged counts the commits on their way.
	unacknowledged int
	// unfinished counts the bytes that wait for the rest of their line.
	unfinished int
	// failed says that an error was reported, and that the end has not been reached since.
	failed bool

	// lastScan is the number of the last scan that saw the file.
	lastScan  int
	firstSeen time.Time
	// behindSince is when the oldest text that is not acknowledged was seen, or zero.
	behindSince time.Time
	// lostSince is when the file ceased to have a known name, or zero.
	lostSince time.Time
	// searchesLeft counts the scans that are still to look for the text under other names.
	searchesLeft int
	// lossHandled says that another file took over the text, or that its loss was reported.
	lossHandled bool
}

// A file keeps so many earlier cursors, for so long after its last write.
const (
	maxEarlierCursors = 16
	earlierCursorsAge = time.Hour
)

func (f *file) keepEarlierCursor(c read.Cursor) {
	if c.AtStart() || c == f.cursor || f.compressed || f.latest.age() > earlierCursorsAge {
		return
	}
	if len(f.earlierCursors) == maxEarlierCursors {
		f.earlierCursors = slices.Delete(f.earlierCursors, 0, 1)
	}
	f.earlierCursors = append(f.earlierCursors, c)
}

func (f *file) isLost() bool { return !f.lostSince.IsZero() }

// reachable reports whether an input wants the file, and a name or a descriptor leads to it.
func (f *file) reachable() bool { return f.location.glob != nil && (!f.isLost() || f.handle != nil) }

func (f *file) holdsDecompressor() bool { return f.content != nil && f.content.Compressed }

// slotsNeeded has a file with zstd read beside no other compressed one, since its window is large.
func (f *file) slotsNeeded() int {
	if f.hasZstd {
		return maxDecompressors
	}
	return 1
}

// Half a line is given up after so long without a write. A writer with a buffer leaves one for hours.
const (
	liveLineTimeout    = 24 * time.Hour
	rotatedLineTimeout = time.Minute
)

// lineTimedOut reports whether the file ends in half a line whose rest is not to be expected.
func (f *file) lineTimedOut() bool {
	timeout := liveLineTimeout
	if f.location.rotated || f.isLost() {
		timeout = rotatedLineTimeout
	}
	return f.unfinished > 0 && f.latest.age() > timeout
}

// caughtUp reports whether all that was seen of the file is read and acknowledged.
func (f *file) caughtUp() bool { return f.latest == f.done && f.unacknowledged == 0 }

// backlog estimates the bytes of the file that are not acknowledged.
func (f *file) backlog() int64 {
	switch {
	case !f.reachable() || f.caughtUp():
		return 0
	case f.compressed && f.content != nil:
		return max(f.latest.Size-f.content.RawOffset(), 1)
	case f.compressed && f.latest == f.done:
		// All is read, but some is still on its way.
		return 1
	case f.compressed:
		return f.latest.Size
	default:
		return max(f.latest.Size-f.storedCursor.Offset, 0)
	}
}
