//go:build unix

package agent

import (
	"io"
	"os"
	"syscall"
	"testing"
)

func TestASinglePassFailsOnAnyInputThatItCannotRead(t *testing.T) {
	for name, fails := range map[string]bool{
		"pi*": true, "missing.log": true, "folder": true, "dangling": true,
		"none-*.log": false, "excluded.log": false,
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				w.append("a.log", w.events(3))
				w.append("excluded.log", "{}\n")
				w.must(syscall.Mkfifo(w.path("pipe"), 0o600))
				w.must(syscall.Mkfifo(w.path("a.log.1"), 0o600))
				w.must(os.Mkdir(w.path("folder"), 0o700))
				w.must(os.Symlink("nowhere", w.path("dangling")))
				w.config.Inputs = []Input{{Paths: []string{w.path("a.log"), w.path(name)}, Exclude: []string{"excl*"}}}
				for _, err := range []error{w.once(), DryRun(w.Context(), w.options(), io.Discard)} {
					if (err != nil) != fails {
						w.Errorf("got %v", err)
					}
				}
				w.compare()
			})
		})
	}
}
