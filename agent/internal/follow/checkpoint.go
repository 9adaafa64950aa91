package follow

import (
	"cmp"
	"time"

	"trailkeep/internal/input/frame"
	"trailkeep/internal/input/read"
)

// Checkpoint is what is kept of a file across a restart. Its JSON is part of the state's format.
type Checkpoint struct {
	Path string `json:"path"`
	// Origin is left out where it is the path.
	Origin      string           `json:"origin,omitempty"`
	Rotated     bool             `json:"rotated,omitempty"`
	Compressed  bool             `json:"packed,omitempty"`
	ID          fileID           `json:"id,omitzero"`
	Fingerprint read.Fingerprint `json:"head"`
	// Seen is the newest stamp under which the file held this text.
	Seen stamp `json:"seen"`
	// Done says that all of the file, as it was seen, is stored.
	Done bool `json:"done,omitempty"`
	// Lost is when the file ceased to have a known name.
	Lost time.Time `json:"lost,omitzero"`
	// Searched says that the search for a lost file is over.
	Searched bool `json:"searched,omitempty"`
	// Version1 says that the text was followed under state of format version 1.
	Version1 bool `json:"version_1,omitempty"`

	// The rest is the read.Cursor up to which records are stored.
	Member int         `json:"member,omitempty"`
	Offset int64       `json:"offset"`
	Sum    uint32      `json:"sum"`
	Tail   uint32      `json:"tail"`
	Chain  []byte      `json:"chain"`
	Frame  frame.State `json:"frame,omitzero"`
	// These are set only within an archive, a long batch, and a piece with several records.
	Earlier    uint32       `json:"earlier,omitempty"`
	BatchChain []byte       `json:"batch_chain,omitempty"`
	Partial    read.Partial `json:"partial,omitzero"`
}

// Checkpoints yields what is acknowledged of each file.
func (t *Tracker) Checkpoints(yield func(Checkpoint) bool) {
	for _, f := range t.files {
		if !yield(f.checkpoint()) {
			return
		}
	}
}

func (f *file) checkpoint() Checkpoint {
	cursor := &f.storedCursor
	c := Checkpoint{
		Path:        f.textLocation.path,
		Rotated:     f.textLocation.rotated,
		Compressed:  f.compressed,
		ID:          f.id,
		Fingerprint: f.fingerprint,
		Seen:        f.confirmed,
		Done:        f.doneStored == f.confirmed,
		Lost:        f.lostSince,
		Version1:    f.version1,
		Member:      cursor.Member,
		Offset:      cursor.Offset,
		Sum:         cursor.Sum,
		Tail:        cursor.Tail,
		Chain:       cursor.Chain[:],
		Frame:       cursor.Frame,
		Earlier:     cursor.Earlier,
		Partial:     cursor.Partial,
	}
	if cursor.Frame.Batch != nil {
		c.BatchChain = cursor.BatchChain[:]
	}
	// A kill would lose the descriptor and the records on their way, and the next run must then search again.
	c.Searched = f.isLost() && f.searchesLeft == 0 && f.handle == nil && f.unacknowledged == 0
	if f.textLocation.origin != f.textLocation.path {
		c.Origin = f.textLocation.origin
	}
	return c
}

// Restore takes up a checkpoint, before the first Scan.
func (t *Tracker) Restore(c Checkpoint) {
	origin := cmp.Or(c.Origin, c.Path)
	glob := t.options.Finder.GlobOf(origin)
	f := t.add(c.ID, location{path: c.Path, origin: origin, glob: glob, rotated: c.Rotated})
	f.fingerprint = c.Fingerprint
	f.compressed = c.Compressed
	f.version1 = c.Version1

	f.storedCursor = read.Cursor{
		Member:  c.Member,
		Earlier: c.Earlier,
		Offset:  c.Offset,
		Sum:     c.Sum,
		Tail:    c.Tail,
		Frame:   c.Frame,
		Partial: c.Partial,
	}
	copy(f.storedCursor.BatchChain[:], c.BatchChain)
	copy(f.storedCursor.Chain[:], c.Chain)
	f.cursor = f.storedCursor

	f.confirmed = c.Seen
	f.latest = c.Seen
	if c.Done {
		f.done = c.Seen
		f.doneStored = c.Seen
	}

	f.lostSince = c.Lost
	f.lossHandled = c.Searched
	switch {
	case glob == nil && !f.isLost():
		// No input wants the file now. As a lost one it is forgotten in time.
		f.lostSince = time.Now()
	case glob != nil && f.isLost() && !c.Searched && f.fingerprint.Distinctive():
		f.searchesLeft = searchScans
	}
}
