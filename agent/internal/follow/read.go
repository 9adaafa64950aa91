package follow

import (
	"errors"
	"io/fs"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/event"
	"trailkeep/internal/event/normalise"
	"trailkeep/internal/input/content"
	"trailkeep/internal/input/read"
)

// maxDecompressors bounds the memory for compressed files.
const maxDecompressors = 2

// Commit is the progress of one call of ReadNext. It counts once the records of that call, and of
// all calls before it, are stored.
type Commit struct {
	file   *file
	cursor read.Cursor
	// done is the stamp under which the file has nothing left to read, or zero.
	done stamp
	// reachedEnd is when the read reached the end of the file, or zero.
	reachedEnd time.Time
}

// Acknowledge moves a checkpoint. Commits must come in the order in which ReadNext gave them.
func (t *Tracker) Acknowledge(c Commit) {
	f := c.file
	f.unacknowledged--
	if f.storedCursor != c.cursor || f.doneStored != c.done {
		t.Unsaved = true
	}
	f.storedCursor = c.cursor
	f.doneStored = c.done

	if f.caughtUp() {
		f.behindSince = time.Time{}
	} else if !c.reachedEnd.IsZero() {
		f.behindSince = c.reachedEnd
	}
}

// Ready reports whether any file waits to be read.
func (t *Tracker) Ready() bool { return len(t.readQueue)+len(t.decompressQueue) > 0 }

// ReadNext gives the output one chunk of the next file in the queue. The tracker must be Ready.
func (t *Tracker) ReadNext(out read.Output) Commit {
	f := t.dequeue()
	f.unacknowledged++
	commit := Commit{file: f}
	switch {
	case !f.reachable():
		// The file was lost while it waited.
	case f.compressed && f.content == nil && !t.hasRoomFor(f):
		f.queued = true
		t.decompressQueue = append(t.decompressQueue, f)
	default:
		commit.reachedEnd = t.readAndRequeue(f, out)
	}

	commit.cursor = f.cursor
	nothingLeft := f.done == f.opened && f.unfinished == 0 && !f.queued
	if nothingLeft && !f.recheck && !f.failed {
		commit.done = f.done
	}
	return commit
}

func (t *Tracker) hasRoomFor(f *file) bool {
	return t.decompressors+f.slotsNeeded() <= maxDecompressors
}

func (t *Tracker) dequeue() *file {
	if len(t.decompressQueue) > 0 && t.hasRoomFor(t.decompressQueue[0]) {
		t.readQueue = append(t.readQueue, t.decompressQueue[0])
		t.decompressQueue = t.decompressQueue[1:]
	}
	f := t.readQueue[0]
	t.readQueue = t.readQueue[1:]
	f.queued = false
	return f
}

// readAndRequeue reads one chunk and acts on the outcome. It gives Commit.reachedEnd.
func (t *Tracker) readAndRequeue(f *file, out read.Output) (reachedEnd time.Time) {
	more, err := t.readChunk(f, out)
	switch {
	case errors.Is(err, read.ErrChanged):
		f = t.replace(f)
	case errors.Is(err, errMoved):
		t.NeedsScan = true
	case err != nil:
		t.fail(f, err)
	case more && t.options.DryRun:
		f.queued = true
		t.readQueue = slices.Insert(t.readQueue, 0, f)
	case more:
		t.enqueue(f)
	case f.done == f.opened:
		reachedEnd = time.Now()
		f.failed = false
		t.notices.Clear(f.location.path, "the file can be read again", "file", f.location.path)
	}

	if f.compressed && !f.queued {
		t.dropContent(f)
		if f.done == f.opened {
			t.close(f)
		}
	}
	t.limitOpenFiles(f)
	return reachedEnd
}

// fail reports an error. After an error from the system the file is tried again at each scan, and
// after one in its content only when it changes.
func (t *Tracker) fail(f *file, err error) {
	t.dropContent(f)
	var systemErr *fs.PathError
	if errors.As(err, &systemErr) {
		// On a network file system a descriptor can go stale.
		t.close(f)
	} else {
		f.done = f.opened
		f.recheck = !f.opened.settled()
	}

	// A compressed file that was written just now is probably still being written.
	if errors.Is(err, content.ErrIncomplete) && !f.opened.settled() && !t.Finishing {
		f.done = stamp{}
		return
	}
	f.failed = true
	t.notices.Raise(hclog.Error, f.location.path, "cannot read", "file", f.location.path, "error", err)
}

