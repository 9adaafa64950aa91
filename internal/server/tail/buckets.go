package tail

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/hashicorp/go-hclog"

	"trailkeep/agent"
	"trailkeep/internal/base/s3conn"
	"trailkeep/internal/event"
	"trailkeep/internal/input"
	"trailkeep/internal/server/bucket"
	"trailkeep/internal/store"
)

// SplitBuckets takes the buckets out of a config, since an agent reads none. Each gets an input with that one path.
func SplitBuckets(c agent.Config) (files agent.Config, buckets []input.Input) {
	files = c
	files.Inputs = nil
	for _, in := range c.Inputs {
		for _, path := range in.Paths {
			if input.IsBucket(path) {
				one := in
				one.Paths = []string{path}
				buckets = append(buckets, one)
			}
		}
		in.Paths = slices.DeleteFunc(slices.Clone(in.Paths), input.IsBucket)
		if len(in.Paths) > 0 {
			files.Inputs = append(files.Inputs, in)
		}
	}
	return files, buckets
}

func checkBuckets(c agent.Config) error {
	_, buckets := SplitBuckets(c)
	var prefixes []string
	for _, in := range buckets {
		address := in.Paths[0]
		if err := bucket.CheckAddress(address); err != nil {
			return fmt.Errorf("%s: %w", address, err)
		}
		// An object that is read under two sources, or with two inputs' settings, would be stored twice.
		name, prefix, _ := s3conn.SplitAddress(address)
		prefix = name + "/" + prefix
		overlaps := func(other string) bool {
			return strings.HasPrefix(other, prefix) || strings.HasPrefix(prefix, other)
		}
		if i := slices.IndexFunc(prefixes, overlaps); i >= 0 {
			return fmt.Errorf("%s and %s have objects in common: leave one out", buckets[i].Paths[0], address)
		}
		prefixes = append(prefixes, prefix)
	}
	return nil
}

// BucketOptions are what a server adds to a config, to follow a bucket.
type BucketOptions struct {
	S3    s3conn.Options
	Store *store.Store
	// Retention decides which events are late.
	Retention func() time.Duration
	// DataDir is the server's data folder, where the state is kept.
	DataDir string
	Logger  hclog.Logger
}

// OpenBucket gives the work of following one of SplitBuckets' inputs, until its context ends.
func OpenBucket(c agent.Config, in input.Input, o BucketOptions) (func(context.Context) error, error) {
	b, err := bucket.Open(in.Paths[0], o.S3)
	if err != nil {
		return nil, err
	}
	// The source goes into IDs, so it leaves out the prefix, which an operator may widen.
	name, _, _ := s3conn.SplitAddress(in.Paths[0])
	source := cmp.Or(c.Source, "s3://"+name)
	folder := fmt.Sprintf("bucket-%016x", xxhash.Sum64String(b.String()))
	options := bucket.FollowOptions{
		Input: in,
		Common: input.Options{
			Organization: c.Organization,
			Source:       source,
			Limits:       event.Limits{MaxBytes: c.MaxEventBytes, MaxDepth: c.MaxEventDepth},
			Formats:      c.Formats,
		},
		Store:        o.Store,
		Retention:    o.Retention,
		StateDir:     filepath.Join(stateFolder(o.DataDir, o.Store.Info(), c.Organization), folder),
		PollInterval: c.PollInterval,
		Logger:       o.Logger.With("bucket", b.String()),
	}
	return func(ctx context.Context) error { return b.Follow(ctx, options) }, nil
}
