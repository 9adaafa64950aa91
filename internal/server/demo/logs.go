package demo

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"trailkeep/internal/event"
)

// Logs is a folder with one log file for each organization.
type Logs struct {
	dir        string
	generators []*generator
}

// NewLogs writes nothing yet.
func NewLogs(dir string) *Logs {
	logs := &Logs{dir: dir}
	for _, o := range organizations {
		logs.generators = append(logs.generators, newGenerator(o, uint64(time.Now().Unix())))
	}
	return logs
}

// Glob matches an organization's log files.
func (l *Logs) Glob(organization string) string { return filepath.Join(l.dir, organization, "*.log") }

func (l *Logs) file(g *generator) string { return filepath.Join(l.dir, g.name, "audit.log") }

// CatchUp writes the events of the last 90 days, or of the time since a file was last written.
func (l *Logs) CatchUp(now time.Time) error {
	for _, g := range l.generators {
		// An hour's margin keeps the oldest events from turning late while they are shipped.
		since := now.Add(-event.DefaultRetentionDays*event.Day + time.Hour)
		var lines, story []any
		info, err := os.Stat(l.file(g))
		switch {
		case errors.Is(err, fs.ErrNotExist):
			lines = g.firstLines(since)
			if g.hasStory {
				story = g.story(now.Add(-storyAge))
			}
		case err != nil:
			return err
		case info.ModTime().After(since):
			since = info.ModTime()
		}

		for hour := since.Truncate(time.Hour); hour.Before(now); hour = hour.Add(time.Hour) {
			for _, at := range g.eventTimes(hour, now) {
				if at.After(since) && at.Before(now) {
					lines = append(lines, g.event(at))
				}
			}
		}
		if err := l.write(g, append(lines, story...)...); err != nil {
			return err
		}
	}
	return nil
}

// firstLines creates the projects. The last line is not an event, so that admins have a rejected record to see.
func (g *generator) firstLines(at time.Time) (lines []any) {
	for _, project := range slices.Compact(slices.Clone(g.projects)) {
		lines = append(lines, g.projectCreation(at, project))
	}
	return append(lines, "audit logger started")
}

// Append adds events at the rate of a working hour, until ctx ends. Its first seconds have one each.
func (l *Logs) Append(ctx context.Context) error {
	const quickSeconds = 15
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for second := 1; ; second++ {
		select {
		case <-ctx.Done():
			return nil
		case now := <-ticker.C:
			for _, g := range l.generators {
				pause := int(time.Hour.Seconds() / g.hourlyRate(0))
				if second > quickSeconds && second%pause != 0 {
					continue
				}
				if err := l.write(g, g.event(now)); err != nil {
					return err
				}
			}
		}
	}
}

func (l *Logs) write(g *generator, lines ...any) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	for _, line := range lines {
		if err := encoder.Encode(line); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(filepath.Dir(l.file(g)), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(l.file(g), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(text.Bytes())
	return errors.Join(err, file.Close())
}