// openAndCheck opens a file, and gives read.ErrChanged unless it still begins as it did.
func (t *Tracker) openAndCheck(f *file) (read.Prefix, error) {
	info, err := t.open(f)
	if err != nil {
		return nil, err
	}
	f.opened = stampOf(info)
	f.latest = f.opened

	// A file that was too short to tell its kind is looked at again.
	if f.content == nil || f.fingerprint.Length < content.SniffBytes {
		if err := t.openContent(f, info.Size()); err != nil {
			return nil, err
		}
	}
	prefix, err := t.reader.Prefix(f.content)
	if err != nil {
		return nil, err
	}
	if !prefix.Matches(f.fingerprint) {
		return nil, read.ErrChanged
	}

	// Take the first fingerprint now, so that the text can be searched for even if none of it gets read.
	if f.fingerprint.Length == 0 {
		f.fingerprint = prefix.Fingerprint()
		f.textLocation = f.location
		f.confirmed = f.opened
		if len(prefix) > 0 {
			t.Unsaved = true
		}
	}
	return prefix, nil
}

// readChunk does one step of a file's verification or reading, and reports whether there is more.
func (t *Tracker) readChunk(f *file, out read.Output) (more bool, err error) {
	// A compressed file is checked only before its first chunk: going back to its start is costly.
	fingerprint := f.fingerprint
	if !f.holdsDecompressor() {
		prefix, err := t.openAndCheck(f)
		if err != nil {
			return false, err
		}
		fingerprint = prefix.Fingerprint()

		if f.compressed && f.opened == f.done && !f.failed {
			// It was read whole and has not changed. At most it was renamed.
			f.textLocation = f.location
			f.recheck = !f.opened.settled()
			return false, nil
		}
		if !f.verified && f.verification == nil {
			if t.mayBeCopying(f) {
				return false, nil
			}
			if t.originalHasMore(f, prefix) {
				// Come back after the original's turn, and leave the decompressor to others meanwhile.
				t.dropContent(f)
				return true, nil
			}
			t.startVerification(f, prefix)
		}
	}

	if finished, err := t.verify(f); !finished {
		return true, err
	}
	return t.readRecords(f, fingerprint, out)
}

// readRecords reads on from a verified cursor. The file takes the fingerprint only if that succeeds,
// since the read may still find another text.
func (t *Tracker) readRecords(f *file, fingerprint read.Fingerprint, out read.Output) (more bool, err error) {
	request := read.Request{
		Input:    t.options.Inputs[f.location.glob.Input],
		File:     f.content,
		Name:     f.location.name(),
		Version1: f.version1,
		Output:   out,
	}
	// Ask this before the read. If the stamp settles only later, a write may have come between the two.
	wasSettled := f.opened.settled()
	before := f.cursor
	result, err := t.reader.Read(request, &f.cursor)
	f.keepEarlierCursor(before)
	if err != nil {
		return false, err
	}

	f.fingerprint = fingerprint
	f.confirmed = f.opened
	if f.textLocation != f.location {
		t.updateTextLocation(f)
	}
	if !result.AtEnd {
		return true, nil
	}

	f.done = f.opened
	f.recheck = !wasSettled
	f.unfinished = result.Unfinished
	if f.lineTimedOut() || (wasSettled || t.Finishing) && t.lacksOnlyItsNewline(f, request) {
		return false, t.readHalfLine(f, request)
	}
	return false, nil
}

// readHalfLine makes a record of the unfinished line at the end of a file. The cursor stays before
// it, so that the event is still read if the rest should come after all.
func (t *Tracker) readHalfLine(f *file, request read.Request) error {
	f.unfinished = 0
	request.Final = true
	request.Output = neverFull{request.Output}
	cursor := f.cursor
	_, err := t.reader.Read(request, &cursor)
	return err
}

// lacksOnlyItsNewline reports whether the unfinished line at the end of a file gives events and
// nothing else, as a whole object behind a prefix does.
func (t *Tracker) lacksOnlyItsNewline(f *file, request read.Request) bool {
	if f.unfinished == 0 {
		return false
	}
	var count recordCount
	request.Final = true
	request.Output = &count
	cursor := f.cursor
	_, err := t.reader.Read(request, &cursor)
	return err == nil && count.events > 0 && count.rejected == 0
}

// recordCount is an output that keeps nothing.
type recordCount struct{ events, rejected int }

func (c *recordCount) Add(_ *normalise.Normaliser, r event.Record, _ read.Origin) {
	if r.Event != nil {
		c.events++
	} else {
		c.rejected++
	}
}

func (*recordCount) Full() bool { return false }

// neverFull is an output for a read that cannot be continued later.
type neverFull struct{ read.Output }

func (neverFull) Full() bool { return false }
