// Package discover finds the files that globs name, and their rotated copies.
package discover

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// Found is a file that is to be read.
type Found struct {
	// Path leads to the file without a link at its end.
	Path string
	// Origin is the name that the glob matches: the file's own, a link's, or the one that it had
	// before it was rotated.
	Origin string
	// Rotated says that the glob does not match the file itself.
	Rotated bool
	Info    fs.FileInfo
	Glob    *Glob
}

// Problem is why a path or a glob gives no file.
type Problem struct {
	Subject string
	Err     error
	// Missing says that the subject is a name without wildcards, and that no file of that name can be read.
	Missing bool
}

// ErrNoMatch is the problem of a glob that matches nothing.
var ErrNoMatch = errors.New("no file matches")

// ErrNotRegular is the problem of a pipe, a socket or a device.
var ErrNotRegular = errors.New(
	"not a regular file. A pipe is read if it is there when the agent starts, and is named without wildcards")

// Finder looks for files.
type Finder struct {
	groups  []*group
	private []string
}

// NewFinder takes the globs, and the folders in which nothing is read.
func NewFinder(globs []*Glob, private []string) *Finder {
	f := &Finder{groups: groupGlobs(globs)}
	for _, dir := range private {
		f.private = append(f.private, resolve(dir)+string(filepath.Separator))
	}
	return f
}

// GlobOf gives the first glob that matches a path, or nil.
func (f *Finder) GlobOf(file string) *Glob {
	name := filepath.Base(file)
	for _, group := range f.groups {
		g := group.match(name)
		if g != nil && doublestar.MatchUnvalidated(g.Pattern, filepath.ToSlash(file)) && !g.Excludes(file) {
			return g
		}
	}
	return nil
}

// IsPrivate reports whether a folder is, or lies in, one of the private ones.
func (f *Finder) IsPrivate(dir string) bool { return f.isPrivateResolved(resolve(dir)) }

// isPrivateResolved is IsPrivate for a path that is resolved already.
func (f *Finder) isPrivateResolved(resolved string) bool {
	resolved += string(filepath.Separator)
	return slices.ContainsFunc(f.private, func(private string) bool {
		return strings.HasPrefix(resolved, private)
	})
}

// resolve makes a path absolute and free of links, as far as it can.
func resolve(dir string) string {
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute
	}
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		return resolved
	}
	// What does not exist yet will lie in its parent.
	if parent := filepath.Dir(dir); parent != dir {
		return filepath.Join(resolve(parent), filepath.Base(dir))
	}
	return dir
}

// Result is the outcome of one look at the file system.
type Result struct {
	// Folders are those in which a change may matter, and Entries counts the names in them.
	Folders  []string
	Entries  int
	Problems []Problem
}

// Find visits each file, those that a glob matches before rotated copies. A file with several
// names is visited for each.
func (f *Finder) Find(visit func(Found)) Result {
	w := &walker{finder: f, visit: visit, matched: map[*Glob]bool{}, listed: map[string]listing{}}
	for _, group := range f.groups {
		for _, dir := range w.foldersOf(group) {
			w.search(group, dir.path)
		}
		w.reportUnmatched(group)
	}
	for _, found := range w.rotated {
		visit(found)
	}
	return w.Result
}

func (f *Finder) explainNoMatch(pattern, base string) error {
	if info, err := os.Stat(pattern); err == nil && info.IsDir() {
		return fmt.Errorf("%w: it is a folder; name its files, as in '%s/**/*.log'", ErrNoMatch, pattern)
	}
	if _, err := os.Stat(base); err != nil {
		return fmt.Errorf("%w: the folder %s does not exist", ErrNoMatch, base)
	}
	if f.IsPrivate(base) {
		return fmt.Errorf("%w: nothing is read in the state folder or the data folder", ErrNoMatch)
	}
	return ErrNoMatch
}
