package export

import (
	"context"
	"slices"

	"trailkeep/internal/access"
	"trailkeep/internal/store"
)

// Pages grow from firstPage while they stay near pageBytes, so that large events do not fill memory.
const (
	firstPage   = 16
	largestPage = 2000
	pageBytes   = 2 << 20
	// chunkBytes is how much text is gathered for one write.
	chunkBytes = 128 << 10
	// eventOverhead is about what an event takes in memory beside its text.
	eventOverhead = 512
)

// Write passes the file to emit in whole rows. It emits nothing before the store has answered once,
// and always at least once. The text is good until emit returns.
func (f Format) Write(ctx context.Context, s *store.Store, scope access.Scope, search store.Search, emit func([]byte) error) error {
	text := slices.Clone(f.header)
	for search.Limit = firstPage; ; {
		pages, err := s.Search(ctx, scope, search)
		if err != nil {
			return err
		}
		page, size := pages[0], 0
		for _, e := range page {
			size += eventOverhead + len(e.Raw)
			hidden, seen := scope.Sees(e)
			if !seen {
				continue
			}
			if text, err = f.appendRow(text, rowOf(e, hidden)); err == nil && len(text) >= chunkBytes {
				text, err = text[:0], emit(text)
			}
			if err != nil {
				return err
			}
		}
		if err := emit(text); err != nil || len(page) < search.Limit {
			return err
		}
		text, search.After = text[:0], store.CursorOf(page[len(page)-1])
		search.Limit = max(1, min(largestPage, 8*search.Limit, pageBytes/(size/len(page))))
	}
}
