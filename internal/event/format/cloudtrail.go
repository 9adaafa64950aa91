package format

import (
	"strings"

	"trailkeep/internal/event"
)

var (
	fromConsole  = newEvidence()
	identityType = newEvidence()
)

func init() {
	register(format{
		name:       "cloudtrail",
		inVersion1: true,
		marks: []string{
			"eventVersion userIdentity.type",
			"awsRegion recipientAccountId userIdentity.accountId userIdentity.arn",
		},
		time: "eventTime",
		fields: map[event.Field]string{
			event.FieldSourceID:     "eventID",
			event.FieldName:         "eventName",
			event.FieldService:      "eventSource",
			event.FieldRegion:       "awsRegion",
			event.FieldProjectID:    "recipientAccountId userIdentity.accountId",
			event.FieldUserID:       "userIdentity.principalId",
			event.FieldUserLogin:    "userIdentity.userName userIdentity.arn userIdentity.invokedBy",
			event.FieldSourceIP:     "sourceIPAddress",
			event.FieldUserAgent:    "userAgent",
			event.FieldResourceType: "resources.type[]",
			event.FieldResourceID:   "resources.ARN[]",
		},
		evidence: map[slot]string{
			outcome:      "responseElements.ConsoleLogin",
			errorCode:    "errorCode errorMessage",
			category:     "eventType",
			fromConsole:  "sessionCredentialFromConsole",
			identityType: "userIdentity.type",
		},
		derive: deriveCloudTrail,
		inferredFrom: map[event.Field]string{
			event.FieldOutcome: "errorCode",
			event.FieldChannel: "eventType sessionCredentialFromConsole userIdentity.type",
		},
		repeats: map[event.Field]string{
			event.FieldUserLogin: "userIdentity.sessionContext.sourceIdentity additionalEventData.UserName",
		},
		sessionMark: ":",
	})
}

func deriveCloudTrail(e *event.Event, found *findings) {
	switch kind := found.text(category); {
	case strings.HasPrefix(kind, "AwsConsole") || found.text(fromConsole) == "true":
		e.Channel = event.ChannelConsole
	case kind == "AwsServiceEvent" || found.text(identityType) == "AWSService":
		e.Channel = event.ChannelService
	default:
		e.Channel = event.ChannelOpenAPI
	}
	succeedUnlessFailed(e, found)
}
