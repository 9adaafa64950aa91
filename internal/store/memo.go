package store

import (
	"context"
	"sync"
)

type memoKey struct{}

// WithMemo lets the reads that are made with the context share their work. It is for one request.
func WithMemo(ctx context.Context) context.Context {
	return context.WithValue(ctx, memoKey{}, new(sync.Map))
}

// Memo gives a back end the one T of the context's request, or nil for a context without WithMemo.
func Memo[T any](ctx context.Context) *T {
	byType, _ := ctx.Value(memoKey{}).(*sync.Map)
	if byType == nil {
		return nil
	}
	memo, _ := byType.LoadOrStore((*T)(nil), new(T))
	return memo.(*T)
}
