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
	handle, err := os.OpenFile(f.at.path, openFlags, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errMoved
	} else if err != nil {
		return nil, err
	}
	info, err := handle.Stat()
	if err == nil && idOf(f.at.path, info) != f.id {
		err = errMoved
	}
	if err != nil {
		_ = handle.Close() // It was only read.
		return nil, err
	}
	f.handle, t.held[f] = handle, struct{}{}
	return info, nil
}

func (t *Tracker) close(f *file) {
	t.dropContent(f)
	if f.handle != nil {
		_ = f.handle.Close() // It was only read.
		f.handle = nil
		delete(t.held, f)
	}
}

// dropContent frees a decoder, and lets the next compressed file have its turn.
func (t *Tracker) dropContent(f *file) {
	if f.content != nil && f.content.Packed {
		f.proven, f.proof = false, nil
		t.unpacking--
	}
	f.content = nil
}

// keepBudget closes a descriptor if the file just opened is one too many: that of the file that
// has been idle longest, or else its own.
func (t *Tracker) keepBudget(opened *file) {
	if len(t.held) <= t.budget {
		return
	}
	victim := opened
	if opened.queued {
		for f := range t.held {
			if !f.queued && (victim == opened || f.latest.Modified < victim.latest.Modified) {
				victim = f
			}
		}
	}
	unpacking := victim.content != nil && victim.content.Packed
	if !unpacking && (victim.lost.IsZero() || !victim.queued) {
		t.close(victim)
	}
}
