package discover

import (
	"errors"
	"io/fs"
	"runtime"
	"sync"

	"github.com/fsnotify/fsnotify"
)

// maxWritten bounds the names that are kept between two calls of Changes.
const maxWritten = 4096

// Watcher gathers notifications. They only hasten what polling would find.
type Watcher struct {
	// Wake has a value when Changes has news.
	Wake chan struct{}

	notifier *fsnotify.Watcher

	mutex   sync.Mutex
	written map[string]struct{}
	moved   bool
}

// Watch starts to listen. It gives nil where notifications cost a descriptor for each file.
func Watch() (*Watcher, error) {
	if runtime.GOOS != "linux" && runtime.GOOS != "windows" {
		return nil, nil
	}
	notifier, err := fsnotify.NewWatcher()
	if err != nil {
		return nil, err
	}
	w := &Watcher{Wake: make(chan struct{}, 1), notifier: notifier, written: map[string]struct{}{}}
	go w.listen()
	return w, nil
}

func (w *Watcher) listen() {
	for {
		select {
		case change, open := <-w.notifier.Events:
			if !open {
				return
			}
			w.note(change)
		case _, open := <-w.notifier.Errors:
			if !open {
				return
			}
			// After an overflow anything may have happened.
			w.note(fsnotify.Event{})
		}
	}
}

func (w *Watcher) note(change fsnotify.Event) {
	w.mutex.Lock()
	if change.Op == fsnotify.Write && len(w.written) < maxWritten {
		w.written[change.Name] = struct{}{}
	} else {
		w.moved = true
	}
	w.mutex.Unlock()
	select {
	case w.Wake <- struct{}{}:
	default:
	}
}

// Changes gives the files that were written since the last call, and whether more happened than that.
func (w *Watcher) Changes() (written map[string]struct{}, moved bool) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	written, moved = w.written, w.moved
	w.written, w.moved = map[string]struct{}{}, false
	return written, moved
}

// Follow makes these the watched folders, and gives the first failure.
func (w *Watcher) Follow(folders []string) (err error) {
	unwanted := map[string]bool{}
	for _, dir := range w.notifier.WatchList() {
		unwanted[dir] = true
	}
	for _, dir := range folders {
		if unwanted[dir] {
			delete(unwanted, dir)
		} else if failure := w.notifier.Add(dir); err == nil && !errors.Is(failure, fs.ErrNotExist) {
			err = failure
		}
	}
	for dir := range unwanted {
		_ = w.notifier.Remove(dir) // The watch of a deleted folder is gone already.
	}
	return err
}

// Close stops the listening.
func (w *Watcher) Close() error { return w.notifier.Close() }
