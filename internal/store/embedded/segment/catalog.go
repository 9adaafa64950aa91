package segment

import (
	"cmp"
	"slices"

	"trailkeep/internal/store"
)

// Catalog lists the segments that a store has at one moment. It never changes, so Readers may share it.
type Catalog struct {
	// sorted has the segments for each store.Order, by the first event that they would give in it.
	sorted [2][]*Info
}

// NewCatalog keeps the slice. It needs no segment's Weight.
func NewCatalog(segments []Info) (*Catalog, error) {
	oldestFirst := make([]*Info, len(segments))
	for i, s := range segments {
		if s.Rows < 1 || s.Rows > maxRows || s.Version < 1 || s.Version > Version {
			return nil, ErrDamaged
		}
		oldestFirst[i] = &segments[i]
	}
	newestFirst := slices.Clone(oldestFirst)
	slices.SortFunc(oldestFirst, func(a, b *Info) int { return cmp.Compare(a.First, b.First) })
	slices.SortFunc(newestFirst, func(a, b *Info) int { return cmp.Compare(b.Last, a.Last) })
	return &Catalog{sorted: [2][]*Info{store.OldestFirst: oldestFirst, store.NewestFirst: newestFirst}}, nil
}
