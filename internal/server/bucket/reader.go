package bucket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strconv"
	"sync"

	"golang.org/x/sync/errgroup"

	"trailkeep/internal/input"
	"trailkeep/internal/input/read"
)

// downloads is how many objects are read at once. Most are small, so the wait for the server bounds one.
const downloads = 4

// ReaderOptions say how objects are read, and where their records go.
type ReaderOptions struct {
	// Input has the settings. Its Paths are not used.
	Input  input.Input
	Common input.Options
	// Output must be safe for concurrent use. OutputErr gives its failure, which ends the reading.
	Output    read.Output
	OutputErr func() error
}

// Reader makes records of a bucket's objects. It serves one call of Read at a time.
type Reader struct {
	bucket  *Bucket
	options ReaderOptions
	// idle has a FileReader for each download that may start.
	idle chan *input.FileReader
}

// NewReader checks the options.
func (b *Bucket) NewReader(o ReaderOptions) (*Reader, error) {
	r := &Reader{bucket: b, options: o, idle: make(chan *input.FileReader, downloads)}
	for range downloads {
		compiled, err := input.Compile(o.Input, o.Common)
		if err != nil {
			return nil, err
		}
		progress := func(int64) error { return o.OutputErr() }
		r.idle <- &input.FileReader{Input: compiled, Output: o.Output, Progress: progress}
	}
	return r, nil
}

// Read gives the output the records of those objects that are logs. It goes on past an object that
// cannot be fetched, and gives why by its key. After an error, any object may be unread.
func (r *Reader) Read(ctx context.Context, objects []Object) (unread map[string]error, err error) {
	unread = map[string]error{}
	var mutex sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(downloads)
	for _, o := range objects {
		if !r.bucket.isLog(o, r.options.Input.Exclude) {
			continue
		}
		group.Go(func() error {
			err := r.readObject(ctx, o)
			if err == nil || errors.Is(err, errGone) {
				return nil
			}
			mutex.Lock()
			defer mutex.Unlock()
			unread[o.Key] = err
			// One object must not hold up the rest. But when many fail, the server is at fault.
			if errors.Is(err, errObject) || len(unread) <= downloads && r.options.OutputErr() == nil {
				return ctx.Err()
			}
			return err
		})
	}
	return unread, group.Wait()
}

func (r *Reader) readObject(ctx context.Context, o Object) error {
	reader := <-r.idle
	defer func() { r.idle <- reader }()
	name := r.bucket.addressOf(o.Key)
	fetchErr, readErr := r.bucket.fetch(ctx, o.Key, func(body io.Reader) error {
		return reader.ReadStream(ctx, name, body)
	})
	if err := errors.Join(fetchErr, ctx.Err(), r.options.OutputErr()); err != nil || readErr == nil {
		return err
	}
	// A temporary file may fail for want of room, which is no fault of the object.
	if _, isLocal := errors.AsType[*fs.PathError](readErr); isLocal {
		return fmt.Errorf("read %q: %w", name, readErr)
	}
	// Reading it again would end in the same way, so the trail keeps a record of the fault.
	text := "object " + strconv.Quote(name) + " with the ETag " + strconv.Quote(o.ETag)
	reader.Input.Reject(name, text, "it cannot be read to its end: "+readErr.Error(), r.options.Output)
	return nil
}
