package archive

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"io/fs"
	"regexp"

	"golang.org/x/sync/errgroup"
)

// transfers is how many files are written or checked at once.
const transfers = 4

// chain adds manifests to an archive. A batch takes four steps:
//
//  1. Its files go, end to end, into one pending file.
//  2. Its manifest is created under the next number. That is the commit, and one writer wins it.
//  3. The manifest is sealed, and the files are created under their own names.
//  4. The pending file is removed.
//
// A writer that dies before step 2 leaves a pending file that counts for nothing. After step 2,
// the next writer finishes steps 3 and 4 before it adds a manifest. So the organizations' folders
// never hold a file that is not committed, and only the newest manifest can be unfinished.
type chain struct {
	storage storage
	key     ed25519.PrivateKey
	newest  manifest
	// exclusive says that the storage was seen to refuse a name that is taken.
	exclusive bool
}

var errOvertaken = errors.New("another writer added a manifest first")

// commit takes steps 1 and 2.
func (c *chain) commit(ctx context.Context, next manifest, packed []byte) error {
	text, err := next.sign(c.key)
	if err != nil {
		return err
	}
	if err = c.stage(ctx, pendingName(next.checkpoint()), packed); err == nil {
		err = c.storage.create(ctx, manifestName(next.Sequence), text)
	}
	if err != nil {
		// Only the archive can say who won. A request that was repeated after a lost reply is
		// refused though it won, and a loser may fail because the winner cleared its files away.
		winner, unread := readAll(ctx, c.storage, manifestName(next.Sequence), maxManifestBytes)
		if unread != nil {
			return err
		}
		if !bytes.Equal(winner, text) {
			return errOvertaken
		}
	}
	c.newest = next
	return nil
}

func (c *chain) stage(ctx context.Context, name string, packed []byte) error {
	if err := ignoreExisting(c.storage.create(ctx, name, packed)); err != nil || c.exclusive {
		return err
	}
	// Some servers take a conditional write and ignore the condition.
	err := c.storage.create(ctx, name, []byte("probe"))
	if err == nil {
		return errors.Join(errUnconditional.with("%s could be written twice", name), c.storage.remove(ctx, name))
	}
	c.exclusive = errors.Is(err, fs.ErrExist)
	return ignoreExisting(err)
}

// ignoreExisting is for names that follow from the content.
func ignoreExisting(err error) error {
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// finish takes steps 3 and 4 for the newest manifest, and clears away what lost to it or before it.
// Without packed it reads the pending file, which is gone if all was done.
func (c *chain) finish(ctx context.Context, packed []byte) (err error) {
	if err := c.seal(ctx); err != nil || c.newest.Sequence == 0 {
		return err
	}
	if packed == nil {
		packed, err = readPending(ctx, c.storage, c.newest)
	}
	if err == nil {
		err = c.publish(ctx, packed)
	} else if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	if err != nil {
		return err
	}
	// A higher number may be another writer's work in hand.
	return c.removeNumbered(ctx, pendingFolder, pendingNames, func(sequence int64) bool { return sequence <= c.newest.Sequence })
}

func (c *chain) publish(ctx context.Context, packed []byte) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(transfers)
	for _, file := range c.newest.Files {
		data := packed[:file.Bytes]
		packed = packed[file.Bytes:]
		group.Go(func() error {
			err := c.storage.create(ctx, file.Name, data)
			// Another writer may have finished first, and cleared away this one's scratch file.
			if err != nil && checkFile(ctx, c.storage, file) == nil {
				return nil
			}
			return ignoreExisting(err)
		})
	}
	return group.Wait()
}

func (c *chain) removeNumbered(ctx context.Context, folder string, form *regexp.Regexp, isSpent func(sequence int64) bool) error {
	names, err := collect(c.storage.files(ctx, folder, ""))
	for _, name := range names {
		if sequence := sequenceOf(form, name); err == nil && sequence >= 0 && isSpent(sequence) {
			err = c.storage.remove(ctx, name)
		}
	}
	return err
}

// readPending gives a manifest's files, end to end, once each has been found to be whole.
func readPending(ctx context.Context, from storage, m manifest) ([]byte, error) {
	var size int64
	for _, file := range m.Files {
		size += file.Bytes
	}
	name := pendingName(m.checkpoint())
	packed, err := readAll(ctx, from, name, size)
	if err != nil {
		return nil, err
	}
	rest := packed
	for _, file := range m.Files {
		if int64(len(rest)) < file.Bytes || checksum(rest[:file.Bytes]) != file.SHA256 {
			return nil, errDamaged.with("%s was changed", name)
		}
		rest = rest[file.Bytes:]
	}
	return packed, nil
}

// readFile gives a file that is as its manifest says, or else errDamaged or fs.ErrNotExist.
func readFile(ctx context.Context, from storage, file dataFile) ([]byte, error) {
	data, err := readAll(ctx, from, file.Name, file.Bytes+1)
	if err == nil && checksum(data) != file.SHA256 {
		return nil, errDamaged.with("%s was changed", file.Name)
	}
	return data, err
}

func checkFile(ctx context.Context, from storage, file dataFile) error {
	_, err := readFile(ctx, from, file)
	return err
}
