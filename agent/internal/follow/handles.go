package follow

import (
	"errors"
	"io/fs"
	"os"
)

// errMoved says that a file's name leads elsewhere since the last scan.
var errMoved = errors.New("the file has moved")

// open gives the file a descriptor, which keeps its text in reach through any rename or deletion.
func (t *Tracker) open(f *file) (fs.FileInfo, error) {
	if f.handle != nil {
		return f.handle.Stat()
	}
	handle, err := os.OpenFile(f.location.path, openFlags, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errMoved
	}
	if err != nil {
		return nil, err
	}
	info, err := handle.Stat()
	if err == nil && idOf(f.location.path, info) != f.id {
		err = errMoved
	}
	if err != nil {
		_ = handle.Close() // It was only read.
		return nil, err
	}
	f.handle = handle
	t.openFiles[f] = struct{}{}
	return info, nil
}

func (t *Tracker) close(f *file) {
	t.dropContent(f)
	if f.handle != nil {
		_ = f.handle.Close() // It was only read.
		f.handle = nil
		delete(t.openFiles, f)
	}
}

func (t *Tracker) moveHandle(from, to *file) {
	if from.handle == nil {
		return
	}
	to.handle = from.handle
	from.handle = nil
	t.openFiles[to] = struct{}{}
	delete(t.openFiles, from)
}

// openContent finds out anew how an open file is to be read.
func (t *Tracker) openContent(f *file, size int64) error {
	t.dropContent(f)
	opened, err := t.opener.Open(f.handle, size)
	if err != nil {
		return err
	}
	f.content = opened
	f.compressed = opened.Compressed
	if f.compressed {
		f.hasZstd = f.hasZstd || opened.HasZstd
		f.slots = f.slotsNeeded()
		t.decompressors += f.slots
	}
	return nil
}

// dropContent frees a file's decompressor, if it has one, for the next compressed file.
func (t *Tracker) dropContent(f *file) {
	if f.holdsDecompressor() {
		f.verified = false
		f.verification = nil
		f.hasZstd = f.content.HasZstd
		f.content.Release()
		t.decompressors -= f.slots
	}
	f.content = nil
}

// limitOpenFiles closes a descriptor if the file just opened is one too many. If that file has more
// to read, the one that has been idle longest is closed in its place.
func (t *Tracker) limitOpenFiles(opened *file) {
	if len(t.openFiles) <= t.maxOpenFiles {
		return
	}
	victim := opened
	if opened.queued {
		for f := range t.openFiles {
			if !f.queued && (victim == opened || f.latest.Modified < victim.latest.Modified) {
				victim = f
			}
		}
	}

	// A decompressor would have to start over, and a lost file with unread text could not be opened again.
	if victim.holdsDecompressor() || (victim.isLost() && victim.queued) {
		return
	}
	t.close(victim)
}
