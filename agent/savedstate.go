package agent

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/agent/internal/discover"
	"trailkeep/agent/internal/follow"
	"trailkeep/agent/internal/state"
	"trailkeep/internal/base/notice"
)

// The files in the state folder. The identity is apart, so that it outlasts damaged checkpoints.
const (
	identityFile    = "identity"
	checkpointsFile = "checkpoints"
)

// identity is what every run on a state folder shares.
type identity struct {
	// Source seeds the IDs of events that have none of their own.
	Source string `json:"source"`
	// Since has the time at which each glob was first followed.
	Since map[string]time.Time `json:"since"`
}

// savedState reads and writes the agent's state folder.
type savedState struct {
	dir      *state.Dir
	pins     *state.Pins
	logger   hclog.Logger
	notices  *notice.Log
	identity identity
	// identitySaved says that this run has written the identity.
	identitySaved bool
}

func openState(path string, logger hclog.Logger) (*savedState, error) {
	if path == "" {
		return nil, errors.New("there is nowhere to keep checkpoints: give --state-dir a folder of the agent's own")
	}
	dir, err := state.Open(path)
	if err != nil {
		return nil, err
	}
	return &savedState{dir: dir, pins: state.OpenPins(dir), logger: logger, notices: notice.NewLog(logger)}, nil
}

func hostName() string {
	name, _ := os.Hostname() // Any name serves, since it is remembered.
	return cmp.Or(name, "localhost")
}

// restore gives a tracker that goes on where the last run ended. It reads nothing in the private folders.
func (s *savedState) restore(config Config, private []string) (*follow.Tracker, error) {
	identities, identityVersion, identityErr := state.Load[identity](s.dir, identityFile)
	checkpoints, checkpointsVersion, checkpointsErr := state.Load[follow.Checkpoint](s.dir, checkpointsFile)
	for _, err := range []error{identityErr, checkpointsErr} {
		if errors.Is(err, state.ErrDamaged) {
			s.logger.Warn("the state is damaged, so files are read again; the store keeps each event once",
				"error", err)
		} else if err != nil {
			return nil, err
		}
	}

	// Keep the last run's source, unless the config names one.
	var last identity
	if len(identities) > 0 {
		last = identities[0]
	}
	source := cmp.Or(config.Source, last.Source, hostName())
	if last.Source != "" && last.Source != source {
		s.logger.Warn("the source has changed: "+
			"events without an ID of their own are stored twice if their file is read again",
			"was", last.Source, "now", source)
	}
	s.identity = identity{Source: source, Since: map[string]time.Time{}}

	// Keep the time at which each glob was first followed.
	globs, inputs, err := config.compile(source)
	if err != nil {
		return nil, err
	}
	for _, g := range globs {
		// A damaged identity gives the zero time: every rotated copy may then hold something unread.
		if since, known := last.Since[g.Pattern]; known || identityErr != nil {
			g.Since = since
		}
		s.identity.Since[g.Pattern] = g.Since
	}

	tracker := follow.New(follow.Options{
		Finder:      discover.NewFinder(globs, private),
		Inputs:      inputs,
		Pins:        s.pins,
		Logger:      s.logger,
		AllVersion1: identityVersion == 1 && checkpointsVersion == 0,
	})
	for _, c := range checkpoints {
		// This is the whole migration from version 1.
		if checkpointsVersion == 1 {
			c.Version1 = true
		}
		tracker.Restore(c)
	}
	return tracker, nil
}

// save only logs a failure, and shipping goes on: all that stale checkpoints cost is a replay.
func (s *savedState) save(tracker *follow.Tracker) {
	err := s.saveIdentity()
	if err == nil {
		err = state.Save(s.dir, checkpointsFile, tracker.Checkpoints)
	}
	if s.pins.Full() {
		err = errors.Join(err, s.pins.Rotate())
	}

	tracker.Unsaved = err != nil
	if err != nil {
		s.notices.Raise(hclog.Error, "state",
			"cannot save the state; shipping goes on, and a restart will read more again", "error", err)
		return
	}
	s.notices.Clear("state", "the state is saved again")
}

// saveIdentity writes once a run, and again if the file was deleted since.
func (s *savedState) saveIdentity() error {
	if s.identitySaved && s.dir.Has(identityFile) {
		return nil
	}
	err := state.Save(s.dir, identityFile, slices.Values([]identity{s.identity}))
	s.identitySaved = err == nil
	return err
}
