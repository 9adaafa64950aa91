package storage

import (
	"fmt"

	"trailkeep/internal/base/s3conn"
)

// Options say where an archive is.
type Options struct {
	// Destination is a folder or s3://BUCKET/PREFIX. Empty means that there is no archive.
	Destination string
	// S3 is used only for a bucket.
	S3 S3
}

// S3 says how to reach a bucket, and how to write to it.
type S3 struct {
	s3conn.Options `yaml:",inline"`
	// SingleWriter promises that one machine alone writes, for servers that lack conditional writes.
	SingleWriter bool `yaml:"single_writer"`
}

// Bucket splits an s3:// destination. The prefix is empty or ends with a slash.
func (o Options) Bucket() (bucket, prefix string, ok bool) {
	return s3conn.SplitAddress(o.Destination)
}

// NoArchiveError is the error for a reader that finds no archive at the destination.
func (o Options) NoArchiveError() error {
	return fmt.Errorf("%s holds no archive: name the folder or prefix that has _trailkeep/ in it", o.Destination)
}
