package format

import (
	"strings"

	"trailkeep/internal/event"
)

// outcomeOf reads a word, a boolean or, if asked, an HTTP status. What says neither stays unknown.
func outcomeOf(text string, takesStatus bool) event.Outcome {
	// Producers that hold every number as a float write 200.0.
	text = strings.TrimSuffix(strings.TrimSpace(text), ".0")
	var buffer [16]byte
	if text == "" || len(text) > len(buffer) {
		return ""
	}
	if takesStatus && len(text) == 3 && isDigit(text[1]) && isDigit(text[2]) {
		switch text[0] {
		case '1', '2', '3':
			return event.OutcomeSuccess
		case '4', '5':
			return event.OutcomeFailure
		}
	}
	switch string(event.AppendLower(buffer[:0], text)) {
	case "success", "succeeded", "successful", "ok", "true", "allow", "allowed", "granted":
		return event.OutcomeSuccess
	case "failure", "fail", "failed", "error", "false", "deny", "denied", "forbidden", "unauthorized":
		return event.OutcomeFailure
	default:
		return ""
	}
}

// namesStatus reports whether a folded key says that it holds an HTTP status. Under another key,
// three digits are the producer's own code.
func namesStatus(key string) bool {
	return strings.Contains(key, "status") || strings.Contains(key, "http")
}

func namesFailure(name string) bool {
	return strings.HasSuffix(name, " Fail") || strings.HasSuffix(name, " Failed")
}
