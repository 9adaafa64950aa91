package engine

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"trailkeep/internal/alert/delivery"
	"trailkeep/internal/base/atomicfile"
	"trailkeep/internal/event"
	"trailkeep/internal/store"
)

const stateVersion = 2

// Folder is where the state lies in a data folder.
func Folder(dataDir string) string { return filepath.Join(dataDir, "alerts") }

func statePath(dataDir string) string { return filepath.Join(Folder(dataDir), "state.json") }

// State is all that an engine saves. It is one file, so an alert is either still ahead of the position, or
// in the queues, or delivered.
type State struct {
	Version int `json:"format_version"`
	// Gateway is the Sender of this engine's alerts.
	Gateway string `json:"gateway"`
	// Since is when the state got its first position.
	Since    time.Time      `json:"since,omitzero"`
	Position store.Position `json:"position"`
	// Behind has the position of each organization that has a follower of its own.
	Behind map[string]store.Position `json:"behind"`
	// Silence has, by organization and rule, the time before which no event is still to be judged as the last.
	Silence map[string]map[string]time.Time `json:"silence"`
	Queues  map[string]delivery.Queue       `json:"queues"`

	// RulesError says why the last reload failed.
	RulesError string `json:"rules_error,omitempty"`
	// Failures says why an organization's events are not being judged. The empty name stands for all.
	Failures map[string]string `json:"failures"`
}

// ReadState gives an empty one if there is none. An engine may be running.
func ReadState(dataDir string) (State, error) {
	s := State{
		Behind:   map[string]store.Position{},
		Silence:  map[string]map[string]time.Time{},
		Failures: map[string]string{},
	}
	path := statePath(dataDir)
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return s, nil
	}
	if err != nil {
		return s, err
	}
	err = json.Unmarshal(content, &s)
	switch {
	case s.Version > stateVersion:
		return s, fmt.Errorf("%s: %w", path, event.ErrNewerFormat)
	case err != nil || s.Gateway == "" || s.Behind == nil || s.Silence == nil || s.Failures == nil:
		return s, fmt.Errorf("%s is damaged: delete it, and alerts go on with the events that arrive from then", path)
	default:
		return s, nil
	}
}

// openState locks the folder first: two engines with one state would both deliver its alerts.
func (e *Engine) openState() error {
	folder := Folder(e.options.DataDir)
	if err := atomicfile.MakeFolder(folder); err != nil {
		return err
	}
	e.lock = flock.New(filepath.Join(folder, "lock"))
	locked, err := e.lock.TryLock()
	if err != nil {
		return err
	}
	if !locked {
		return fmt.Errorf("another trail serve uses %s: give each gateway a --data-dir of its own", folder)
	}

	e.state, err = ReadState(e.options.DataDir)
	if err != nil {
		return errors.Join(err, e.Close())
	}
	if e.state.Gateway == "" {
		e.state.Gateway = rand.Text()
	}
	e.state.Version = stateVersion
	e.state.RulesError = ""
	clear(e.state.Failures)
	return nil
}

func (e *Engine) change(apply func(*State)) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	apply(&e.state)
}

// save writes the state if it has changed. After a failure the engine goes on, and a restart repeats some work.
func (e *Engine) save() {
	e.saving.Lock()
	defer e.saving.Unlock()
	var content []byte
	var err error
	e.change(func(s *State) {
		s.Queues = e.outbox.Queues()
		content, err = json.Marshal(s)
	})
	if err == nil && !bytes.Equal(content, e.saved) {
		err = atomicfile.Replace(statePath(e.options.DataDir), content)
	}
	if err == nil {
		e.saved = content
		e.saveFailed = false
	} else if !e.saveFailed {
		e.logger.Error("cannot save the state of alerts", "error", err)
		e.saveFailed = true
	}
}

// noteFailure records why an organization's events cannot be judged, or with nil that they can.
func (e *Engine) noteFailure(organization string, err error) {
	e.change(func(s *State) {
		_, failedBefore := s.Failures[organization]
		switch {
		case err == nil && failedBefore:
			e.logger.Info("rules are applied again", "organization", organization)
			delete(s.Failures, organization)
		case err != nil && !failedBefore:
			e.logger.Error("cannot apply the rules, and will try again", "organization", organization, "error", err)
			s.Failures[organization] = err.Error()
		}
	})
}
