package follow

import (
	"path/filepath"
	"slices"
	"time"

	"trailkeep/agent/internal/discover"
	"trailkeep/internal/input/read"
)

const (
	// Past maxVerifiedBytes, a file that kept its inode through a restart is known by samples alone.
	maxVerifiedBytes = 64 << 20
	// A rotated copy is left alone until it has been quiet for copyQuietTime, or for maxCopyWait at most.
	copyQuietTime = time.Second
	maxCopyWait   = 30 * time.Second
)

// mayBeCopying reports whether a new file looks like a copy that is still being made. Read now,
// it would be too short to go on from its original's cursor, and all of it would be sent again.
func (t *Tracker) mayBeCopying(f *file) bool {
	if t.Finishing || !f.cursor.AtStart() {
		return false
	}
	if f.opened.age().Abs() > copyQuietTime || time.Since(f.firstSeen) > maxCopyWait {
		return false
	}
	namesRelative := func(name string) bool {
		return slices.ContainsFunc(t.relatives(f), func(other *file) bool {
			return filepath.Base(other.textLocation.origin) == name || filepath.Base(other.textLocation.path) == name
		})
	}
	_, isCopy := discover.Original(filepath.Base(f.location.path), namesRelative)
	return isCopy
}

// originalHasMore reports whether a new file is the copy of a deleted one that is still being read
// through its descriptor. If both went on from the same cursor, the rest would be sent twice.
func (t *Tracker) originalHasMore(f *file, prefix read.Prefix) bool {
	if !f.cursor.AtStart() || f.isLost() {
		return false
	}
	return slices.ContainsFunc(t.relatives(f), func(other *file) bool {
		beingRead := other.isLost() && other.queued && other.handle != nil && !other.compressed
		return beingRead && prefix.Matches(other.fingerprint)
	})
}

// startVerification begins to find out where a file may go on from: at its own cursor, or, if it is
// new, at one of a file that it is a copy of.
func (t *Tracker) startVerification(f *file, prefix read.Prefix) {
	switch {
	case f.cursor.AtStart():
		f.verification = read.NewVerification(t.inheritCursors(f, prefix))
	case !f.compressed && f.cursor.Offset > maxVerifiedBytes:
		f.verified = true
	default:
		f.verification = read.NewVerification([]read.Cursor{f.cursor})
	}
}

// inheritCursors makes a new file the successor of the relatives that begin as it does, and gives
// their cursors.
func (t *Tracker) inheritCursors(f *file, prefix read.Prefix) []read.Cursor {
	if t.options.DryRun {
		return nil
	}
	var cursors []read.Cursor
	for _, other := range t.relatives(f) {
		// The same text is other events in another organization.
		if !prefix.Matches(other.fingerprint) || t.organization(other) != t.organization(f) {
			continue
		}
		cursors = append(cursors, other.cursor, other.storedCursor)
		cursors = append(cursors, other.earlierCursors...)
		other.lossHandled = true
		if other.version1 {
			f.version1 = true
		}
	}
	return slices.DeleteFunc(cursors, func(c read.Cursor) bool {
		// Text in UTF-16 can grow by half on its way to UTF-8.
		pastEnd := !f.compressed && c.Offset > f.opened.Size*3/2
		return c.Member > 0 || pastEnd
	})
}

// verify does one step of a file's verification, if it has one. At the end it sets the cursor, or
// gives read.ErrChanged if the file no longer has the text before its own.
func (t *Tracker) verify(f *file) (finished bool, err error) {
	if f.verification == nil {
		return true, nil
	}
	finished, err = t.reader.Verify(f.content, f.verification)
	if !finished {
		return false, err
	}

	best := f.verification.Best
	f.verification = nil
	if !f.cursor.AtStart() && best != f.cursor {
		return false, read.ErrChanged
	}
	f.cursor = best
	f.verified = true
	return true, nil
}

func (t *Tracker) organization(f *file) string {
	if f.location.glob == nil {
		return ""
	}
	return t.options.Inputs[f.location.glob.Input].Organization
}
