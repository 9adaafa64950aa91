// Package bucket reads the logs that a cloud delivers to an S3 bucket. It only ever lists and reads.
package bucket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/minio/minio-go/v7"

	"trailkeep/internal/archive/layout"
	"trailkeep/internal/base/s3conn"
)

// Bucket is the objects below one prefix. It is safe for concurrent use.
type Bucket struct {
	client       *minio.Client
	name, prefix string
}

// Object is one version of a key. An object that is written again has another ETag.
type Object struct {
	Key, ETag string
	Size      int64
	Modified  time.Time
}

// CheckAddress refuses what Open would.
func CheckAddress(address string) error {
	if strings.Contains(address, "*") {
		return errors.New("a bucket takes no wildcard: every object below its prefix is read")
	}
	return s3conn.CheckAddress(address)
}

// Open takes s3://BUCKET/PREFIX. It sends nothing.
func Open(address string, server s3conn.Options) (*Bucket, error) {
	if err := CheckAddress(address); err != nil {
		return nil, fmt.Errorf("%s: %w", address, err)
	}
	client, err := s3conn.New(server, "tail.s3")
	if noKey, ok := errors.AsType[s3conn.NoKeyError](err); ok {
		return nil, fmt.Errorf("%s: %w: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", address, noKey)
	}
	if err != nil {
		return nil, err
	}
	name, prefix, _ := s3conn.SplitAddress(address)
	return &Bucket{client: client, name: name, prefix: prefix}, nil
}

// String gives s3://BUCKET/PREFIX.
func (b *Bucket) String() string { return b.addressOf(strings.TrimSuffix(b.prefix, "/")) }

func (b *Bucket) addressOf(key string) string { return strings.TrimSuffix("s3://"+b.name+"/"+key, "/") }

const (
	// PageKeys is the most that S3 gives for one request.
	PageKeys = 1000
	// stallTimeout ends a listing, or a download, on which a server has stopped answering.
	stallTimeout = 2 * time.Minute
)

// List gives up to most objects in the order of their keys, from after one key up to and including
// another. Either may be empty. pageKeys is how many are asked for at a time.
func (b *Bucket) List(ctx context.Context, after, until string, most, pageKeys int) ([]Object, error) {
	options := minio.ListObjectsOptions{Prefix: b.prefix, Recursive: true, StartAfter: after, MaxKeys: pageKeys}
	return b.list(ctx, options, until, most)
}

// Named gives the object whose key is the prefix itself, if there is one.
func (b *Bucket) Named(ctx context.Context) ([]Object, error) {
	key := strings.TrimSuffix(b.prefix, "/")
	if key == "" {
		return nil, nil
	}
	return b.list(ctx, minio.ListObjectsOptions{Prefix: key, Recursive: true, MaxKeys: 1}, key, 1)
}

// Has reports whether a folder below the prefix holds any object.
func (b *Bucket) Has(ctx context.Context, folder string) (bool, error) {
	objects, err := b.list(ctx, minio.ListObjectsOptions{Prefix: b.prefix + folder, Recursive: true, MaxKeys: 1}, "", 1)
	return len(objects) > 0, err
}

func (b *Bucket) list(ctx context.Context, options minio.ListObjectsOptions, until string, most int) ([]Object, error) {
	ctx, cancel := context.WithTimeout(ctx, stallTimeout)
	defer cancel()
	var objects []Object
	previous := options.StartAfter
	for listed := range b.client.ListObjectsIter(ctx, b.name, options) {
		if listed.Err != nil {
			return nil, explain("list", b.String(), listed.Err)
		}
		if listed.Key <= previous {
			return nil, fmt.Errorf("list %s: %w: the server does not list keys in order", b, ErrSetup)
		}
		if until != "" && listed.Key > until {
			return objects, nil
		}
		previous = listed.Key
		objects = append(objects, Object{listed.Key, listed.ETag, listed.Size, listed.LastModified})
		if len(objects) == most {
			return objects, nil
		}
	}
	// The client ends a cancelled list as if it were whole.
	return objects, explain("list", b.String(), ctx.Err())
}

// isLog leaves out the marks of folders, what a glob excludes, and the files of a Trailkeep archive.
// Reading its own archive, a server would store each event again, without end.
func (b *Bucket) isLog(o Object, exclude []string) bool {
	isArchive := strings.Contains("/"+o.Key, "/"+layout.MetadataFolder) || layout.DataFiles.Sequence(o.Key) >= 0
	excluded := slices.ContainsFunc(exclude, func(glob string) bool {
		return doublestar.MatchUnvalidated(glob, b.addressOf(o.Key)) ||
			doublestar.MatchUnvalidated(glob, path.Base(o.Key))
	})
	return o.Size > 0 && !isArchive && !excluded
}

// download is an object's body. It keeps its own error, which tells a fault of the network from one of the content.
type download struct {
	body    io.Reader
	stalled *time.Timer
	err     error
}

// Read times only the wait for the server, and not that for the store.
func (d *download) Read(p []byte) (int, error) {
	d.stalled.Reset(stallTimeout)
	defer d.stalled.Stop()
	n, err := d.body.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		d.err = err
	}
	return n, err
}

// fetch calls use with an object's body. It gives the error of the download, and else that of use.
func (b *Bucket) fetch(ctx context.Context, key string, use func(io.Reader) error) (fetchErr, useErr error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	d := &download{stalled: time.AfterFunc(stallTimeout, cancel)}
	defer d.stalled.Stop()
	body, _, _, err := minio.Core{Client: b.client}.GetObject(ctx, b.name, key, minio.GetObjectOptions{})
	if err != nil {
		return explain("read", b.addressOf(key), err), nil
	}
	defer body.Close()
	d.body = body
	useErr = use(d)
	return explain("read", b.addressOf(key), d.err), useErr
}

var (
	// ErrSetup is wrapped by each error that waiting will hardly mend.
	ErrSetup = errors.New("the bucket cannot be used")
	// errObject is wrapped by an error that may concern one object alone.
	errObject = errors.New("the server keeps it back")
	errGone   = errors.New("it was deleted")
)

// explain names the cause of a server's error, and what to do about it.
func explain(action, address string, err error) error {
	if err == nil {
		return nil
	}
	reply, _ := errors.AsType[minio.ErrorResponse](err)
	denied := reply.Code == "AccessDenied" || reply.Code == "AllAccessDisabled"
	switch {
	case reply.Code == "NoSuchBucket":
		err = fmt.Errorf("%w: it does not exist at this server", ErrSetup)
	case s3conn.IsBadKey(reply.Code):
		err = fmt.Errorf("%w: the server does not accept the access key (%s)", ErrSetup, reply.Code)
	case denied && action == "list":
		err = fmt.Errorf("%w: access is denied: allow s3:ListBucket and s3:GetObject", ErrSetup)
	case denied:
		err = fmt.Errorf("%w: access is denied: allow s3:GetObject, and kms:Decrypt if it is encrypted", errObject)
	case reply.Code == "NoSuchKey":
		err = errGone
	case action == "read" && reply.StatusCode/100 == 4:
		err = fmt.Errorf("%w: %w", errObject, err)
	}
	return fmt.Errorf("%s %q: %w", action, address, err)
}
