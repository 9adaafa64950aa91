package discover

import (
	"path/filepath"
	"regexp"
	"strings"
)

var (
	// A number or a date after the name: audit.log.1, audit.log-20261218, 0.log.20261218-101010.
	numberAfter = regexp.MustCompile(`^(.+?)[._-](\d[\dT:._-]*Z?|old)$`)
	// The same before the extension: audit.1.log, audit-2026-12-18T10-10-10.000.log. A short number
	// after a dash is left out, because worker-2.log is no copy of worker.log.
	numberWithin = regexp.MustCompile(`^(.+?)(?:\.\d+|[._-]\d{4}-?\d\d-?\d\d[\dT:._-]*Z?)(\.[A-Za-z]\w*)$`)
)

// Original gives the name that a file had before it was rotated or compressed, if it is a wanted one.
func Original(name string, wanted func(string) bool) (string, bool) {
	for _, extension := range []string{".gz", ".gzip", ".zip", ".zst", ".zstd"} {
		if plain, found := strings.CutSuffix(name, extension); found {
			name = plain
			if wanted(name) {
				return name, true
			}
		}
	}

	// Most names can be ruled out without a regular expression.
	if !strings.ContainsAny(name, "0123456789") && !strings.HasSuffix(name, "old") {
		return "", false
	}
	if match := numberAfter.FindStringSubmatch(name); match != nil && wanted(match[1]) {
		return match[1], true
	}
	if match := numberWithin.FindStringSubmatch(name); match != nil && wanted(match[1]+match[2]) {
		return match[1] + match[2], true
	}
	return "", false
}

// Family gives a key that is the same for a file and its rotated copies, and seldom for any other.
func Family(path string) string {
	dir, name := filepath.Split(path)
	stem, _, _ := strings.Cut(name, ".")
	return dir + strings.TrimRight(stem, "0123456789T:_-")
}
