package unwrap

import (
	"strings"

	"trailkeep/internal/event/format/envelope"
	"trailkeep/internal/event/jsonscan"
)

// openQuoted takes a line that is an object written as a JSON string, or an array of such strings.
func (w *walk) openQuoted(line string, around Around) bool {
	// In a pretty-printed array each string has a line of its own.
	line = strings.TrimSuffix(line, ",")
	if !strings.HasPrefix(strings.TrimLeft(line, "[ "), `"`) || !isValid(line) {
		return false
	}
	if line[0] == '"' {
		line = "[" + line + "]"
	}
	if !w.holdsEvents(array{path: []string{""}, text: line}, envelope.AnyObject, around.Depth+1) {
		return false
	}
	around.Depth++
	for _, element := range jsonscan.Children(line) {
		w.element(element, around)
	}
	return true
}
