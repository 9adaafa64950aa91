package input

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"trailkeep/internal/input/content"
	"trailkeep/internal/input/read"
)

// StandardInput is the path that stands for it.
const StandardInput = "-"

// IsBucket reports whether a path is written as s3://BUCKET/PREFIX.
func IsBucket(path string) bool { return strings.HasPrefix(path, "s3://") }

// File is one that is read once, from its start to its end.
type File struct {
	Path string
	// Size is zero for a pipe.
	Size int64
}

// ListFiles gives the files that paths, folders and globs name, each once. A path that gives none is an
// error. Below a folder it follows no link to another folder, and leaves out those that skip reports.
// skip may be nil.
func ListFiles(paths []string, skip func(folder string) bool) ([]File, error) {
	l := lister{skip: skip, listed: map[string]bool{}}
	for _, path := range paths {
		before := l.found
		if err := l.addPath(path); err != nil {
			return nil, err
		}
		if l.found == before {
			return nil, fmt.Errorf("%s holds no file", path)
		}
	}
	return l.files, nil
}

type lister struct {
	skip   func(folder string) bool
	files  []File
	listed map[string]bool
	// found also counts the files that were listed before, and the skipped folders.
	found int
}

func (l *lister) addPath(path string) error {
	if path == StandardInput {
		l.add(path, 0)
		return nil
	}
	matches := []string{path}
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		// A pattern that is not valid matches nothing either.
		matches, _ = doublestar.FilepathGlob(path, doublestar.WithNoFollow())
		slices.Sort(matches)
	}
	if len(matches) == 0 {
		return fmt.Errorf("%s: there is no such file or folder", path)
	}
	for _, match := range matches {
		info, err := os.Stat(match)
		if err == nil && info.IsDir() {
			// With the separator the walk enters a folder that is itself a link.
			err = filepath.WalkDir(match+string(filepath.Separator), l.visit)
		} else if err == nil {
			l.add(match, info.Size())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *lister) visit(path string, entry fs.DirEntry, err error) error {
	if err != nil {
		return err
	}
	if entry.IsDir() && l.skip != nil && l.skip(filepath.Clean(path)) {
		l.found++
		return fs.SkipDir
	}
	// A pipe or a device that only lies in a folder would hold up the reading for ever.
	info, err := os.Stat(path)
	if err == nil && info.Mode().IsRegular() && !content.AddedByMacOS(filepath.ToSlash(path)) {
		l.add(path, info.Size())
	}
	return nil
}

func (l *lister) add(path string, size int64) {
	l.found++
	absolute, _ := filepath.Abs(path) // Without it a file is at worst read twice.
	if absolute == "" || !l.listed[absolute] {
		l.listed[absolute] = true
		l.files = append(l.files, File{Path: path, Size: size})
	}
}

// FileReader reads whole files, one at a time.
type FileReader struct {
	Input  *read.Input
	Output read.Output
	// Progress, unless it is nil, is told of the bytes that were read since its last call. Its error ends the reading.
	Progress func(bytes int64) error

	reader read.Reader
	opener content.Opener
}

// Read gives the output every record of a file or a pipe. After an error it has had those before the fault.
func (r *FileReader) Read(ctx context.Context, path string) error {
	file := os.Stdin
	if path != StandardInput {
		var err error
		file, err = os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	var text *content.File
	if info.Mode().IsRegular() && path != StandardInput {
		text, err = r.opener.Open(file, info.Size())
	} else {
		piped := interruptible(ctx, file)
		defer piped.Close()
		text, err = r.opener.OpenPipe(piped)
	}
	if err != nil {
		return err
	}
	return r.readAll(ctx, path, text)
}

// interruptible gives a reader that fails when ctx ends, which a read of standard input does not.
func interruptible(ctx context.Context, source io.Reader) io.ReadCloser {
	reader, writer := io.Pipe()
	stop := context.AfterFunc(ctx, func() { writer.CloseWithError(context.Cause(ctx)) })
	go func() {
		defer stop()
		_, err := io.Copy(writer, source)
		writer.CloseWithError(err)
	}()
	return reader
}

// ReadStream is Read for a download.
func (r *FileReader) ReadStream(ctx context.Context, name string, source io.Reader) error {
	text, err := r.opener.OpenStream(source)
	if err != nil {
		return err
	}
	return r.readAll(ctx, name, text)
}

func (r *FileReader) readAll(ctx context.Context, name string, text *content.File) error {
	defer text.Release()
	var told int64
	report := func() error {
		done := max(text.RawOffset()-told, 0)
		told += done
		if r.Progress == nil || ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return r.Progress(done)
	}
	request := read.Request{Input: r.Input, File: text, Name: name, Output: r.Output}
	if _, err := r.reader.ReadAll(request, report); err != nil {
		return err
	}
	return report()
}
