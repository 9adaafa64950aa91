package elastic

import (
	"time"

	"trailkeep/internal/store"
)

// Info names the store by its index prefix, which stays the same when the cluster's address changes.
func (b *Backend) Info() store.Info {
	return store.Info{
		Kind:      "elasticsearch",
		Name:      "elasticsearch/" + b.prefix,
		Snapshots: true,
		// An index is refreshed each second, which takes some time too.
		SearchDelay: 1500 * time.Millisecond,
	}
}
