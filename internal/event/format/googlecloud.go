package format

import (
	"strings"

	"trailkeep/internal/event"
)

const googleCaller = "protoPayload.authenticationInfo"

var logName = newEvidence()

func init() {
	const (
		permission = "protoPayload.authorizationInfo.permissionType"
		granted    = "protoPayload.authorizationInfo.granted"
	)
	register(&format{
		label: "Google Cloud audit",
		Definition: Definition{
			Name: "google-cloud",
			Marks: []string{
				"protoPayload.methodName protoPayload.serviceName",
				"logName insertId protoPayload.@type",
			},
			Time: "timestamp receiveTimestamp",
			Fields: map[string]string{
				"event_id":          "insertId",
				"event_name":        "protoPayload.methodName",
				"event_source":      "protoPayload.serviceName",
				"region":            "resource.labels.region resource.labels.location resource.labels.zone",
				"project_id":        "resource.labels.project_id",
				"user_name":         below(googleCaller, "principalEmail principalSubject"),
				"source_ip_address": "protoPayload.requestMetadata.callerIp",
				"user_agent":        "protoPayload.requestMetadata.callerSuppliedUserAgent",
				"resource_type":     "resource.type",
				"resource_name":     "protoPayload.resourceName",
			},
			Alias: googleCaller + ".serviceAccountDelegationInfo[].firstPartyPrincipal.principalEmail",
			Outcome: OutcomeRules{
				Failure: "protoPayload.status.code protoPayload.methodName=*loginFailure " +
					"protoPayload.metadata.event.eventName=login_failure " + granted + "=false?!" + granted + "=true",
				Otherwise: "success",
			},
			Effect: EffectRules{
				Read:   permission + "=*_READ?!" + permission + "=*_WRITE",
				Change: permission + "=*_WRITE logName=*%2Factivity?!protoPayload.methodName=*.get|*.list|*.watch",
			},
			State: "protoPayload.request protoPayload.serviceData protoPayload.metadata " +
				"!protoPayload.metadata.activityId",
			Repeats: map[string]string{
				"user_name": "protoPayload.response.user labels.authorization.k8s.io/reason" +
					below(googleCaller, "serviceAccountKeyName serviceAccountDelegationInfo.principalSubject"),
			},
		},
		defaultChannel: event.ChannelOpenAPI,
		priority:       thirdPriority,
		inVersion1:     true,
		evidence:       map[slot]string{logName: "logName"},
		derive:         deriveGoogleCloud,
		derivedFrom:    map[event.Field]slot{event.FieldProjectID: logName},
	})
}

func deriveGoogleCloud(e *event.Event, found *findings) {
	if rest, ok := strings.CutPrefix(found.text(logName), "projects/"); ok && e.ProjectID == "" {
		e.ProjectID, _, _ = strings.Cut(rest, "/")
		found.madeFrom(projectSlot, logName)
	}
}
