package archive

import (
	"bytes"
	"context"
	"errors"
	"io/fs"

	"trailkeep/internal/archive/failure"
	"trailkeep/internal/archive/manifest"
	"trailkeep/internal/event"
	"trailkeep/internal/event/document"
)

// archivedKeys tells which of the records that were rewritten or loaded are in the archive already.
// Damage makes it answer no, so that a record is copied again rather than lost.
type archivedKeys struct {
	chain *chain
	// unread is the newest manifest whose files are not listed yet. It is zero once all are listed.
	unread manifest.Manifest
	files  map[string][]manifest.File
	// keys has the archived keys of one partition only, because arrivals come a partition at a time.
	partition event.Partition
	keys      map[string]bool
}

// newArchivedKeys covers a manifest and those before it.
func newArchivedKeys(c *chain, newest manifest.Manifest) *archivedKeys {
	return &archivedKeys{chain: c, unread: newest, files: map[string][]manifest.File{}}
}

// holds reads nothing for a record that arrives for the first time.
func (a *archivedKeys) holds(ctx context.Context, record event.Record) (bool, error) {
	if !record.IsRepeat() {
		return false, nil
	}
	if a.keys == nil || a.partition != record.Partition() {
		if err := a.load(ctx, record.Partition()); err != nil {
			return false, err
		}
	}
	return a.keys[record.Key()], nil
}

func (a *archivedKeys) load(ctx context.Context, partition event.Partition) error {
	if err := a.listFiles(ctx, partition); err != nil {
		return err
	}
	a.partition = partition
	a.keys = map[string]bool{}
	var reader manifest.LineReader
	for _, file := range a.files[partition.String()] {
		data, err := manifest.ReadFile(ctx, a.chain.storage, file)
		if isDamage(err) {
			continue
		}
		if err != nil {
			return err
		}
		if err := reader.EachBlock(data, a.addKeys); err != nil {
			return err
		}
	}
	return nil
}

func (a *archivedKeys) addKeys(block []byte) error {
	for line := range bytes.Lines(block) {
		record, err := document.Decode(line)
		if err != nil {
			return err
		}
		a.keys[record.Key()] = true
	}
	return nil
}

// listFiles reads back to the first manifest that can have a file of the partition.
func (a *archivedKeys) listFiles(ctx context.Context, partition event.Partition) error {
	// An event may be a day ahead of its agent's clock, and that a day ahead of this one.
	earliest := partition.Day.Add(-2 * event.Day)
	for a.unread.Sequence > 0 && !a.unread.Time.Before(earliest) {
		for _, file := range a.unread.Files {
			a.files[file.Partition] = append(a.files[file.Partition], file)
		}
		if a.unread.Sequence == 1 {
			a.unread = manifest.Manifest{}
			break
		}
		previous, err := a.chain.readManifest(ctx, a.unread.Sequence-1)
		if isDamage(err) {
			a.unread = manifest.Manifest{}
			break
		}
		if err != nil {
			return err
		}
		a.unread = previous
	}
	return nil
}

func isDamage(err error) bool {
	return errors.Is(err, failure.Damaged) || errors.Is(err, fs.ErrNotExist)
}
