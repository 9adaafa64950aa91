package storage

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"

	"trailkeep/internal/archive/failure"
	"trailkeep/internal/base/s3conn"
)

// transferTimeout ends the transfer of one file that a server has stalled.
const transferTimeout = 10 * time.Minute

// bucket is a Storage on an S3-compatible server.
type bucket struct {
	client       *minio.Client
	name         string
	prefix       string
	singleWriter bool
}

func openBucket(name, prefix string, s S3) (Storage, error) {
	client, err := s3conn.New(s.Options, "archive.s3")
	if noKey, ok := errors.AsType[s3conn.NoKeyError](err); ok {
		return nil, failure.NoCredentials.Detailf("%v", noKey)
	}
	if err != nil {
		return nil, err
	}
	return &bucket{client: client, name: name, prefix: prefix, singleWriter: s.SingleWriter}, nil
}

func (b *bucket) Create(ctx context.Context, name string, data []byte) error {
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	// A bucket with Object Lock demands the MD5. That also protects the body, so signed chunks are not needed.
	options := minio.PutObjectOptions{DisableMultipart: true, SendContentMd5: true, DisableContentSha256: true}
	if b.singleWriter {
		if _, err := ReadAll(ctx, b, name, 0); !errors.Is(err, fs.ErrNotExist) {
			return cmp.Or(err, fs.ErrExist)
		}
	} else {
		options.SetMatchETagExcept("*")
	}
	return RetryConflicts(ctx, func() error {
		_, err := b.client.PutObject(ctx, b.name, b.prefix+name, bytes.NewReader(data), int64(len(data)), options)
		if minio.ToErrorResponse(err).Code == "NotImplemented" && !b.singleWriter {
			return failure.Unconditional.Detailf("%v", err)
		}
		return b.explain("write", name, err)
	})
}

// download is a file's body that cancels its timeout when it is closed.
type download struct {
	io.ReadCloser
	cancel context.CancelFunc
}

func (d download) Close() error {
	defer d.cancel()
	return d.ReadCloser.Close()
}

func (b *bucket) Open(ctx context.Context, name string) (io.ReadCloser, error) {
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	body, _, _, err := minio.Core{Client: b.client}.GetObject(ctx, b.name, b.prefix+name, minio.GetObjectOptions{})
	if err != nil {
		cancel()
		return nil, b.explain("read", name, err)
	}
	return download{body, cancel}, nil
}

func (b *bucket) Remove(ctx context.Context, name string) error {
	err := RetryConflicts(ctx, func() error {
		err := b.client.RemoveObject(ctx, b.name, b.prefix+name, minio.RemoveObjectOptions{})
		return b.explain("delete", name, err)
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (b *bucket) Files(ctx context.Context, folder, after string) iter.Seq2[string, error] {
	options := minio.ListObjectsOptions{Prefix: b.prefix + folder, Recursive: true}
	if after != "" {
		options.StartAfter = b.prefix + after
	}
	return b.list(ctx, options, false)
}

func (b *bucket) TopFolders(ctx context.Context) ([]string, error) {
	return collect(b.list(ctx, minio.ListObjectsOptions{Prefix: b.prefix}, true))
}

// list gives either folders or files. An empty object that marks a folder is no file.
func (b *bucket) list(ctx context.Context, options minio.ListObjectsOptions, folders bool) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for object := range b.client.ListObjectsIter(ctx, b.name, options) {
			if object.Err != nil {
				yield("", b.explain("list", strings.TrimPrefix(options.Prefix, b.prefix), object.Err))
				return
			}
			name := strings.TrimPrefix(object.Key, b.prefix)
			isFolder := strings.HasSuffix(name, "/") && object.Size == 0
			if name == "" || isFolder != folders {
				continue
			}
			if !yield(name, nil) {
				return
			}
		}
		// The client ends a cancelled list as if it were whole.
		if ctx.Err() != nil {
			yield("", b.explain("list", "", ctx.Err()))
		}
	}
}

// explain turns the server's error into one that callers can test for.
func (b *bucket) explain(action, name string, err error) error {
	if err == nil {
		return nil
	}
	err = fmt.Errorf("%s s3://%s/%s%s: %w", action, b.name, b.prefix, name, err)
	reply, _ := errors.AsType[minio.ErrorResponse](err)
	switch reply.Code {
	case "NoSuchKey":
		return fmt.Errorf("%w: %w", err, fs.ErrNotExist)
	case "PreconditionFailed":
		return fmt.Errorf("%w: %w", err, fs.ErrExist)
	case "ConditionalRequestConflict", "OperationAborted":
		return fmt.Errorf("%w: %w", err, errConflict)
	case "NoSuchBucket":
		return failure.NoBucket.Detailf("%v", err)
	case "AccessDenied", "AllAccessDisabled":
		return failure.Denied.Detailf("%v", err)
	case "QuotaExceeded", "XMinioStorageFull", "XMinioAdminBucketQuotaExceeded":
		return failure.Full.Detailf("%v", err)
	}
	if s3conn.IsBadKey(reply.Code) {
		return failure.BadCredentials.Detailf("%v", err)
	}
	var network net.Error
	if errors.As(err, &network) || reply.StatusCode >= http.StatusInternalServerError {
		return failure.Unreachable.Detailf("%v", err)
	}
	return err
}
