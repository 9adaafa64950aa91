// Package opened loads logs and archives of any age into a store of their own, for trail open.
package opened

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"trailkeep/internal/archive"
	"trailkeep/internal/archive/layout"
	"trailkeep/internal/archive/storage"
	"trailkeep/internal/base/s3conn"
	"trailkeep/internal/input"
	"trailkeep/internal/server/bucket"
)

// Sources is what some paths stand for.
type Sources struct {
	files    []input.File
	archives []storage.Options
	buckets  []bucketSource
}

type bucketSource struct {
	*bucket.Bucket
	// named is the one object that the address names. It is empty for a prefix.
	named []bucket.Object
}

// FindOptions say where to look.
type FindOptions struct {
	// Paths are files, folders, globs, buckets, or a hyphen for standard input.
	Paths []string
	S3    s3conn.Options
	// DataDir is never read.
	DataDir string
	// StoreFile is the name by which any other data folder is known. Only its archive is read.
	StoreFile string
}

// Find fails for a path that holds nothing, so that a mistake shows before the server starts.
func Find(ctx context.Context, o FindOptions) (*Sources, error) {
	s := new(Sources)
	var local []string
	for _, path := range o.Paths {
		if !input.IsBucket(path) {
			local = append(local, path)
		} else if err := s.addBucket(ctx, path, o.S3); err != nil {
			return nil, err
		}
	}
	var err error
	s.files, err = input.ListFiles(local, func(folder string) bool { return s.takeFolder(folder, o) })
	if err != nil {
		return nil, err
	}
	// A glob can reach into an archive. Its lines are records, which would be taken for events with other fields.
	if i := slices.IndexFunc(s.files, isArchiveFile); i >= 0 {
		return nil, fmt.Errorf("%s is a part of an archive: name the folder that has %s in it, with --from and --to",
			s.files[i].Path, layout.MetadataFolder)
	}
	return s, nil
}

func isArchiveFile(f input.File) bool {
	path := filepath.ToSlash(f.Path)
	return layout.DataFiles.Sequence("/"+path) >= 0 || strings.Contains("/"+path, "/"+layout.MetadataFolder)
}

// takeFolder reports whether a folder is something other than logs, and adds its archive if it has one.
func (s *Sources) takeFolder(folder string, o FindOptions) bool {
	has := func(name string) bool {
		_, err := os.Stat(filepath.Join(folder, name))
		return err == nil
	}
	switch {
	case isSameFolder(folder, o.DataDir):
	case has(layout.MetadataFolder):
		s.archives = append(s.archives, storage.Options{Destination: folder})
	case has(o.StoreFile):
		// Its keys must not become rejected records.
		s.takeFolder(archive.DefaultFolder(folder), o)
	default:
		return false
	}
	return true
}

func isSameFolder(a, b string) bool {
	first, err := os.Stat(a)
	second, secondErr := os.Stat(b)
	return err == nil && secondErr == nil && os.SameFile(first, second)
}

func (s *Sources) addBucket(ctx context.Context, address string, server s3conn.Options) error {
	logs, err := bucket.Open(address, server)
	if err != nil {
		return err
	}
	first, err := logs.List(ctx, "", "", 1, 1)
	if err != nil {
		return err
	}
	if len(first) == 0 {
		named, err := logs.Named(ctx)
		if err == nil && len(named) == 0 {
			err = fmt.Errorf("%s holds no object", address)
		}
		s.buckets = append(s.buckets, bucketSource{Bucket: logs, named: named})
		return err
	}
	isArchive, err := logs.Has(ctx, layout.ManifestFolder)
	if isArchive {
		s.archives = append(s.archives, storage.Options{Destination: address, S3: storage.S3{Options: server}})
	} else {
		s.buckets = append(s.buckets, bucketSource{Bucket: logs})
	}
	return err
}
