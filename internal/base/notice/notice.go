// Package notice logs a lasting problem once, and its end.
package notice

import (
	"sync"

	"github.com/hashicorp/go-hclog"
)

// Log remembers the problems that are going on, by subject. It is safe for concurrent use.
type Log struct {
	logger hclog.Logger
	mutex  sync.Mutex
	// active has the message that was last logged for each subject.
	active map[string]string
}

// NewLog gives a Log that knows no problem.
func NewLog(logger hclog.Logger) *Log {
	return &Log{logger: logger, active: map[string]string{}}
}

// Raise logs a problem, unless the subject has this message already.
func (l *Log) Raise(level hclog.Level, subject, message string, details ...any) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.active[subject] != message {
		l.active[subject] = message
		l.logger.Log(level, message, details...)
	}
}

// Clear ends the subject's problem, if it has one, and then logs the message unless that is empty.
func (l *Log) Clear(subject, message string, details ...any) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if _, isActive := l.active[subject]; isActive && message != "" {
		l.logger.Info(message, details...)
	}
	delete(l.active, subject)
}
