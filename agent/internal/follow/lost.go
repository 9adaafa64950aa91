package follow

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
)

const (
	// searchScans is how many scans look for a lost text. A rotation may still be moving files during the first.
	searchScans = 3
	// A deleted file is kept open for its writer until it has been quiet for deletedQuietTime.
	deletedQuietTime = 2 * time.Minute
	// maxSubfolders bounds a search below a lost file's folder.
	maxSubfolders = 64
)

// followUnmatched follows a file that no glob led to: by its last name, or else by its descriptor.
func (t *Tracker) followUnmatched(f *file) {
	if f.location.glob == nil || f.id == (fileID{}) {
		return
	}
	at := f.location
	if info, err := os.Stat(at.path); err == nil && idOf(at.path, info) == f.id {
		at.rotated = true
		f.wanted = false
		t.markSeen(f, at, info)
		return
	}

	t.markLost(f)
	if f.handle == nil {
		return
	}
	info, err := f.handle.Stat()
	if err != nil {
		t.close(f)
		return
	}
	t.queueIfChanged(f, info)
	quiet := min(time.Since(f.lostSince), f.latest.age().Abs())
	if !f.queued && isDeleted(info) && quiet > deletedQuietTime {
		t.close(f)
	}
}

// markLost notes that no known name leads to a file's text, and has the next scans search for it.
func (t *Tracker) markLost(f *file) {
	if f.isLost() {
		return
	}
	f.lostSince = time.Now()
	f.lossHandled = false
	t.Unsaved = true

	// A compressed file does not grow, so one that was read whole has nothing more to give.
	mayHaveMore := !f.compressed || f.done != f.confirmed
	if mayHaveMore && f.fingerprint.Distinctive() {
		f.searchesLeft = searchScans
	}
}

// searchForLost looks for the text of lost files under any name, in their folders and one level below.
func (t *Tracker) searchForLost() {
	lostByFolder := map[string][]*file{}
	for _, f := range t.files {
		if f.searchesLeft == 0 || f.textLocation.glob == nil {
			continue
		}
		dir := filepath.Dir(f.textLocation.path)
		lostByFolder[dir] = append(lostByFolder[dir], f)
		f.searchesLeft--
		if f.searchesLeft == 0 {
			t.Unsaved = true
		}
	}

	for dir, lost := range lostByFolder {
		subfolders := t.searchFolder(dir, lost)
		for _, sub := range subfolders[:min(len(subfolders), maxSubfolders)] {
			t.searchFolder(sub, lost)
		}
	}
}

func (t *Tracker) searchFolder(dir string, lost []*file) (subfolders []string) {
	if t.options.Finder.IsPrivate(dir) {
		return nil
	}
	entries, _ := os.ReadDir(dir) // A folder that cannot be listed has nothing to give.
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if entry.IsDir() {
			subfolders = append(subfolders, path)
		} else if entry.Type().IsRegular() && t.byPath[path] == nil {
			if info, err := entry.Info(); err == nil {
				t.followIfLostText(path, info, lost)
			}
		}
	}
	return subfolders
}

// followIfLostText follows the file at a path if it holds the text of a lost one.
func (t *Tracker) followIfLostText(path string, info fs.FileInfo, lost []*file) {
	id := idOf(path, info)
	known := t.byID[id]
	if known != nil && known.lastScan == t.scans {
		return
	}
	var candidates []*file
	for _, f := range lost {
		if f.mayBeAt(path, info) {
			candidates = append(candidates, f)
		}
	}
	if len(candidates) == 0 {
		return
	}
	original := t.originalOf(path, info.Size(), candidates, known)
	if original == nil {
		return
	}

	// Under the same inode the file was renamed. Under another it was copied, and the copy is a new file.
	at := location{path: path, origin: original.textLocation.origin, glob: original.textLocation.glob, rotated: true}
	f := original
	if known != original {
		if known != nil {
			known.wanted = false
			t.replace(known)
		}
		f = t.add(id, at)
		original.lossHandled = true
	}
	t.options.Logger.Debug("found a rotated file by its text", "file", path, "was", original.textLocation.path)
	f.wanted = false
	t.markSeen(f, at, info)
}

// mayBeAt rules out, without opening it, a file that is excluded or too old to hold the lost text.
func (f *file) mayBeAt(path string, info fs.FileInfo) bool {
	newEnough := info.ModTime().UnixNano() >= f.confirmed.Modified-int64(clockTick)
	// A time in the future, from a clock that was wrong, rules out no copy.
	clockWasWrong := f.confirmed.age() < -clockTick
	return (newEnough || clockWasWrong) && !f.textLocation.glob.Excludes(path)
}

// originalOf gives the lost file whose text is at a path, or nil. Of several, the preferred one wins.
func (t *Tracker) originalOf(path string, size int64, lost []*file, preferred *file) *file {
	handle, err := os.OpenFile(path, openFlags, 0)
	if err != nil {
		return nil
	}
	defer handle.Close()
	text, err := t.opener.Open(handle, size)
	if err != nil {
		return nil
	}
	defer text.Release()
	prefix, _ := t.reader.Prefix(text) // What cannot be read matches nothing.
	// HasTail reuses the memory of the prefix.
	prefix = slices.Clone(prefix)

	var original *file
	for _, f := range lost {
		if original != nil && f != preferred {
			continue
		}
		if prefix.Matches(f.fingerprint) && t.reader.HasTail(text, f.storedCursor) {
			original = f
		}
	}
	return original
}
