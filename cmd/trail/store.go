package main

import (
	"context"
	"errors"

	"trailkeep/internal/settings"
	"trailkeep/internal/store"
	"trailkeep/internal/store/sqlite"
)

// openStore opens the cluster that the settings name, or else the embedded store.
func openStore(_ context.Context, s settings.Settings) (*store.Store, error) {
	if s.Elasticsearch.URL != "" {
		return nil, errors.New("this build has only the embedded store")
	}
	backend, err := sqlite.Open(s.DataDir)
	if err != nil {
		return nil, err
	}
	return store.New(backend), nil
}
