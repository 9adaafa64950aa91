package embedded

import (
	"context"
	"encoding/json"
	"time"

	"trailkeep/internal/store"
)

var _ store.RetentionKeeper = (*Backend)(nil)

// Retention reads what the store remembers now, which another process may have changed.
func (b *Backend) Retention(ctx context.Context) (store.Retention, error) {
	var kept store.Retention
	var clock []byte
	var lastChunk int64
	row := b.readers.QueryRowContext(ctx, `SELECT days, clock, last_chunk FROM retention, state`)
	if err := row.Scan(&kept.Days, &clock, &lastChunk); err != nil {
		return kept, unavailable(ctx, err)
	}
	// Chunk IDs follow the clock.
	if lastChunk > 0 {
		kept.LastWrite = time.UnixMicro(lastChunk).UTC()
	}
	err := json.Unmarshal(clock, &kept.Clock)
	return kept, unavailable(ctx, err)
}

// SetRetentionDays deletes nothing by itself.
func (b *Backend) SetRetentionDays(ctx context.Context, days int) error {
	return b.update(ctx, func(tx *transaction) error { return setRetentionDays(tx, days) })
}

func setRetentionDays(tx *transaction, days int) error {
	return tx.exec(`UPDATE retention SET days = ?`, days)
}

// SetClock saves the time that deletion goes by.
func (b *Backend) SetClock(ctx context.Context, clock store.Clock) error {
	text, err := json.Marshal(clock)
	if err != nil {
		return err
	}
	return b.update(ctx, func(tx *transaction) error {
		return tx.exec(`UPDATE retention SET clock = ?`, string(text))
	})
}
