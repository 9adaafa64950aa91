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
)

var nativeEvidence = map[slot]string{
	statedType: "event_type",
	category:   "event_category",
	errorCode:  "error_code error.code error.message error err",
}

// The native format has no aliases: beside event_name, "ip" is more likely the resource's than the caller's.
func init() {
	fields := map[string]string{}
	for _, s := range fieldSlots {
		fields[s.definition().Key] = s.definition().Key
	}
	register(&format{
		label: "Trailkeep's own, and KakaoCloud's Cloud Trail",
		Definition: Definition{
			Name:    "native",
			Marks:   []string{"event_name"},
			Time:    "event_time " + logTimeKeys,
			Fields:  fields,
			Outcome: OutcomeRules{From: outcomeKeys},
		},
		priority:    nativePriority,
		inVersion1:  true,
		evidence:    nativeEvidence,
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
	found.madeFrom(channelSlot, serviceSlot)

	switch {
	case e.Outcome != "":
	case isSet(found.text(errorCode)):
		e.Outcome = event.OutcomeFailure
		found.madeFrom(outcomeSlot, errorCode)
	case namesFailure(e.Name):
		e.Outcome = event.OutcomeFailure
		found.madeFrom(outcomeSlot, nameSlot)
	}
}
