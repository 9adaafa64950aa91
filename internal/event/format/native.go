package format

import (
	"strings"

	"trailkeep/internal/event"
)

// Native events and application logs share these.
const (
	logTimeKeys = "@timestamp timestamp time ts"
	outcomeKeys = "outcome event_result event_outcome event.outcome result success succeeded ok " +
		"status status_code http.status_code http.response.status_code response.status"
	errorKeys = "error_code error.code error.message error err"
)

// The native format has no aliases: beside event_name, "ip" is more likely the resource's than the caller's.
func init() {
	fields := map[event.Field]string{}
	for _, d := range event.Definitions {
		fields[d.Field] = d.Key
	}
	register(format{
		name:       "native",
		inVersion1: true,
		marks:      []string{"event_name"},
		priority:   100,
		time:       "event_time " + logTimeKeys,
		fields:     fields,
		evidence: map[slot]string{
			statedType: "event_type",
			category:   "event_category",
			outcome:    outcomeKeys,
			errorCode:  errorKeys,
		},
		derive:      deriveNative,
		derivedFrom: map[event.Field]slot{event.FieldChannel: serviceSlot},
	})
}

func deriveNative(e *event.Event, found *findings) {
	switch service := strings.TrimSpace(e.Service); {
	case strings.EqualFold(service, "Console"):
		e.Channel = event.ChannelConsole
	case strings.EqualFold(service, "OpenAPI"):
		e.Channel = event.ChannelOpenAPI
	case service != "":
		e.Channel = event.ChannelService
	}
	if e.Outcome == "" && (namesFailure(e.Name) || found.failed()) {
		e.Outcome = event.OutcomeFailure
	}
}
