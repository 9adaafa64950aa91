package main

import (
	"context"
	"time"

	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/store"
)

const (
	rebuildLogInterval = 10 * time.Second
	firstRebuildPause  = 10 * time.Second
	lastRebuildPause   = time.Hour
)

// rebuildStore rewrites what an earlier release stored, and tries again after a failure such as a full disk.
func rebuildStore(ctx context.Context, records *store.Store, logger hclog.Logger) {
	var logged time.Time
	progress := func(done, total int) {
		if done == total {
			logger.Info("the store is migrated")
		} else if time.Since(logged) >= rebuildLogInterval {
			logger.Info("migrating the store, which stays in use", "done", done, "days", total)
			logged = time.Now()
		}
	}

	for pause := firstRebuildPause; ; pause = min(2*pause, lastRebuildPause) {
		err := records.Rebuild(ctx, progress)
		if err == nil || ctx.Err() != nil {
			return
		}
		logger.Error("cannot finish the store's migration; nothing is lost", "error", err, "retry_in", pause)
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
	}
}
