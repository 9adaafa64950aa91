// Package notice logs a lasting problem once, and its end.
package notice

import (
	"sync"

	"github.com/hashicorp/go-hclog"
)

// Board holds the problems that stand, by subject. It is safe for concurrent use.
type Board struct {
	logger   hclog.Logger
	mutex    sync.Mutex
	standing map[string]string
}

// NewBoard gives an empty board.
func NewBoard(logger hclog.Logger) *Board {
	return &Board{logger: logger, standing: map[string]string{}}
}

// Raise logs a problem, unless the subject has this message already.
func (b *Board) Raise(level hclog.Level, subject, message string, details ...any) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.standing[subject] != message {
		b.standing[subject] = message
		b.logger.Log(level, message, details...)
	}
}

// Clear ends the subject's problem, if it has one, and then logs the message unless that is empty.
func (b *Board) Clear(subject, message string, details ...any) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if _, stands := b.standing[subject]; stands && message != "" {
		b.logger.Info(message, details...)
	}
	delete(b.standing, subject)
}
