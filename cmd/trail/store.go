package main

import (
	"context"

	"trailkeep/internal/settings"
	"trailkeep/internal/store"
	"trailkeep/internal/store/elastic"
	"trailkeep/internal/store/sqlite"
)

// openStore opens the cluster that the settings name, or else the embedded store. It sends nothing
// to a cluster, so a gateway can start while that is down: Ready and each read say what is wrong.
func openStore(_ context.Context, s settings.Settings) (*store.Store, error) {
	if s.Elasticsearch.URL != "" {
		client, err := connect(s)
		if err != nil {
			return nil, err
		}
		backend := elastic.New(client, s.IndexPrefix)
		backend.Retention = s.Retention()
		return store.New(backend), nil
	}
	backend, err := sqlite.Open(s.DataDir)
	if err != nil {
		return nil, err
	}
	return store.New(backend), nil
}
