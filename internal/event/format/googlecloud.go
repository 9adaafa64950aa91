package format

import (
	"strings"

	"trailkeep/internal/event"
)

var logName = newEvidence()

func init() {
	const caller = "protoPayload.authenticationInfo."
	register(format{
		name:       "google-cloud",
		inVersion1: true,
		marks:      []string{"protoPayload.methodName protoPayload.serviceName", "logName insertId protoPayload.@type"},
		priority:   2,
		time:       "timestamp receiveTimestamp",
		fields: map[event.Field]string{
			event.FieldSourceID:     "insertId",
			event.FieldName:         "protoPayload.methodName",
			event.FieldService:      "protoPayload.serviceName",
			event.FieldRegion:       "resource.labels.region resource.labels.location resource.labels.zone",
			event.FieldProjectID:    "resource.labels.project_id",
			event.FieldUserLogin:    caller + "principalEmail " + caller + "principalSubject",
			event.FieldSourceIP:     "protoPayload.requestMetadata.callerIp",
			event.FieldUserAgent:    "protoPayload.requestMetadata.callerSuppliedUserAgent",
			event.FieldResourceType: "resource.type",
			event.FieldResourceName: "protoPayload.resourceName",
		},
		evidence:     map[slot]string{errorCode: "protoPayload.status.code", logName: "logName"},
		derive:       deriveGoogleCloud,
		inferredFrom: map[event.Field]string{event.FieldOutcome: "protoPayload.status.code"},
		derivedFrom:  map[event.Field]slot{event.FieldProjectID: logName},
		repeats:      map[event.Field]string{event.FieldUserLogin: caller + "serviceAccountKeyName"},
	})
}

func deriveGoogleCloud(e *event.Event, found *findings) {
	if rest, ok := strings.CutPrefix(found.text(logName), "projects/"); ok && e.ProjectID == "" {
		e.ProjectID, _, _ = strings.Cut(rest, "/")
	}
	e.Channel = event.ChannelOpenAPI
	succeedUnlessFailed(e, found)
}
