package ruleset

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"trailkeep/internal/config/configfile"
	"trailkeep/internal/input"
)

// Builtin is the path that stands for the rules inside the program.
const Builtin = "builtin"

//go:embed builtin.yaml
var builtin string

// maxFileBytes keeps a log that was named by mistake from being read as YAML.
const maxFileBytes = 4 << 20

type file struct {
	Path string
	// named is false for a file that a folder or a glob gave. That may hold other things than rules.
	named bool
}

// IsYAML reports whether a file is named as those that a folder of rules holds.
func IsYAML(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".yml" || extension == ".yaml"
}

// list gives each file once. It passes over the hidden ones of a folder, such as .github and an editor's copies.
func list(paths []string) ([]file, error) {
	var files []file
	listed := map[string]bool{}
	for _, path := range paths {
		found, err := listOne(path)
		if err != nil {
			return nil, err
		}
		for _, f := range found {
			absolute, _ := filepath.Abs(f.Path) // Without it a file is at worst read twice.
			if absolute == "" || !listed[absolute] {
				listed[absolute] = true
				files = append(files, f)
			}
		}
	}
	return files, nil
}

func listOne(path string) ([]file, error) {
	switch path {
	case Builtin:
		return []file{{Path: Builtin, named: true}}, nil
	case input.StandardInput:
		return nil, errors.New("rules cannot come from standard input: name a file or a folder")
	}
	isHidden := func(found string) bool {
		return strings.HasPrefix(filepath.Base(found), ".") && filepath.Clean(found) != filepath.Clean(path)
	}
	found, err := input.ListFiles([]string{path}, isHidden)
	// A folder may be empty: removing the last rule must not count as a mistake that keeps the old ones.
	_, unreadable := errors.AsType[*fs.PathError](err)
	if info, statErr := os.Stat(path); err != nil && (unreadable || statErr != nil || !info.IsDir()) {
		return nil, err
	}
	var files []file
	for _, f := range found {
		if f.Path == path || IsYAML(f.Path) && !isHidden(f.Path) {
			files = append(files, file{Path: f.Path, named: f.Path == path})
		}
	}
	return files, nil
}

func (f file) read() (string, error) {
	if f.Path == Builtin {
		return builtin, nil
	}
	if info, err := os.Stat(f.Path); err == nil && info.Size() > maxFileBytes {
		return "", fmt.Errorf("%s is too large for a file of rules: the limit is %d MiB", f.Path, maxFileBytes>>20)
	}
	content, err := os.ReadFile(f.Path)
	if err != nil {
		return "", err
	}
	text, err := configfile.DecodeText(f.Path, content)
	return string(text), err
}

// Stamp gives a number that changes when a file of the paths is added, removed or written.
// It opens none of them. Take it before Load, so that no change goes unnoticed.
func Stamp(paths []string) uint64 {
	sum := xxhash.New()
	files, err := list(paths)
	fmt.Fprintln(sum, err)
	for _, f := range slices.DeleteFunc(files, func(f file) bool { return f.Path == Builtin }) {
		if info, err := os.Stat(f.Path); err == nil {
			fmt.Fprintln(sum, f.Path, info.Size(), info.Mode(), info.ModTime().UnixNano())
		}
	}
	return sum.Sum64()
}
