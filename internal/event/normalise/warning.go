package normalise

import "trailkeep/internal/event"

// Warning says that an event was stored, but not as its producer may have meant. The values are
// constants, so that each can be logged once a file.
type Warning string

const mayDouble = ". With that set, a file that is read again from its start is stored twice " +
	"if the agent writes straight to Elasticsearch, and once through a gateway"

// The warnings.
const (
	WarnNotUTF8 Warning = "the text is not UTF-8: set the input's encoding (such as windows-1252 or euc-kr); " +
		"the original bytes are kept in raw_base64. " +
		"With encoding set, a file that is read again from its start is stored twice"
	WarnNoTime Warning = "the event has no time, so one is estimated: " +
		"if it has one under another key, name that in the input's fields.event_time" + mayDouble
	WarnUnreadableTime Warning = "the event's time is ambiguous or unreadable, so one is estimated: " +
		"write it as RFC 3339 or as a number since 1970"
	WarnFutureTime Warning = "the event's time is more than a day ahead, so one is estimated: " +
		"check the producer's clock and the input's time_zone" + mayDouble
	WarnRepeatedHour Warning = "the event's time is ambiguous, and is marked as estimated: the clocks of the " +
		"input's time_zone were put back, and showed that hour twice. Have the producer write its offset, or UTC"
	WarnNoName Warning = "the event has no name: name its key in the input's fields.event_name, " +
		"or set the input's format. trail-agent --dry-run shows how it is read"
	WarnPartlySearchable Warning = "the event is stored whole, but is searchable only in part: " +
		"a search sees 1,000 values, 1,024 bytes of each, and 256 bytes of a key. This is said once for each input"
)

func (n *Normaliser) warnOfContent(e *event.Event) {
	if e.Name == "" {
		n.warnings = append(n.warnings, WarnNoName)
	}
	if !n.warnedOfBounds && n.mayPassBounds() && e.PartlySearchable(nil) {
		n.warnedOfBounds = true
		n.warnings = append(n.warnings, WarnPartlySearchable)
	}
}

// mayPassBounds spares most events the second scan of PartlySearchable.
func (n *Normaliser) mayPassBounds() bool {
	leaves := n.scanner.Leaves
	for i := range leaves {
		if len(leaves[i].Text) > event.MaxTermBytes || len(leaves[i].Path) > event.MaxKeyBytes {
			return true
		}
	}
	return len(leaves) > event.MaxSearchValues
}
