// Package discover finds the files that globs name, and their rotated copies.
package discover

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"
)

// Glob is one pattern of an input.
type Glob struct {
	// Pattern is absolute, with forward slashes.
	Pattern string
	// Input numbers the input that the glob belongs to.
	Input   int
	Exclude []string
	// Since is when the glob was first followed. Copies that were rotated before are not read.
	Since time.Time
}

// Pattern checks a glob and makes it absolute. The name of a file stands for that file, whatever
// characters it has.
func Pattern(glob string) (string, error) {
	if glob == "" {
		return "", errors.New("a path is empty")
	}
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(glob, "~/") {
		glob = home + glob[1:]
	}
	pattern := filepath.ToSlash(glob)
	if _, err := os.Lstat(glob); err == nil {
		pattern = escape(pattern)
	}
	if !filepath.IsAbs(glob) {
		here, err := os.Getwd()
		if err != nil {
			return "", err
		}
		pattern = escape(filepath.ToSlash(here)) + "/" + pattern
	}
	if pattern = path.Clean(pattern); strings.HasSuffix(pattern, "/**") {
		pattern += "/*"
	}
	if !doublestar.ValidatePattern(pattern) || !doublestar.ValidatePattern(path.Base(pattern)) {
		return "", fmt.Errorf("%q is not a valid glob: close each [ and { within the file's name or within its folder", glob)
	}
	return pattern, nil
}

// Exclusion is Pattern, but one without a slash is for a name in any folder.
func Exclusion(glob string) (string, error) {
	if glob != "" && !strings.Contains(filepath.ToSlash(glob), "/") && doublestar.ValidatePattern(glob) {
		return "**/" + glob, nil
	}
	return Pattern(glob)
}

var escape = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, "]", `\]`, "{", `\{`, "}", `\}`).Replace

// Excludes reports whether the input must never read this file.
func (g *Glob) Excludes(file string) bool {
	return slices.ContainsFunc(g.Exclude, func(pattern string) bool { return doublestar.MatchUnvalidated(pattern, filepath.ToSlash(file)) })
}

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
}

// ErrNoMatch is the problem of a glob that matches nothing.
var ErrNoMatch = errors.New("no file matches")

// ErrNotRegular is the problem of a pipe, a socket or a device.
var ErrNotRegular = errors.New("not a regular file, so it could not be read again after a failure")

// Finder looks for files.
type Finder struct {
	Globs []*Glob
	// Private lists the folders in which nothing is read.
	Private []string
}

// GlobOf gives the first glob that matches a path, or nil.
func (f *Finder) GlobOf(file string) *Glob {
	for _, g := range f.Globs {
		if doublestar.MatchUnvalidated(g.Pattern, filepath.ToSlash(file)) && !g.Excludes(file) {
			return g
		}
	}
	return nil
}

// IsPrivate reports whether a folder is, or lies in, one of the private ones.
func (f *Finder) IsPrivate(dir string) bool {
	dir = resolve(dir)
	return slices.ContainsFunc(f.Private, func(private string) bool {
		return strings.HasPrefix(dir+string(filepath.Separator), resolve(private)+string(filepath.Separator))
	})
}

func resolve(dir string) string {
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute
	}
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		return resolved
	}
	return dir
}

// Survey is the outcome of one look at the file system.
type Survey struct {
	// Folders are those in which a change may matter.
	Folders  []string
	Problems []Problem

	finder  *Finder
	visit   func(Found)
	rotated []Found
	matches int
	listed  map[string][]fs.DirEntry
}

// Find visits each file, those that a glob matches before rotated copies. A file with several
// names is visited for each.
func (f *Finder) Find(visit func(Found)) *Survey {
	s := &Survey{finder: f, visit: visit, listed: map[string][]fs.DirEntry{}}
	for _, g := range f.Globs {
		s.matches = 0
		problems := len(s.Problems)
		for _, dir := range s.foldersOf(g) {
			s.search(g, dir)
		}
		if s.matches == 0 && len(s.Problems) == problems {
			s.Problems = append(s.Problems, Problem{Subject: g.Pattern, Err: explainNoMatch(g.Pattern)})
		}
	}
	for _, found := range s.rotated {
		visit(found)
	}
	s.rotated, s.listed = nil, nil
	return s
}

