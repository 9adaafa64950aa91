package unwrap

import (
	"regexp"
	"strings"
	"time"

	"trailkeep/internal/event/format/envelope"
)

const (
	// prefixKey is the attribute that keeps a line's prefix.
	prefixKey      = "log_prefix"
	maxPrefixBytes = 4 << 10
)

var (
	objectStart = regexp.MustCompile(`\{\s*"`)
	// loggerPrefix has syslog's priority, or a time of day.
	loggerPrefix = regexp.MustCompile(`^(\d+ )?<\d{1,3}>|\d\d:\d\d:\d\d`)
)

// findPrefix splits a line into some text and the one object that runs from there to its end.
func (w *walk) findPrefix(line string, depth int) (prefix, object string, isPrefixed bool) {
	if !strings.HasSuffix(line, "}") {
		return "", "", false
	}
	at := objectStart.FindStringIndex(line[:min(len(line), maxPrefixBytes)])
	if at == nil || at[0] == 0 {
		return "", "", false
	}
	prefix, object = line[:at[0]], line[at[0]:]
	// After a key, the object is a value in a line that has lost its beginning.
	if strings.Contains(prefix, `":`) || strings.Contains(prefix, "\n") {
		return "", "", false
	}

	needs := envelope.Hinted
	if loggerPrefix.MatchString(prefix) {
		needs = envelope.AnyObject
	}
	prefix = strings.Trim(prefix, " \t\uFEFF")
	return prefix, object, w.evidence(object, depth+1, needs) >= needs
}

func (w *walk) openPrefixed(line string, around Around) bool {
	prefix, object, isPrefixed := w.findPrefix(line, around.Depth)
	if !isPrefixed {
		return false
	}
	// A prefix has no structure, so it is cut off at a redacted key as a broken line is.
	own, _ := w.redactor.Redact(members{newMember(prefixKey, quote(w.redactor.BrokenText(prefix)))}.String())
	inside := w.enter(around, membersOf(own))
	if t := w.timeOfPrefix(prefix, time.Now()); !t.IsZero() {
		inside.Time = t
	}
	w.inner(object, inside)
	return true
}