func explainNoMatch(pattern string) error {
	base, _ := doublestar.SplitPattern(pattern)
	if info, err := os.Stat(pattern); err == nil && info.IsDir() {
		return fmt.Errorf("%w: it is a folder; name its files, as in '%s/**/*.log'", ErrNoMatch, pattern)
	}
	if _, err := os.Stat(base); err != nil {
		return fmt.Errorf("%w: the folder %s does not exist", ErrNoMatch, base)
	}
	return ErrNoMatch
}

// foldersOf expands all but the last part of a glob.
func (s *Survey) foldersOf(g *Glob) []string {
	base, rest := doublestar.SplitPattern(g.Pattern)
	folders := []string{filepath.FromSlash(base)}
	for _, part := range strings.Split(rest, "/")[:strings.Count(rest, "/")] {
		var next []string
		for i := 0; i < len(folders); i++ {
			if part == "**" {
				next, folders = append(next, folders[i]), append(folders, s.subfolders(folders[i], "*", false)...)
			} else {
				next = append(next, s.subfolders(folders[i], part, true)...)
			}
		}
		folders = next
	}
	return folders
}

// subfolders follows links only if asked, because under ** they can form a loop.
func (s *Survey) subfolders(dir, pattern string, followLinks bool) (found []string) {
	for _, entry := range s.list(dir) {
		isLink := entry.Type()&fs.ModeSymlink != 0
		if !entry.IsDir() && (!isLink || !followLinks) || !doublestar.MatchUnvalidated(pattern, entry.Name()) {
			continue
		}
		sub := filepath.Join(dir, entry.Name())
		if info, err := os.Stat(sub); err == nil && info.IsDir() {
			found = append(found, sub)
		}
	}
	return found
}

func (s *Survey) list(dir string) []fs.DirEntry {
	entries, known := s.listed[dir]
	if known {
		return entries
	}
	if !s.finder.IsPrivate(dir) {
		var err error
		if entries, err = os.ReadDir(dir); err == nil {
			s.Folders = append(s.Folders, dir)
		} else if !errors.Is(err, fs.ErrNotExist) {
			s.Problems = append(s.Problems, Problem{Subject: dir, Err: err})
		}
	}
	s.listed[dir] = entries
	return entries
}

func (s *Survey) search(g *Glob, dir string) {
	pattern := path.Base(g.Pattern)
	matches := func(name string) bool { return doublestar.MatchUnvalidated(pattern, name) }
	for _, entry := range s.list(dir) {
		if entry.IsDir() {
			continue
		}
		file := filepath.Join(dir, entry.Name())
		if matches(entry.Name()) {
			s.add(Found{Path: file, Origin: file, Glob: g}, entry)
		} else if original, rotated := Original(entry.Name(), matches); rotated {
			s.add(Found{Path: file, Origin: filepath.Join(dir, original), Rotated: true, Glob: g}, entry)
		}
	}
}

func (s *Survey) add(found Found, entry fs.DirEntry) {
	if found.Glob.Excludes(found.Path) || found.Glob.Excludes(found.Origin) {
		return
	}
	var err error
	found.Info, err = os.Stat(found.Path)
	switch {
	case errors.Is(err, fs.ErrNotExist) || err == nil && found.Info.IsDir():
	case err != nil:
		s.Problems = append(s.Problems, Problem{Subject: found.Path, Err: err})
	case !found.Info.Mode().IsRegular():
		s.Problems = append(s.Problems, Problem{Subject: found.Path, Err: ErrNotRegular})
	case found.Rotated:
		s.rotated = append(s.rotated, found)
	case entry.Type()&fs.ModeSymlink != 0:
		s.addLink(found)
	default:
		s.matches++
		s.visit(found)
	}
}

// addLink also looks beside the link's target, which is where that gets rotated.
func (s *Survey) addLink(found Found) {
	found.Path = resolve(found.Path)
	dir, target := filepath.Dir(found.Path), filepath.Base(found.Path)
	if s.finder.IsPrivate(dir) {
		return
	}
	s.matches++
	s.visit(found)
	stem, _, _ := strings.Cut(target, ".")
	for _, entry := range s.list(dir) {
		if entry.Name() == target || !strings.HasPrefix(entry.Name(), stem) {
			continue
		}
		if _, rotated := Original(entry.Name(), func(name string) bool { return name == target }); rotated {
			s.add(Found{Path: filepath.Join(dir, entry.Name()), Origin: found.Origin, Rotated: true, Glob: found.Glob}, entry)
		}
	}
}
